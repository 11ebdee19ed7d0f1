package model

import (
	"math/big"
	"time"

	"atmswitch/hal"
)

// Boundaries returns how long from now a cell of the flow must wait to conform
// to each bucket: 0 if it need not, or if it never can. Tests aim cells at them.
func (s *Switch) Boundaries(in hal.Endpoint) (peak, second time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.flows[in]
	p := &f.policer
	if !p.current {
		p.prepare(&f.Flow)
	}
	wait := func(b *bucket) time.Duration {
		excess := new(big.Int).Sub(p.drained(b, s.now), &b.limit)
		if excess.Sign() <= 0 || b.increment.Sign() == 0 {
			return 0
		}
		excess.Sub(excess, big.NewInt(1))
		return time.Duration(excess.Quo(excess, &p.perNanosecond).Int64() + 1)
	}
	return wait(&p.peak), wait(&p.second)
}
