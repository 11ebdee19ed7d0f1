package tables

import (
	"fmt"
	"sync/atomic"

	"atmswitch/hal"
)

// Bearers visits every channel and termination.
func (t *Tables) Bearers(visitChannel func(hal.Channel), visitTermination func(hal.Termination)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for used := range t.bearerUses {
		if t.bearerAt(used, bpfProfileFlagPROFILE_AAL2) == 0 {
			if termination, exists := t.termination(hal.BearerEnd{Endpoint: used}); exists {
				visitTermination(termination)
			}
			continue
		}
		t.eachRoute(t.follow(used).flow, func(in hal.BearerEnd, channel *bpfAal2Channel) {
			if termination, is := terminationOf(channel.Route); is {
				visitTermination(t.terminationAt(termination))
			} else {
				visitChannel(t.channelAt(in, channel))
			}
		})
	}
}

var load = atomic.LoadUint64

// readEach fills counters[i] for places[i], and names the first that read does not find.
func readEach[Place, Counters any](t *Tables, what string, places []Place, counters []Counters, read func(Place, *Counters) bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, place := range places {
		if !read(place, &counters[i]) {
			return fmt.Errorf("%s %v: %w", what, place, hal.ErrNotFound)
		}
	}
	return nil
}

// ReadAAL1Counters reads the counters of circuits.
func (t *Tables) ReadAAL1Counters(ingress []hal.Endpoint, counters []hal.AAL1Counters) error {
	return readEach(t, "AAL1 circuit from", ingress, counters, func(in hal.Endpoint, c *hal.AAL1Counters) bool {
		r := t.bearerAt(in, bpfProfileFlagPROFILE_AAL1)
		if r == 0 {
			return false
		}
		circuit := inChunk[bpfAal1Circuit](t.circuitPool, r)
		*c = hal.AAL1Counters{
			HdrErrors: load(&circuit.HeaderErrors), SeqErrors: load(&circuit.SequenceErrors),
			LostCells: load(&circuit.LostCells), MisinsertedCells: load(&circuit.MisinsertedCells),
			PointerReframes: load(&circuit.Reframes), PointerParityErrors: load(&circuit.ParityErrors),
		}
		return true
	})
}

// ReadAAL2Counters reads the counters of paths.
func (t *Tables) ReadAAL2Counters(paths []hal.Endpoint, counters []hal.AAL2Counters) error {
	return readEach(t, "AAL2 path", paths, counters, func(in hal.Endpoint, c *hal.AAL2Counters) bool {
		r := t.bearerAt(in, bpfProfileFlagPROFILE_AAL2)
		if r == 0 {
			return false
		}
		path, sender := t.aal2Path(r), t.sender(t.senderOf(r))
		*c = hal.AAL2Counters{SentOctets: load(&sender.SentOctets), SentCells: load(&sender.SentCells), DroppedCells: load(&sender.DroppedCells)}
		for kind := range c.Errors {
			c.Errors[kind] = load(&path.Errors[kind])
		}
		return true
	})
}

// ReadChannelCounters reads the counters of channels that are switched or terminated.
func (t *Tables) ReadChannelCounters(ingress []hal.BearerEnd, counters []hal.ChannelCounters) error {
	return readEach(t, "channel from", ingress, counters, func(in hal.BearerEnd, c *hal.ChannelCounters) bool {
		channel := t.channelRecord(in)
		if channel == nil || channel.Route == 0 {
			return false
		}
		*c = hal.ChannelCounters{Packets: load(&channel.Packets), Octets: load(&channel.Octets), Discarded: load(&channel.Discarded)}
		return true
	})
}

// ReadTerminationCounters reads the counters of terminations.
func (t *Tables) ReadTerminationCounters(ends []hal.BearerEnd, counters []hal.TerminationCounters) error {
	return readEach(t, "termination of", ends, counters, func(end hal.BearerEnd, c *hal.TerminationCounters) bool {
		r := t.terminationRef(end)
		if r == 0 {
			return false
		}
		record := t.terminationRecord(r)
		*c = hal.TerminationCounters{
			Sent: load(&record.Sent), Received: load(&record.Received),
			Lost: load(&record.Lost), Late: load(&record.Late), Malformed: load(&record.Malformed),
		}
		return true
	})
}
