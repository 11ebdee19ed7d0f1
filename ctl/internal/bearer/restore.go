package bearer

import (
	"slices"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric/inherited"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
)

// A bearer that is up has a record of its own, as it may have no call. After a
// restart it needs its connection back and, unless it was idle, its user. One
// that lacks either is released.

// Fields reads or writes e.
func (e *End) Fields(f *record.Fields) {
	record.Group(f, func() {
		record.Uint(f, &e.Kind)
		record.Endpoint(f, &e.At.Endpoint)
		record.Uint(f, &e.At.CID)
		record.Uint(f, &e.LocalPort)
		record.Uint(f, &e.RemotePort)
		record.Uint(f, &e.Rate)
		record.Uint(f, &e.PCR)
		record.Int(f, &e.Tolerance)
	})
}

// CodecFields reads or writes a codec.
func CodecFields(f *record.Fields, c *bat.Codec) {
	record.Uint(f, &c.Organisation)
	record.Uint(f, &c.Type)
	record.Text(f, &c.Config)
}

func (b *Bearer) fields(f *record.Fields, idle *bool) {
	record.Group(f, func() {
		record.Flags(f, &b.owned, idle, &b.Traffic.Negotiated)
		record.Uint(f, &b.Technology)
		record.Text(f, &b.ID)
		record.Uint(f, &b.Traffic.Channels)
		CodecFields(f, &b.Traffic.Codec)
		b.End.Fields(f)
		record.Octets(f, b.Far[:])
	})
}

// Serial names b in the records of its call and its connection.
func (b *Bearer) Serial() uint64 { return b.serial }

func (b *Bearer) changed() { b.control.ctl.Ledger.Touch(&b.mark, record.Bearer.Key(b.serial), b) }

// Save leaves out a bearer that is being resized, as nobody would know how far that came.
func (b *Bearer) Save(f *record.Fields) bool {
	if b.state != up || b.resizing {
		return false
	}
	idle := b.user == nil
	b.fields(f, &idle)
	record.Group(f, func() { b.conn.Save(f) })
	return true
}

// Restore takes up the bearers of an earlier run, ahead of the calls. Sweep must follow those.
func (c *Control) Restore(from *call.Inheritance) {
	if from.Cold {
		return
	}
	// Should a deletion have been lost, the later of two bearers has the channel.
	for _, r := range slices.Backward(from.Saved.Of(record.Bearer)) {
		b, f, idle := &Bearer{control: c, serial: r.Key.ID(), state: up}, r.Fields(), false
		c.lastSerial = max(c.lastSerial, b.serial)
		b.fields(f, &idle)
		ok := f.OK() && c.Supports(b.Technology) && b.End.Kind == KindOf(b.Technology) && (b.owned || c.byID[b.ID.Uint32()] == nil)
		record.Group(f, func() { ok = ok && c.technology(b.Technology).Restore(b, f) })
		if !ok {
			continue
		}
		if c.bearers[b.serial], b.unclaimed = b, !idle; !b.owned {
			c.byID[b.ID.Uint32()] = b
		}
	}
}

// Reclaim gives a user the restored bearer that it had at a place, or nil.
func (c *Control) Reclaim(serial uint64, at hal.BearerEnd, user User) *Bearer {
	b := c.bearers[serial]
	if b == nil || !b.unclaimed || b.End.At != at {
		return nil
	}
	b.user, b.unclaimed = user, false
	return b
}

// Sweep ends the restored bearers that are not whole. Those that were idle are so for a full term again.
func (c *Control) Sweep() {
	for _, b := range c.inOrder() {
		switch {
		case b.state == ended:
		case b.conn == nil:
			b.Down(call.TemporaryFailure)
		case b.unclaimed:
			b.Release()
		case b.user == nil && b.owned:
			b.rest()
		case b.user == nil:
			b.awaitOwner()
		default:
			b.changed()
		}
	}
}

// Fields reads or writes what the two ends of j do not say of it.
func (j *Joint) Fields(f *record.Fields) { record.Uint(f, &j.udp) }

// Rejoin is Join for a joint that an earlier run made. It changes nothing in the
// dataplane, and reports whether that still has all of it.
func (c *Control) Rejoin(j *Joint, a, b End, t Traffic, d *inherited.Dataplane) bool {
	if a.Kind > b.Kind {
		a, b = b, a
	}
	if a.Kind == NoMedia {
		return true
	}
	h, change := c.config.Hairpin, c.emptyChange()
	hairpinned := a.Kind == AAL2 && b.Kind.isAAL1()
	if hairpinned != (j.udp != 0) || hairpinned && (j.udp < h.First || j.udp >= h.Last || (j.udp-h.First)%2 != 0 || c.hairpin[j.udp]) {
		return false
	}
	if j.port = h.Port; c.addition(change, j, &a, &b, t) != nil || !keep(d, change) {
		return false
	}
	if hairpinned {
		c.hairpin[j.udp] = true
	}
	c.made(j, &a, &b)
	return true
}

// keep spares what a change would set, if the dataplane has all of it.
func keep(d *inherited.Dataplane, change *hal.Change) bool {
	for _, want := range change.SetFlows {
		if have, _ := d.Flows.Find(want.In); have != want {
			return false
		}
	}
	for _, want := range change.SetChannels {
		have, _ := d.Channels.Find(want.In)
		if want.Tolerance = have.Tolerance; have != want { // that of the configuration may have changed
			return false
		}
	}
	for _, want := range change.SetTerminations {
		if have, _ := d.Terminations.Find(want.At); have != want {
			return false
		}
	}
	for _, flow := range change.SetFlows {
		d.Flows.Keep(flow.In)
	}
	for _, channel := range change.SetChannels {
		d.Channels.Keep(channel.In)
	}
	for _, termination := range change.SetTerminations {
		d.Terminations.Keep(termination.At)
	}
	return true
}
