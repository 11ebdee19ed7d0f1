package bearer

import (
	"encoding/binary"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Circuits is the AAL1 technology. A bearer is a B-ISUP call to the far
// function's address, with the BNC-ID in a generic identifier. The function is
// a party to that call, and a bearer relay is any transit exchange.
type Circuits struct {
	HasPeers bool // of B-ISUP

	control *Control
}

// NewCircuits returns the technology, without peers.
func NewCircuits(c *Control) *Circuits {
	t := &Circuits{control: c}
	c.ctl.AddRestorer(call.BearerLeg, t.restoreLeg)
	return t
}

// Equipped reports whether there is any peer to signal to.
func (t *Circuits) Equipped() bool { return t.HasPeers }

// circuit is the leg by which a bearer takes part in its B-ISUP call.
type circuit struct {
	call   *call.Call
	bearer *Bearer // nil once either has let go
}

// Establish places the call.
func (t *Circuits) Establish(b *Bearer) {
	c := t.control
	if c.IsLocal(b.Far) { // a call to itself would have no VCC
		b.Down(call.NoRoute)
		return
	}
	contract := hal.Contract{Category: hal.CBR, Conformance: hal.CBR1, PCR: b.cellRate(), CDVT: c.config.Tolerance}
	id, _ := q2931.NewGenericID(q2931.ApplicationBICC, q2931.IdentifierBNCID, []byte(b.ID)) // it has at most 4 octets
	var access wire.Message
	wire.AAL.Add(&access, b.adaptation())
	wire.GenericIdentifier.Add(&access, id)
	leg := &circuit{bearer: b}
	b.Attach(circuitConnection{leg})
	leg.call = c.ctl.OpenFor(leg, &call.Request{
		From: c.config.Address.String(), To: b.Far.String(), Forward: contract, Backward: contract, Access: call.AccessOf(&access),
	})
	leg.call.Begin()
}

func (b *Bearer) cellRate() hal.CellRate {
	return CellRate(b.Traffic.Channels, b.Technology == bat.StructuredAAL1)
}

// adaptation describes circuit transport at 64 or N x 64 kbit/s (Q.2931 4.5.5).
func (b *Bearer) adaptation() q2931.AAL {
	const subtype, rate, multiplier, blockSize = 0x85, 0x86, 0x87, 0x8A
	const circuitTransport, rate64, rateNx64 = 0x02, 0x01, 0x40
	channels := uint16(b.Traffic.Channels)
	fields := []byte{subtype, circuitTransport, rate, rate64}
	if channels > 1 {
		fields = binary.BigEndian.AppendUint16([]byte{subtype, circuitTransport, rate, rateNx64, multiplier}, channels)
	}
	if b.Technology == bat.StructuredAAL1 {
		fields = binary.BigEndian.AppendUint16(append(fields, blockSize), channels)
	}
	return q2931.AAL{Type: q2931.AAL1, Subfields: fields}
}

// Seize takes a B-ISUP call to this function's address.
func (t *Circuits) Seize(c *call.Call) (call.Leg, q2931.CauseValue) {
	setup := c.Setup()
	var id []byte
	isAAL1 := true
	for p := range setup.Access.All() {
		if generic, ok := wire.GenericIdentifier.Of(p); ok && generic.Application == q2931.ApplicationBICC {
			id, _ = generic.Find(q2931.IdentifierBNCID)
		} else if aal, ok := wire.AAL.Of(p); ok {
			isAAL1 = aal.Type == q2931.AAL1
		}
	}
	if len(id) > 4 {
		id = nil
	}
	b, refusal := t.control.Admit(bat.BNCID(id).Uint32(), func(b *Bearer) bool {
		return isAAL1 && b.Technology != bat.AAL2 && min(setup.Forward.PCR, setup.Backward.PCR) >= b.cellRate()
	})
	if b == nil {
		return nil, refusal
	}
	leg := &circuit{call: c, bearer: b}
	b.Attach(circuitConnection{leg})
	return leg, 0
}

func (l *circuit) Bearer() call.Bearer { return call.Bearer{Attended: true} }

func (l *circuit) Send(e call.Event) {
	switch e.Kind {
	case call.SetUp:
		l.call.Indicate(call.Called, call.Event{Kind: call.Answer, CDVT: min(e.Setup.Forward.CDVT, e.Setup.Backward.CDVT), Delay: e.Setup.Delay})
		if v := l.call.View(); l.bearer != nil {
			l.up(v.A.At, v.Forward)
		}
	case call.Answer:
		if v := l.call.View(); l.bearer != nil {
			l.up(v.B.At, v.Backward)
		}
	}
}

func (l *circuit) up(at hal.Endpoint, arriving hal.Contract) {
	l.bearer.Up(End{Kind: KindOf(l.bearer.Technology), At: hal.BearerEnd{Endpoint: at}, PCR: arriving.PCR, Tolerance: arriving.CDVT})
}

// Release is the end of the call.
func (l *circuit) Release(cause q2931.Cause, _ call.Carried) {
	if b := l.bearer; b != nil {
		if l.bearer = nil; b.state != ended {
			b.Down(cause.Value)
		}
	}
}

func (*circuit) Kind() call.LegKind { return call.BearerLeg }

func (l *circuit) Save(f *record.Fields) { record.Uint(f, &l.bearer.serial) }

// Restore waits for the bearer's call.
func (*Circuits) Restore(*Bearer, *record.Fields) bool { return true }

func (t *Circuits) restoreLeg(c *call.Call, side call.Side, _ call.Bearer, f *record.Fields) call.Leg {
	var serial uint64
	record.Uint(f, &serial)
	b, v := t.control.bearers[serial], c.View()
	if b == nil || b.conn != nil || b.owned != (side == call.Calling) || b.End.At.Endpoint != [...]hal.Endpoint{v.B.At, v.A.At}[side] {
		return nil
	}
	leg := &circuit{call: c, bearer: b}
	b.Attach(circuitConnection{leg})
	return leg
}

// circuitConnection is a circuit as its bearer sees it.
type circuitConnection struct{ *circuit }

func (l circuitConnection) Release(cause q2931.CauseValue) {
	if l.bearer != nil {
		l.bearer = nil
		l.call.Release(q2931.Cause{Value: cause, Location: q2931.User})
	}
}

// Save has nothing to write: the record of the call names the bearer.
func (circuitConnection) Save(*record.Fields) {}

// Resize has nothing to do: a circuit has room for any codec.
func (l circuitConnection) Resize(Traffic) { l.bearer.Resized(l.bearer.End, true) }
