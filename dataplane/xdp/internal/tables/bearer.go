package tables

import (
	"sync/atomic"
	"time"

	"atmswitch/hal"
)

const toTermination = ref(bpfRouteTagTO_TERMINATION)

// newBearer returns the record that goes with a new flow, if its kind has one.
func (t *Tables) newBearer(flow ref, key profileKey) (r ref) {
	switch {
	case key.isAAL2():
		r = t.pathPool.take()
		*t.aal2Path(r) = bpfAal2Path{}
		*t.sender(t.senderOf(r)) = bpfAal2Sender{Flow: flow}
	case key.aal1.Enabled:
		r = t.circuitPool.take()
		*inChunk[bpfAal1Circuit](t.circuitPool, r) = bpfAal1Circuit{}
	}
	return r
}

func (t *Tables) retireBearer(r ref, key profileKey) {
	switch {
	case key.isAAL2():
		store(&t.sender(t.senderOf(r)).Port, 0)
		t.pathPool.retire(r)
	case key.aal1.Enabled:
		t.circuitPool.retire(r)
	}
}

func (t *Tables) aal2Path(r ref) *bpfAal2Path { return inChunk[bpfAal2Path](t.pathPool, r) }

func (t *Tables) senderOf(path ref) ref { return t.senderPool.refOf(t.pathPool.slotOf(path)) }

func (t *Tables) sender(r ref) *bpfAal2Sender { return at[bpfAal2Sender](t.senderPool, r) }

// briefSender copies a flow's settings to its sender, if it is an AAL2 path.
func (t *Tables) briefSender(r ref) {
	flow := t.flow(r)
	profile := at[bpfProfile](t.profilePool, flow.Profile)
	if profile.Flags&uint32(bpfProfileFlagPROFILE_AAL2) == 0 {
		return
	}
	sender := t.sender(t.senderOf(t.ledger(r).Bearer))
	sender.Category, sender.Mark, sender.LongestPacket = profile.Category, profile.Mark[0], profile.LongestPacket
	store(&sender.Header, flow.OutHeader)
	store(&sender.TimerCu, profile.TimerCu)
	store(&sender.Port, flow.Out)
}

func (t *Tables) ingressOf(flow ref) hal.Endpoint {
	return t.endpointAt(t.ledger(flow).InPort, t.ledger(flow).InHeader)
}

// bearerAt returns 0 unless the flow at e has the adaptation layer.
func (t *Tables) bearerAt(e hal.Endpoint, layer bpfProfileFlag) ref {
	flow := t.follow(e).flow
	if at[bpfProfile](t.profilePool, t.flow(flow).Profile).Flags&uint32(layer) == 0 {
		return 0
	}
	return t.ledger(flow).Bearer
}

// channelRecord returns nil if there is no such path or CID.
func (t *Tables) channelRecord(end hal.BearerEnd) *bpfAal2Channel {
	path := t.bearerAt(end.Endpoint, bpfProfileFlagPROFILE_AAL2)
	if path == 0 || end.CID < hal.MinCID {
		return nil
	}
	return &t.aal2Path(path).Channels[end.CID-hal.MinCID]
}

func terminationOf(route ref) (termination ref, is bool) {
	return route - toTermination, route&0xff == toTermination
}

// eachRoute visits a path's channels that are switched or terminated.
func (t *Tables) eachRoute(flow ref, visit func(hal.BearerEnd, *bpfAal2Channel)) {
	channels := &t.aal2Path(t.ledger(flow).Bearer).Channels
	for i := range channels {
		if channels[i].Route != 0 {
			visit(hal.BearerEnd{Endpoint: t.ingressOf(flow), CID: hal.MinCID + hal.CID(i)}, &channels[i])
		}
	}
}

func (t *Tables) channelAt(in hal.BearerEnd, record *bpfAal2Channel) hal.Channel {
	out := hal.BearerEnd{Endpoint: t.ingressOf(t.sender(record.Route &^ 0xff).Flow), CID: hal.CID(record.Route)}
	return hal.Channel{In: in, Out: out, Rate: hal.BitRate(record.Rate), Tolerance: time.Duration(record.Tolerance)}
}

