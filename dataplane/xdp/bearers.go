package xdp

import "atmswitch/hal"

// Channels implements hal.BearerInspector.
func (s *Switch) Channels(visit func(hal.Channel)) error {
	s.tables.Bearers(visit, func(hal.Termination) {})
	return nil
}

// Terminations implements hal.BearerInspector.
func (s *Switch) Terminations(visit func(hal.Termination)) error {
	s.tables.Bearers(func(hal.Channel) {}, visit)
	return nil
}

// ReadAAL1Counters implements hal.BearerInspector.
func (s *Switch) ReadAAL1Counters(ingress []hal.Endpoint, counters []hal.AAL1Counters) error {
	return s.tables.ReadAAL1Counters(ingress, counters)
}

// ReadAAL2Counters implements hal.BearerInspector.
func (s *Switch) ReadAAL2Counters(paths []hal.Endpoint, counters []hal.AAL2Counters) error {
	return s.tables.ReadAAL2Counters(paths, counters)
}

// ReadChannelCounters implements hal.BearerInspector.
func (s *Switch) ReadChannelCounters(ingress []hal.BearerEnd, counters []hal.ChannelCounters) error {
	return s.tables.ReadChannelCounters(ingress, counters)
}

// ReadTerminationCounters implements hal.BearerInspector.
func (s *Switch) ReadTerminationCounters(at []hal.BearerEnd, counters []hal.TerminationCounters) error {
	return s.tables.ReadTerminationCounters(at, counters)
}
