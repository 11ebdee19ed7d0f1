package signalling

import (
	"maps"
	"math"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// setUpBounds are the upper bounds of the histogram of set-up times. The
// longest are those of calls that a person answers.
var setUpBounds = [...]time.Duration{
	100 * time.Microsecond, 300 * time.Microsecond, time.Millisecond, 3 * time.Millisecond,
	10 * time.Millisecond, 30 * time.Millisecond, 100 * time.Millisecond, 300 * time.Millisecond,
	time.Second, 3 * time.Second, 10 * time.Second, 30 * time.Second, 100 * time.Second,
}

// counts are plain arrays, as every message and call adds to them.
type counts struct {
	setUps       [len(setUpBounds) + 1]uint64
	setUpSeconds float64
	answered     [math.MaxUint8 + 1]uint64 // the calls that have ended, by cause
	failed       [math.MaxUint8 + 1]uint64
	messages     map[string]*messageCounts // by peer
	narrowband   map[narrowbandKind]uint64
	unsent       uint64
}

type messageCounts struct {
	sent, received [math.MaxUint8 + 1]uint64 // by type
	malformed      uint64
}

func newCounts() counts {
	return counts{messages: map[string]*messageCounts{}, narrowband: map[narrowbandKind]uint64{}}
}

func (c *counts) addSetUp(took time.Duration) {
	i := 0
	for i < len(setUpBounds) && took > setUpBounds[i] {
		i++
	}
	c.setUps[i]++
	c.setUpSeconds += took.Seconds()
}

func (c *counts) addEnd(v *call.View) {
	if v.Answered.IsZero() {
		c.failed[v.Cause.Value]++
	} else {
		c.answered[v.Cause.Value]++
	}
}

func (c *counts) addMessage(m bisup.Message) {
	peer := c.messages[m.Peer]
	if peer == nil {
		peer = new(messageCounts)
		c.messages[m.Peer] = peer
	}
	switch {
	case m.Decoded == nil:
		peer.malformed++
	case m.Sent:
		peer.sent[m.Decoded.Type]++
	default:
		peer.received[m.Decoded.Type]++
	}
}

func (c *counts) keepPeers(peers map[string]config.Peer) {
	maps.DeleteFunc(c.messages, func(name string, _ *messageCounts) bool {
		_, stays := peers[name]
		return !stays
	})
	maps.DeleteFunc(c.narrowband, func(kind narrowbandKind, _ uint64) bool { return peers[kind.peer].Protocol == "" })
}

// Stats is what the runner has counted.
type Stats struct {
	Calls          int
	Overload       call.Overload
	Ended          map[Ending]uint64
	SetUps         uint64
	SetUpSeconds   float64
	SetUpsWithin   map[float64]uint64 // by seconds; cumulative
	Messages       map[MessageKind]uint64
	Notices        map[string]uint64 // by topic
	PermanentCalls int
	PermanentUp    int
	Unsent         uint64
	LostRecords    uint64
	call.Totals
}

// Ending is how calls ended.
type Ending struct {
	Outcome string // answered or failed
	Cause   q2931.CauseValue
}

// MessageKind is one series of messages.
type MessageKind struct{ Peer, Direction, Type string }

// Stats returns the counts so far.
func (r *Runner) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	c := &r.counts
	s := Stats{
		Calls: r.exchange.Counts().Calls, Overload: r.load.level, SetUpSeconds: c.setUpSeconds,
		PermanentCalls: len(r.settings.Calls.PermanentCalls), PermanentUp: r.exchange.PermanentCallsUp(),
		Unsent: c.unsent, LostRecords: r.records.lostRecords(), Totals: r.exchange.Totals(),
		Ended: map[Ending]uint64{}, SetUpsWithin: map[float64]uint64{}, Messages: map[MessageKind]uint64{}, Notices: map[string]uint64{},
	}
	for i, count := range c.setUps {
		if s.SetUps += count; i < len(setUpBounds) {
			s.SetUpsWithin[setUpBounds[i].Seconds()] = s.SetUps
		}
	}
	eachCount(c.answered[:], func(cause q2931.CauseValue, n uint64) { s.Ended[Ending{"answered", cause}] = n })
	eachCount(c.failed[:], func(cause q2931.CauseValue, n uint64) { s.Ended[Ending{"failed", cause}] = n })
	if shed := r.exchange.Intake().Shed; shed > 0 {
		s.Ended[Ending{"failed", call.Congestion}] += shed
	}
	for name, peer := range c.messages {
		eachCount(peer.sent[:], func(t wire.Type, n uint64) { s.Messages[MessageKind{name, "sent", t.String()}] = n })
		eachCount(peer.received[:], func(t wire.Type, n uint64) { s.Messages[MessageKind{name, "received", t.String()}] = n })
		if peer.malformed > 0 {
			s.Messages[MessageKind{name, "received", "malformed"}] = peer.malformed
		}
	}
	for kind, n := range c.narrowband {
		s.Messages[kind.series()] += n
	}
	for topic, a := range r.notices {
		s.Notices[topic] = a.total
	}
	return s
}

// eachCount visits the counts that are not zero.
func eachCount[K ~uint8](counts []uint64, visit func(K, uint64)) {
	for key, n := range counts {
		if n > 0 {
			visit(K(key), n)
		}
	}
}
