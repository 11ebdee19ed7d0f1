package model

import (
	"fmt"

	"atmswitch/hal"
)

// bearers are the channels and terminations, with the indexes that a check needs.
type bearers struct {
	channels     map[hal.BearerEnd]*channel
	terminations map[hal.BearerEnd]*termination
	listeners    map[listener]*termination
	uses         map[hal.Endpoint]int
	filling      map[*flow]bool // the paths whose Timer_CU runs
	datagrams    []Datagram
}

type listener struct {
	port      string
	localPort uint16
}

func newBearers() bearers {
	return bearers{
		channels: map[hal.BearerEnd]*channel{}, terminations: map[hal.BearerEnd]*termination{},
		listeners: map[listener]*termination{}, uses: map[hal.Endpoint]int{}, filling: map[*flow]bool{},
	}
}

func (b *bearers) use(by int, endpoints ...hal.Endpoint) {
	for _, e := range endpoints {
		if b.uses[e] += by; b.uses[e] == 0 {
			delete(b.uses, e)
		}
	}
}

func (b *bearers) removeChannel(in hal.BearerEnd) {
	if c := b.channels[in]; c != nil {
		b.use(-1, c.In.Endpoint, c.Out.Endpoint)
		delete(b.channels, in)
	}
}

func (b *bearers) removeTermination(at hal.BearerEnd) {
	if t := b.terminations[at]; t != nil {
		b.use(-1, at.Endpoint, hal.Endpoint{Port: t.Port})
		delete(b.terminations, at)
		delete(b.listeners, listener{t.Port, t.LocalPort})
	}
}

// applyBearers follows the change's flows.
func (s *Switch) applyBearers(c hal.Change) {
	for _, in := range c.RemoveChannels {
		s.removeChannel(in)
	}
	for _, at := range c.RemoveTerminations {
		s.removeTermination(at)
	}
	for _, settings := range c.SetChannels {
		if old := s.channels[settings.In]; old != nil && old.Out == settings.Out {
			old.Channel = settings
			continue
		}
		s.removeChannel(settings.In)
		s.channels[settings.In] = &channel{Channel: settings, due: s.now}
		s.use(1, settings.In.Endpoint, settings.Out.Endpoint)
	}
	// Terminations may swap their UDP ports, so all let go before any takes.
	for _, settings := range c.SetTerminations {
		if old := s.terminations[settings.At]; old != nil && old.Termination != settings {
			s.removeTermination(settings.At)
		}
	}
	for _, settings := range c.SetTerminations {
		t := s.terminations[settings.At]
		if t == nil {
			s.use(1, settings.At.Endpoint, hal.Endpoint{Port: settings.Port})
		}
		if f := s.flows[settings.At.Endpoint]; t == nil || t.flow != f {
			t = newTermination(settings, f)
			s.terminations[settings.At], s.listeners[listener{t.Port, t.LocalPort}] = t, t
		}
	}
}

// Channels implements hal.BearerInspector.
func (s *Switch) Channels(visit func(hal.Channel)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.channels {
		visit(c.Channel)
	}
	return nil
}

// Terminations implements hal.BearerInspector.
func (s *Switch) Terminations(visit func(hal.Termination)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.terminations {
		visit(t.Termination)
	}
	return nil
}

// readEach fills counters from find, which returns nil for what is absent.
func readEach[Place fmt.Stringer, Counters any](s *Switch, what string, places []Place, counters []Counters, find func(Place) *Counters) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, place := range places {
		found := find(place)
		if found == nil {
			return fmt.Errorf("%s at %s: %w", what, place, hal.ErrNotFound)
		}
		counters[i] = *found
	}
	return nil
}

// ReadAAL1Counters implements hal.BearerInspector.
func (s *Switch) ReadAAL1Counters(ingress []hal.Endpoint, counters []hal.AAL1Counters) error {
	return readEach(s, "AAL1 circuit", ingress, counters, func(in hal.Endpoint) *hal.AAL1Counters {
		if f := s.flows[in]; f != nil && f.circuit != nil {
			return &f.circuit.Counters
		}
		return nil
	})
}

// ReadAAL2Counters implements hal.BearerInspector.
func (s *Switch) ReadAAL2Counters(paths []hal.Endpoint, counters []hal.AAL2Counters) error {
	return readEach(s, "AAL2 path", paths, counters, func(in hal.Endpoint) *hal.AAL2Counters {
		if f := s.flows[in]; f != nil && f.packets != nil {
			f.packets.counters.Errors = f.packets.in.Errors
			return &f.packets.counters
		}
		return nil
	})
}

// ReadChannelCounters implements hal.BearerInspector.
func (s *Switch) ReadChannelCounters(ingress []hal.BearerEnd, counters []hal.ChannelCounters) error {
	return readEach(s, "channel", ingress, counters, func(in hal.BearerEnd) *hal.ChannelCounters {
		if c := s.channels[in]; c != nil {
			return &c.counters
		}
		if t := s.terminations[in]; t != nil && in.CID != 0 {
			return &t.packets
		}
		return nil
	})
}

// ReadTerminationCounters implements hal.BearerInspector.
func (s *Switch) ReadTerminationCounters(at []hal.BearerEnd, counters []hal.TerminationCounters) error {
	return readEach(s, "termination", at, counters, func(at hal.BearerEnd) *hal.TerminationCounters {
		if t := s.terminations[at]; t != nil {
			return &t.counters
		}
		return nil
	})
}

func (s state) Flow(in hal.Endpoint) (hal.Flow, bool) {
	if f := s.flows[in]; f != nil {
		return f.Flow, true
	}
	return hal.Flow{}, false
}

func (s state) Channel(in hal.BearerEnd) (hal.Channel, bool) {
	if c := s.channels[in]; c != nil {
		return c.Channel, true
	}
	return hal.Channel{}, false
}

func (s state) Termination(at hal.BearerEnd) (hal.Termination, bool) {
	if t := s.terminations[at]; t != nil {
		return t.Termination, true
	}
	return hal.Termination{}, false
}

func (s state) Listener(port string, localPort uint16) (hal.BearerEnd, bool) {
	if t := s.listeners[listener{port, localPort}]; t != nil {
		return t.At, true
	}
	return hal.BearerEnd{}, false
}

func (s state) BearerUses(e hal.Endpoint) int { return s.uses[e] }
