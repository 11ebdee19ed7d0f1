package xdp

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"atmswitch/dataplane/xdp/internal/tables"
	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

const maxProbes = 1024

// probes are the loopback cells that await an answer.
type probes struct {
	mu      sync.Mutex
	waiting map[probeKey]chan uint64
}

type probeKey struct {
	port string
	tag  uint32
}

func (p *probes) add(port string) (probeKey, <-chan uint64, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.waiting) >= maxProbes {
		return probeKey{}, nil, fmt.Errorf("%w: %d loopback cells are on their way", hal.ErrFull, maxProbes)
	}
	if p.waiting == nil {
		p.waiting = map[probeKey]chan uint64{}
	}
	key := probeKey{port, rand.Uint32()}
	for p.waiting[key] != nil {
		key.tag++
	}
	p.waiting[key] = make(chan uint64, 1)
	return key, p.waiting[key], nil
}

func (p *probes) remove(key probeKey) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.waiting, key)
}

// listen returns when answers is closed.
func (p *probes) listen(answers *tables.Events) {
	for {
		event, err := answers.Next()
		if err != nil {
			return
		}
		p.mu.Lock()
		select {
		case p.waiting[probeKey{event.Port, cell.LoopbackOf(cell.FromBare(event.Octets)).Tag}] <- event.Clock:
		default: // late, or not the first
		}
		p.mu.Unlock()
	}
}

// Loopback implements hal.Maintainer. Both times are taken in the kernel.
func (s *Switch) Loopback(ctx context.Context, probe hal.Probe) (time.Duration, error) {
	key, answered, err := s.probes.add(probe.From.Port)
	if err != nil {
		return 0, err
	}
	defer s.probes.remove(key)
	var sent uint64
	err = s.host.Do(func() (err error) {
		sent, err = s.tables.Inject(probe.From, cell.Probe(probe, key.tag, hal.LocationOf(s.node)))
		return err
	})
	if err != nil {
		return 0, err
	}
	select {
	case returned := <-answered:
		return time.Duration(returned - sent), nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

// Alarms implements hal.Maintainer.
func (s *Switch) Alarms(visit func(hal.Alarm)) error {
	s.tables.Alarms(visit)
	return nil
}
