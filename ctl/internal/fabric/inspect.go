package fabric

import (
	"fmt"
	"iter"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// readBatch is how many flows' counters are read in one call.
const readBatch = 4096

// View is the plan in force together with a back end that agrees with it.
type View struct {
	*Plan
	backend      hal.Switch
	journalFault func() string
}

// Inspect calls look, and holds off any apply until it returns. So look must
// not wait for a client.
func (f *Fabric) Inspect(look func(View) error) error {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return look(View{f.plan, f.backend, f.JournalFault})
}

// Port is a port as it is now.
type Port struct {
	hal.PortStatus
	Config   *config.Port
	Reserved Bandwidth
	Capacity TotalRate // in each direction; 0 without a rate of its own or of its line
	Can      hal.PortCapabilities
}

// Ports lists the ports in order of name.
func (v View) Ports() ([]Port, error) {
	statuses, err := v.backend.Ports()
	if err != nil {
		return nil, fmt.Errorf("reading ports: %w", err)
	}
	ports := make([]Port, 0, len(statuses))
	for _, status := range statuses {
		if port := v.ports[status.Name]; port != nil {
			ports = append(ports, Port{status, port.Port, port.booked(), port.limit(v.backend), hal.CapabilitiesOf(v.backend, port.Port.Port)})
		}
	}
	return ports, nil
}

// Part is a connection, or some neighbouring members of a range.
type Part struct {
	Connection *config.Connection
	Offset     int
	Len        int
}

// Whole returns all of a connection.
func Whole(c *config.Connection) Part { return Part{c, 0, c.Len()} }

// Span returns the endpoints at which a direction's cells enter. Leaves have none.
func (p Part) Span(d config.Direction) config.Span {
	end := p.Connection.Ends[d]
	return config.Span{Endpoint: end.Member(p.Offset), LastVCI: end.Member(p.Offset + p.Len - 1).VCI}
}

// Label names where a direction's cells enter, and is empty for leaves.
func (p Part) Label(d config.Direction) string {
	if d == config.BToA && p.Connection.IsMultipoint() {
		return ""
	}
	return p.Span(d).String()
}

// ingress yields the endpoint of each flow of a direction.
func (p Part) ingress(d config.Direction) iter.Seq[hal.Endpoint] {
	return func(yield func(hal.Endpoint) bool) {
		for _, end := range p.Connection.Side(d) {
			for offset := range p.Len {
				if !yield(end.Member(p.Offset + offset)) {
					return
				}
			}
		}
	}
}

// Sum reads the counters of parts, by direction.
func (v View) Sum(parts []Part) ([][2]hal.Counters, error) {
	sums := make([][2]hal.Counters, len(parts))
	return sums, v.Count(parts, func(part int, d config.Direction, counters *hal.Counters) {
		sums[part][d].Add(counters)
	})
}

// Count calls add with the counters of every flow in parts.
func (v View) Count(parts []Part, add func(part int, d config.Direction, counters *hal.Counters)) error {
	var (
		ingress  []hal.Endpoint
		owners   []int
		counters []hal.Counters
	)
	flush := func(d config.Direction) error {
		if len(ingress) == 0 {
			return nil
		}
		counters = append(counters[:0], make([]hal.Counters, len(ingress))...)
		if err := v.backend.ReadCounters(ingress, counters); err != nil {
			return fmt.Errorf("reading counters: %w", err)
		}
		for i, part := range owners {
			add(part, d, &counters[i])
		}
		ingress, owners = ingress[:0], owners[:0]
		return nil
	}
	for _, d := range directions {
		for i, part := range parts {
			for in := range part.ingress(d) {
				if ingress, owners = append(ingress, in), append(owners, i); len(ingress) == readBatch {
					if err := flush(d); err != nil {
						return err
					}
				}
			}
		}
		if err := flush(d); err != nil {
			return err
		}
	}
	return nil
}
