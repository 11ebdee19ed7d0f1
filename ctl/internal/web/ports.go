package web

import (
	"cmp"
	"slices"
	"time"

	"atmswitch/ctl/api"
)

const sparkSpan = time.Minute

// portRow is a port with its load.
type portRow struct {
	api.Port
	history *history
}

// lane is one direction of a port.
type lane struct {
	Name               string
	Now                rates
	Known              bool   // whether Now is
	Line               uint64 // the port's rate, or 0
	Reserved, Capacity uint64
	Spark              string // the outline of its last minute
}

// Lanes returns what comes in, and what goes out.
func (p portRow) Lanes() []lane {
	latest, known := p.history.latest()
	lanes := []lane{{Name: "In", Reserved: p.ReservedIn}, {Name: "Out", Reserved: p.ReservedOut}}
	top := max(p.history.peak(0), p.history.peak(1), 1)
	for d := range lanes {
		l := &lanes[d]
		l.Now, l.Known, l.Capacity, l.Line = latest[d], known && p.Counters != nil, p.Capacity, uint64(cmp.Or(p.Rate, p.Capabilities.LineRate))
		l.Spark = p.history.outline(sparkSpan, top, func(i *interval) float64 { return i.rates[d].Received })
	}
	return lanes
}

func (p portRow) failed() bool { return !p.Up && !p.Shutdown }

// readPorts lists the ports, those that have failed first.
func (o *observer) readPorts() ([]portRow, error) {
	ports, err := o.views.Ports()
	if err != nil {
		return nil, err
	}
	var failed, others []portRow
	histories, now := make(map[string]*history, len(ports)), time.Now()
	for _, port := range ports {
		row := portRow{port, cmp.Or(o.portHistory[port.Name], &history{span: sparkSpan})}
		c := cmp.Or(port.Counters, new(api.PortCounters))
		row.history.add(now, [2]counts{{c.Received, c.Tagged, c.Discarded}, {received: c.Sent}})
		if histories[port.Name] = row.history; row.failed() {
			failed = append(failed, row)
		} else {
			others = append(others, row)
		}
	}
	o.portHistory = histories
	return append(failed, others...), nil
}

// loadedPorts returns the ports for a page that shows their load.
func (o *observer) loadedPorts() []portRow {
	if slices.ContainsFunc(o.ports.value, func(p portRow) bool { return len(p.history.intervals) == 0 }) {
		o.ports.keep, o.provisional = warmUp, true
	}
	return o.ports.value
}

func (o *observer) portList(q query) (any, error) {
	return listOf(slices.DeleteFunc(slices.Clone(o.loadedPorts()), func(p portRow) bool {
		return !q.containsAny(p.Name, p.Pseudowire.Interface)
	}), q), nil
}
