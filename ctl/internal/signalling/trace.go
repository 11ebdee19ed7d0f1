package signalling

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/sigtran"
	"atmswitch/internal/decode"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// Bounds on traces. One whose reader falls behind misses messages, and is told how many.
const (
	maxTraces    = 8
	traceBacklog = 4096 // messages
)

// taps are the traces in progress. Without any, the network has no tap and pays nothing.
type taps struct {
	mu     sync.Mutex
	traces []*Trace
}

// Trace is a copy of the messages on some links.
type Trace struct {
	runner *Runner
	link   string // empty for all
	queue  chan tapped
	missed atomic.Uint64

	config *config.Config
	peers  map[userPart]string
}

type userPart struct {
	at       mtp.PointCode
	protocol string
}

type tapped struct {
	sigtran.Traced
	at     time.Time
	missed uint64
}

// Trace begins to copy the messages of a link, or with "" of all. The trace must be closed.
func (r *Runner) Trace(link string) (*Trace, error) {
	links := r.Config().Signalling.Links
	if _, known := links[link]; link != "" && !known {
		return nil, fmt.Errorf("there is no link %.80q; %s", link, choices(links))
	}
	r.taps.mu.Lock()
	defer r.taps.mu.Unlock()
	if len(r.taps.traces) == maxTraces {
		return nil, fmt.Errorf("%d traces are running already; end one of them", maxTraces)
	}
	t := &Trace{runner: r, link: link, queue: make(chan tapped, traceBacklog)}
	r.setTraces(append(slices.Clone(r.taps.traces), t))
	return t, nil
}

// Close ends the copying.
func (t *Trace) Close() {
	r := t.runner
	r.taps.mu.Lock()
	defer r.taps.mu.Unlock()
	r.setTraces(slices.DeleteFunc(slices.Clone(r.taps.traces), func(other *Trace) bool { return other == t }))
}

func (r *Runner) setTraces(traces []*Trace) {
	if r.taps.traces = traces; len(traces) == 0 {
		r.network.SetTap(nil)
		return
	}
	r.network.SetTap(func(m sigtran.Traced) {
		for _, t := range traces {
			t.offer(m)
		}
	})
}

// offer runs under the network's lock, so the queue has no other sender.
func (t *Trace) offer(m sigtran.Traced) {
	switch {
	case t.link != "" && t.link != m.Link:
	case len(t.queue) == cap(t.queue):
		t.missed.Add(1)
	default:
		m.Octets = slices.Clone(m.Octets)
		t.queue <- tapped{m, time.Now(), t.missed.Swap(0)}
	}
}

// Waiting reports whether Next has a message to return at once.
func (t *Trace) Waiting() bool { return len(t.queue) > 0 }

// Next waits for a message, and reports false once ctx has ended.
func (t *Trace) Next(ctx context.Context) (api.TracedMessage, bool) {
	select {
	case m := <-t.queue:
		return t.describe(&m), true
	case <-ctx.Done():
		return api.TracedMessage{}, false
	}
}

func (t *Trace) describe(m *tapped) api.TracedMessage {
	described := api.TracedMessage{
		Time: m.at, Link: m.Link, Sent: m.Sent, Local: m.Local, Remote: m.Remote, Stream: m.Stream,
		Protocol: "m3ua", M3UA: m.Octets, Missed: m.missed,
	}
	if m.Bare {
		t.followConfig()
		described.Protocol, described.M3UA, described.BICC = config.BICC, nil, m.Octets
		for name, peer := range t.config.Signalling.Peers {
			if slices.Contains(peer.Links, m.Link) {
				described.Peer = name
			}
		}
		return t.explain(described, m.Octets)
	}
	message, err := m3ua.Decode(m.Octets)
	if err != nil {
		described.Summary = "malformed: " + err.Error()
		return described
	}
	if described.Summary = message.String(); message.Type != m3ua.DATA {
		return described
	}
	t.followConfig()
	transfer, far := message.Transfer, message.Transfer.OPC
	if m.Sent {
		far = transfer.DPC
	}
	described.Protocol, described.Peer = transfer.SI.String(), t.peers[userPart{far, transfer.SI.String()}]
	return t.explain(described, transfer.Data)
}

func (t *Trace) explain(described api.TracedMessage, data []byte) api.TracedMessage {
	decoder := decode.Decoder{BISUPCodes: (*bisup.Codes)(t.config.Signalling.Codes)}
	if explained, err := decoder.Explain(described.Protocol, data); err == nil {
		described.Summary = explained.Summary
	} else if explained.Error != "" {
		described.Summary = "malformed: " + explained.Error
	}
	return described
}

// followConfig names peers as the configuration in force does.
func (t *Trace) followConfig() {
	if cfg := t.runner.Config(); cfg != t.config {
		t.config, t.peers = cfg, map[userPart]string{}
		for name, peer := range cfg.Signalling.Peers {
			t.peers[userPart{mtp.PointCode(peer.PointCode), peer.Protocol}] = name
		}
	}
}
