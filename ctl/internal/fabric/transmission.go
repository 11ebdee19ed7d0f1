package fabric

import (
	"context"
	"fmt"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// anchorVCI is reserved (I.361), so no call has it. A path ends at this switch,
// and so hears AIS and answers loopbacks, only while one of its channels is
// switched. Each path to a peer therefore keeps a flow there that leads nowhere.
const anchorVCI hal.VCI = 31

// endsPaths reports whether a port has the F4 flows, and can hold an anchor.
func (p *Plan) endsPaths(backend hal.Programmer, name string) bool {
	port := p.ports[name]
	if port == nil {
		return false
	}
	can := hal.CapabilitiesOf(backend, port.Port.Port)
	return can.OAM && can.MaxLeaves > 0
}

func (p *Plan) anchors(backend hal.Programmer) map[hal.Endpoint]bool {
	anchors := map[hal.Endpoint]bool{}
	for _, peer := range p.Config.Signalling.Peers {
		for _, path := range peer.Paths {
			if at := onPath(path.Endpoint.Endpoint, anchorVCI); p.holder(at) == nil && p.endsPaths(backend, at.Port) {
				anchors[at] = true
			}
		}
	}
	return anchors
}

func onPath(path hal.Endpoint, vci hal.VCI) hal.Endpoint {
	path.VCI = vci
	return path
}

// HasOAM reports whether the back end runs the F4 flows of paths.
func (c *Calls) HasOAM() bool {
	_, ok := c.fabric.backend.(hal.Maintainer)
	can := c.fabric.backend.Capabilities()
	return ok && can.OAM && can.MaxLeaves > 0
}

// Anchor makes the paths of the plan in force end at this switch.
func (c *Calls) Anchor() error {
	var change hal.Change
	for at := range c.plan.anchors(c.fabric.backend) {
		change.SetFlows = append(change.SetFlows, hal.Flow{In: at})
	}
	if len(change.SetFlows) == 0 || !c.HasOAM() {
		return nil
	}
	return c.fabric.backend.Apply(change)
}

// unanchored lists the flows of the paths that next removes or moves.
func (c *Calls) unanchored(next *Plan) (ingress []hal.Endpoint) {
	kept := next.anchors(c.fabric.backend)
	for at := range c.plan.anchors(c.fabric.backend) {
		if kept[at] {
			continue
		}
		ingress = append(ingress, at)
		if reflector := onPath(at, cell.F4EndToEnd); !c.Taken(reflector) {
			ingress = append(ingress, reflector)
		}
	}
	return ingress
}

// Faults reads which ports are down and which paths have a defect, and with
// channels, which channels have AIS. It is safe beside any other use of c.
func (c *Calls) Faults(channels bool) (call.Faults, error) {
	faults := call.Faults{Ports: map[string]bool{}, Lines: map[hal.Endpoint]bool{}}
	ports, err := c.fabric.backend.Ports()
	for _, port := range ports {
		if !port.Up {
			faults.Ports[port.Name] = true
		}
	}
	if err != nil || !c.HasOAM() {
		return faults, err
	}
	return faults, c.fabric.backend.(hal.Maintainer).Alarms(func(a hal.Alarm) {
		if a.Level == hal.EndToEnd && (a.At.IsPath() || channels && a.Defect == hal.AIS) {
			faults.Lines[a.At] = true
		}
	})
}

// Loopback sends an F4 loopback cell along a path, and waits for it. It is safe beside any other use of c.
func (c *Calls) Loopback(ctx context.Context, path hal.Endpoint) error {
	if !c.fabric.Plan().endsPaths(c.fabric.backend, path.Port) {
		return fmt.Errorf("F4 loopback is %w on port %q", hal.ErrUnsupported, path.Port)
	}
	_, err := c.fabric.backend.(hal.Maintainer).Loopback(ctx, hal.Probe{From: path})
	return err
}

// reflection is enough for a test flow, and soon ends a cell that two switches reflect in turn.
var reflection = hal.Contract{Conformance: hal.UBR1, PCR: 10, CDVT: 2 * time.Second}

// Reflect counts the end-to-end F4 cells of a path, by sending them back as
// they came. The sender's own end point answers a loopback, and its answer comes back likewise.
func (c *Calls) Reflect(path hal.Endpoint) error {
	at := onPath(path, cell.F4EndToEnd)
	return c.Connect(0, []hal.Flow{{In: at, Out: at, Contract: reflection}})
}

// StopReflecting undoes Reflect, and returns its count.
func (c *Calls) StopReflecting(path hal.Endpoint) (cells uint64, err error) {
	at := []hal.Endpoint{onPath(path, cell.F4EndToEnd)}
	if c.Taken(at[0]) {
		return 0, fmt.Errorf("%w: a connection has taken %v", hal.ErrConflict, at[0])
	}
	counters, err := c.Count(at)
	c.Disconnect(0, at)
	return counters[0].Received().Total(), err
}
