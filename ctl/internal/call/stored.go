package call

import (
	"time"

	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// This is the stored form of a call. Fields are only ever added, at the end of a group.

// transients is what a record says of a call that the call itself holds in another form.
type transients struct {
	suspended, modifying bool
	permanent            *grant
}

// grant is what a soft PVC's call was placed for, or last modified to.
type grant struct {
	name    string
	request Request
}

func (c *Call) fields(f *record.Fields, t *transients) {
	record.Group(f, func() {
		record.Flags(f, &t.suspended, &t.modifying, &c.unconfirmed)
		record.Time(f, &c.started)
		record.Time(f, &c.answered)
		record.Int(f, &c.backward)
		record.Int(f, &c.delay)
		record.Int(f, &c.packed[Calling])
		record.Int(f, &c.packed[Called])
		accessFields(f, &c.returned)
		record.Pointer(f, &t.permanent, grantFields)
	})
	record.Group(f, func() { setupFields(f, &c.setup) })
	for side := range c.bearers {
		b := &c.bearers[side]
		record.Group(f, func() {
			record.Endpoint(f, &b.At)
			record.Text(f, &b.Peer)
			record.Uint(f, &b.VPCI)
			record.Text(f, &b.Subscriber)
			record.Flags(f, &b.Narrowband, &b.Attended)
		})
	}
}

// setupFields leaves out what only routing needs.
func setupFields(f *record.Fields, s *Setup) {
	record.Text(f, &s.From)
	record.Text(f, &s.To)
	record.Text(f, &s.AESA)
	record.Flags(f, &s.International, &s.Complete, &s.Test, &s.Clipping, &s.Negotiated)
	trafficFields(f, &s.Traffic)
	record.Uint(f, &s.Category)
	record.Uint(f, &s.Reroutes)
	accessFields(f, &s.Access)
	abtFields(f, &s.ABT)
	record.Optional(f, &s.Class, classFields)
	record.Pointer(f, &s.ABR, abrFields)
	record.Pointer(f, &s.QoS, qosFields)
}

func grantFields(f *record.Fields, g *grant) {
	r := &g.request
	record.Text(f, &g.name)
	record.Text(f, &r.From)
	record.Text(f, &r.To)
	contractFields(f, &r.Forward)
	contractFields(f, &r.Backward)
	record.Int(f, &r.MaxBackwardCDVT)
	record.Flags(f, &r.Overlap, &r.Test, &r.Clipping)
	record.Uint(f, &r.Fallback.Kind)
	trafficFields(f, &r.Fallback.Traffic)
	abtFields(f, &r.ABT)
	record.Group(f, func() { abrFields(f, &r.ABR) })
	record.Optional(f, &r.Class, classFields)
	record.Group(f, func() { qosFields(f, &r.QoS) })
	record.Int(f, &r.MaxDelay)
	record.Text(f, &r.TransitNetwork)
	record.Uint(f, &r.Category)
	accessFields(f, &r.Access)
}

func trafficFields(f *record.Fields, t *Traffic) {
	contractFields(f, &t.Forward)
	contractFields(f, &t.Backward)
}

func contractFields(f *record.Fields, c *hal.Contract) {
	record.Group(f, func() {
		record.Uint(f, &c.Category)
		record.Uint(f, &c.Conformance)
		record.Uint(f, &c.PCR)
		record.Int(f, &c.CDVT)
		record.Uint(f, &c.SCR)
		record.Uint(f, &c.MBS)
		record.Uint(f, &c.PCR0)
		record.Uint(f, &c.MCR)
	})
}

func abtFields(f *record.Fields, abt *ABT) {
	record.Group(f, func() {
		record.Uint(f, &abt.Mode)
		record.Uint(f, &abt.ForwardRM)
		record.Uint(f, &abt.BackwardRM)
	})
}

func classFields(f *record.Fields, q *q2931.QoS) {
	record.Uint(f, &q.Forward)
	record.Uint(f, &q.Backward)
}

func abrFields(f *record.Fields, abr *q2931.ABRSetup) {
	for _, d := range [...]*q2931.ABRDirection{&abr.Forward, &abr.Backward} {
		record.Optional(f, &d.ICR, record.Uint)
		record.Optional(f, &d.TBE, record.Uint)
		record.Optional(f, &d.RIF, record.Uint)
		record.Optional(f, &d.RDF, record.Uint)
	}
	record.Optional(f, &abr.RoundTrip, record.Int[time.Duration])
}

func qosFields(f *record.Fields, q *q2931.ExtendedQoS) {
	record.Flags(f, &q.FromNetwork)
	for _, d := range [...]*q2931.QoSDirection{&q.Forward, &q.Backward} {
		record.Optional(f, &d.AcceptableCDV, record.Int)
		record.Optional(f, &d.CumulativeCDV, record.Int)
		record.Optional(f, &d.CLR, record.Uint)
	}
}

func accessFields(f *record.Fields, a *Access) {
	if record.Text(f, a); f.Reading() && !a.isWhole() {
		*a = ""
		f.Reject()
	}
}

// isWhole reports whether a ends where a parameter does.
func (a Access) isWhole() bool {
	at := 0
	for at+packedHeader <= len(a) {
		at += packedHeader + int(a[at+1])<<8 + int(a[at+2])
	}
	return at == len(a)
}
