package xdp

// WithInjectedClock has the programs read the time of SetClock.
func (o Options) WithInjectedClock() Options {
	o.injectClock = true
	return o
}

func (s *Switch) SetClock(now uint64) { s.tables.SetClock(now) }

// Settled hurries the ticks, and reports whether they have done all that is due.
func (s *Switch) Settled() bool {
	work, waiting := s.tables.Backlog()
	if !work && !waiting {
		return true
	}
	err := s.host.Do(func() (err error) {
		for start := s.tables.Ticks(); s.tables.Ticks() < start+2 && err == nil; {
			err = s.tables.StartTick()
		}
		return err
	})
	stillWork, _ := s.tables.Backlog()
	return err == nil && !work && !stillWork
}
