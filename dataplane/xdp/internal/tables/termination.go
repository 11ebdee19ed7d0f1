package tables

import "atmswitch/hal"

func (t *Tables) terminationRecord(r ref) *bpfTermination {
	return inChunk[bpfTermination](t.terminationPool, r)
}

func (t *Tables) terminationAt(r ref) hal.Termination {
	record := t.terminationRecord(r)
	return hal.Termination{
		At:   hal.BearerEnd{Endpoint: t.ingressOf(record.Flow), CID: hal.CID(record.Cid)},
		Port: t.endpointAt(record.Media, 0).Port, LocalPort: record.LocalPort, RemotePort: record.RemotePort,
		Format: hal.Format(record.Format), PacketOctets: record.PacketOctets, SSRC: record.Ssrc,
	}
}

// terminationLink returns the word by which a bearer leads to its termination,
// and the tag that the ref has there. It is nil if there is no such bearer.
func (t *Tables) terminationLink(end hal.BearerEnd) (word *ref, tag ref) {
	if channel := t.channelRecord(end); channel != nil {
		return &channel.Route, toTermination
	}
	if circuit := t.bearerAt(end.Endpoint, bpfProfileFlagPROFILE_AAL1); circuit != 0 && end.CID == 0 {
		return &inChunk[bpfAal1Circuit](t.circuitPool, circuit).Termination, 0
	}
	return nil, 0
}

func (t *Tables) terminationRef(end hal.BearerEnd) ref {
	if word, tag := t.terminationLink(end); word != nil && *word&0xff == tag {
		return *word - tag
	}
	return 0
}

func (t *Tables) termination(end hal.BearerEnd) (hal.Termination, bool) {
	if r := t.terminationRef(end); r != 0 {
		return t.terminationAt(r), true
	}
	return hal.Termination{}, false
}

// addTermination links the index first, so that adoption can tell one that is half made.
func (t *Tables) addTermination(settings hal.Termination) {
	media, r := t.ports[settings.Port].ref, t.terminationPool.take()
	record := t.terminationRecord(r)
	*record = bpfTermination{
		Flow: t.follow(settings.At.Endpoint).flow, Cid: uint8(settings.At.CID), Media: media,
		LocalPort: settings.LocalPort, RemotePort: settings.RemotePort,
		Format: uint8(settings.Format), PacketOctets: settings.PacketOctets, Ssrc: settings.SSRC,
	}
	if settings.Format.IsRTP() {
		// RFC 3550 5.1 wants these to start at random, as the SSRC is chosen.
		record.Sequence, record.Timestamp, record.Marker = uint16(settings.SSRC), settings.SSRC*40, 1
	}

	page := &t.index(media).Paths[settings.LocalPort>>8]
	if *page == 0 {
		store(page, t.newPage())
	}
	*t.channelsBelow(*page)++
	store(&t.page(*page)[settings.LocalPort&0xff], r)

	if channel := t.channelRecord(settings.At); channel != nil {
		*channel = bpfAal2Channel{}
	}
	word, tag := t.terminationLink(settings.At)
	store(word, r|tag)
	t.countUses(+1, settings.At.Endpoint, hal.Endpoint{Port: settings.Port})
}

func (t *Tables) removeTermination(end hal.BearerEnd) {
	r := t.terminationRef(end)
	if r == 0 {
		return
	}
	word, _ := t.terminationLink(end)
	store(word, 0)

	record := t.terminationRecord(r)
	page := &t.index(record.Media).Paths[record.LocalPort>>8]
	store(&t.page(*page)[record.LocalPort&0xff], 0)
	t.leavePage(page)
	t.countUses(-1, end.Endpoint, t.endpointAt(record.Media, 0))
	t.terminationPool.retire(r)
}