func (t *Tables) channel(in hal.BearerEnd) (hal.Channel, bool) {
	record := t.channelRecord(in)
	if record == nil || record.Route == 0 || record.Route&0xff == toTermination {
		return hal.Channel{}, false
	}
	return t.channelAt(in, record), true
}

func (t *Tables) countUses(change int, of ...hal.Endpoint) {
	for _, e := range of {
		if t.bearerUses[e] += change; t.bearerUses[e] == 0 {
			delete(t.bearerUses, e)
		}
	}
}

// removeBearers also removes what the change replaces, so that the flows and
// UDP ports that it used are free before anything is set.
func (t *Tables) removeBearers(c hal.Change) {
	for _, in := range c.RemoveChannels {
		t.removeChannel(in)
	}
	for _, end := range c.RemoveTerminations {
		t.removeTermination(end)
	}
	if len(c.SetChannels)+len(c.SetTerminations) == 0 {
		return
	}
	renewed := t.renewedBy(c)
	for _, channel := range c.SetChannels {
		if old, _ := t.channel(channel.In); old.Out != channel.Out || renewed[old.In.Endpoint] || renewed[old.Out.Endpoint] {
			t.removeChannel(channel.In)
		}
	}
	for _, termination := range c.SetTerminations {
		old, _ := t.termination(termination.At)
		if old != termination || renewed[old.At.Endpoint] || renewed[hal.Endpoint{Port: old.Port}] {
			t.removeTermination(termination.At)
		}
	}
}

// renewedBy lists the flows and media ports in use whose records the change replaces.
func (t *Tables) renewedBy(c hal.Change) map[hal.Endpoint]bool {
	renewed := map[hal.Endpoint]bool{}
	for _, in := range c.RemoveFlows {
		if t.bearerUses[in] > 0 {
			renewed[in] = true
		}
	}
	for i := range c.SetFlows {
		if f := &c.SetFlows[i]; t.bearerUses[f.In] > 0 && !t.continues(t.follow(f.In).flow, f) {
			renewed[f.In] = true
		}
	}
	for _, name := range c.RemovePorts {
		renewed[hal.Endpoint{Port: name}] = true
	}
	return renewed
}

func (t *Tables) removeChannel(in hal.BearerEnd) {
	if old, exists := t.channel(in); exists {
		store(&t.channelRecord(in).Route, 0)
		t.countUses(-1, old.In.Endpoint, old.Out.Endpoint)
	}
}

func (t *Tables) setBearers(c hal.Change) {
	for _, channel := range c.SetChannels {
		record := t.channelRecord(channel.In)
		if record.Route == 0 {
			*record = bpfAal2Channel{TheoreticalArrival: atomic.LoadUint64(&t.ports[channel.In.Port].record.Clock)}
			t.countUses(+1, channel.In.Endpoint, channel.Out.Endpoint)
		}
		atomic.StoreUint64(&record.Tolerance, uint64(channel.Tolerance))
		store(&record.Rate, uint32(channel.Rate))
		store(&record.Route, t.senderOf(t.bearerAt(channel.Out.Endpoint, bpfProfileFlagPROFILE_AAL2))|ref(channel.Out.CID))
	}
	for _, termination := range c.SetTerminations {
		if t.terminationRef(termination.At) == 0 {
			t.addTermination(termination)
		}
	}
}

// Flow implements change.BearerState, as do the methods below.
func (s state) Flow(in hal.Endpoint) (hal.Flow, bool) {
	if flow := s.follow(in).flow; flow != 0 {
		return s.settingsOf(in, s.flow(flow)), true
	}
	return hal.Flow{}, false
}

func (s state) Channel(in hal.BearerEnd) (hal.Channel, bool) { return s.channel(in) }

func (s state) Termination(end hal.BearerEnd) (hal.Termination, bool) { return s.termination(end) }

func (s state) BearerUses(e hal.Endpoint) int { return s.bearerUses[e] }

func (s state) Listener(port string, localPort uint16) (hal.BearerEnd, bool) {
	if p := s.ports[port]; p != nil && p.settings.IsMedia() {
		if r := s.page(s.index(p.ref).Paths[localPort>>8])[localPort&0xff]; r != 0 {
			return s.terminationAt(r).At, true
		}
	}
	return hal.BearerEnd{}, false
}
