package sigtran

import (
	"encoding/binary"
	"errors"
	"time"

	"atmswitch/ctl/internal/sigtran/asp"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// biccPPID marks BICC straight over SCTP (Q.2150.3).
const biccPPID = 8

// machine is the procedure on an association: an *asp.Machine, or a converter.
type machine interface {
	State() asp.State
	RoutingContext() m3ua.Optional[m3ua.RoutingContext]
	SetDestinations(now time.Time, destinations []mtp.PointCode)
	Reaches(mtp.PointCode) bool
	Data(mtp.Transfer) m3ua.Message
	Receive(now time.Time, raw []byte, streamZero bool)
	Tick(now time.Time) error
	Probe(now time.Time)
	Excuse(now time.Time)
	Stop()
}

func (a *association) newMachine(now time.Time) machine {
	own := a.network.pointCode
	if !a.link.Bare {
		return asp.New(now, a.link.procedure(own), a)
	}
	if c, ok := a.conn.(*sctpConn); ok {
		c.bare, c.sent.PPID = true, inNetworkOrder(biccPPID)
	}
	return &converter{own: own, out: a}
}

// inNetworkOrder is for a PPID, whose four octets the kernel sends as they lie in memory.
func inNetworkOrder(n uint32) uint32 {
	return binary.NativeEndian.Uint32(binary.BigEndian.AppendUint32(nil, n))
}

// unwrap returns what a queued DATA message carries. A bare link queues DATA
// like any other, so that its messages can be diverted when it fails.
func unwrap(data []byte) []byte {
	m, _ := m3ua.Decode(data)
	return m.Transfer.Data
}

// converter is the signalling transport converter of Q.2150.3. It has no
// messages of its own: it is in service for as long as the association is, and
// SCTP's heartbeat watches over that.
type converter struct {
	own     mtp.PointCode
	out     asp.Output
	peer    []mtp.PointCode // one, or none
	stopped bool
}

func (c *converter) State() asp.State {
	if c.stopped {
		return asp.Down
	}
	return asp.Active
}

func (c *converter) SetDestinations(_ time.Time, destinations []mtp.PointCode) {
	c.peer = destinations
}

func (c *converter) Reaches(pc mtp.PointCode) bool {
	return !c.stopped && len(c.peer) > 0 && c.peer[0] == pc
}

func (c *converter) Data(t mtp.Transfer) m3ua.Message {
	t.OPC = c.own
	return m3ua.Message{Type: m3ua.DATA, Transfer: t}
}

func (c *converter) Receive(_ time.Time, raw []byte, _ bool) {
	switch {
	case c.stopped:
	case len(c.peer) == 0:
		c.out.Fault(errors.New("a BICC message came, and no peer names the link"))
	default:
		c.out.Deliver(&mtp.Transfer{OPC: c.peer[0], DPC: c.own, SI: mtp.BICC, Data: raw})
	}
}

func (c *converter) Stop() {
	c.stopped = true
	c.out.Changed()
}

func (*converter) RoutingContext() (none m3ua.Optional[m3ua.RoutingContext]) { return none }

func (*converter) Tick(time.Time) error { return nil }
func (*converter) Probe(time.Time)      {}
func (*converter) Excuse(time.Time)     {}
