package fabric

import (
	"errors"
	"fmt"
	"iter"
	"maps"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// Bearers yields the AAL2 paths, the channels and terminations, and then the
// connections that are AAL1 circuits.
func Bearers(cfg *config.Config) iter.Seq[*config.Bearer] {
	return func(yield func(*config.Bearer) bool) {
		for i := range cfg.Bearers {
			if !yield(&cfg.Bearers[i]) {
				return
			}
		}
		for i := range cfg.Connections {
			if c := &cfg.Connections[i]; c.AAL1.Enabled && !yield(&config.Bearer{Connection: *c}) {
				return
			}
		}
	}
}

// BearerCounters are a bearer's, summed over its members. The arrays go by
// direction, and what does not apply to the bearer is zero.
type BearerCounters struct {
	Cells     [2]hal.Counters
	Circuit   [2]hal.AAL1Counters
	Packets   [2]hal.ChannelCounters
	Path      hal.AAL2Counters
	Datagrams hal.TerminationCounters
}

// CountBearer reads a bearer's counters.
func (v View) CountBearer(b *config.Bearer) (*BearerCounters, error) {
	backend, ok := v.backend.(hal.BearerInspector)
	if !ok {
		return nil, fmt.Errorf("bearers: %w", hal.ErrUnsupported)
	}
	var sum BearerCounters
	var failures []error
	for _, d := range b.Directions() {
		ends, vccs := make([]hal.BearerEnd, b.Len()), make([]hal.Endpoint, b.Len())
		for offset := range ends {
			ends[offset] = b.Member(d, offset)
			vccs[offset] = ends[offset].Endpoint
		}
		if b.IsChannel() {
			failures = append(failures, readEach(backend.ReadChannelCounters, ends, func(c *hal.ChannelCounters) { addPackets(&sum.Packets[d], c) }))
		} else {
			failures = append(failures, readEach(v.backend.ReadCounters, vccs, sum.Cells[d].Add))
		}
		if b.AAL1.Enabled {
			failures = append(failures, readEach(backend.ReadAAL1Counters, vccs, func(c *hal.AAL1Counters) { addFaults(&sum.Circuit[d], c) }))
		}
		if b.IsAAL2Path() {
			failures = append(failures, readEach(backend.ReadAAL2Counters, vccs, func(c *hal.AAL2Counters) { sum.Path = *c }))
		}
		if b.Termination != nil {
			failures = append(failures, readEach(backend.ReadTerminationCounters, ends, func(c *hal.TerminationCounters) { sum.Datagrams = *c }))
		}
	}
	if err := errors.Join(failures...); err != nil {
		return nil, fmt.Errorf("reading the counters of %q: %w", b.Name, err)
	}
	return &sum, nil
}

func readEach[Place, Counters any](read func([]Place, []Counters) error, places []Place, add func(*Counters)) error {
	counters := make([]Counters, len(places))
	err := read(places, counters)
	for i := range counters {
		add(&counters[i])
	}
	return err
}

func addPackets(sum, c *hal.ChannelCounters) {
	sum.Packets += c.Packets
	sum.Octets += c.Octets
	sum.Discarded += c.Discarded
}

func addFaults(sum, c *hal.AAL1Counters) {
	sum.HdrErrors += c.HdrErrors
	sum.SeqErrors += c.SeqErrors
	sum.LostCells += c.LostCells
	sum.MisinsertedCells += c.MisinsertedCells
	sum.PointerReframes += c.PointerReframes
	sum.PointerParityErrors += c.PointerParityErrors
}

// MediaPorts returns the state of each pair of addresses that terminations use.
func (v View) MediaPorts() (map[hal.Media]hal.PortStatus, error) {
	statuses, err := v.backend.Ports()
	if err != nil {
		return nil, fmt.Errorf("reading ports: %w", err)
	}
	media := map[hal.Media]hal.PortStatus{}
	for _, status := range statuses {
		if status.IsMedia() {
			media[status.Media] = status
		}
	}
	return media, nil
}

// Errors yields each kind of fault that a bearer's adaptation layer counts in a
// direction. Those of AAL1 are named after the CES MIB's atmfCES objects.
func (c *BearerCounters) Errors(b *config.Bearer, d config.Direction) iter.Seq2[string, uint64] {
	counts := map[string]uint64{}
	if faults := c.Circuit[d]; b.AAL1.Enabled {
		counts = map[string]uint64{
			"hdr_errors": faults.HdrErrors, "seq_errors": faults.SeqErrors,
			"lost_cells": faults.LostCells, "misinserted_cells": faults.MisinsertedCells,
			"pointer_reframes": faults.PointerReframes, "pointer_parity_errors": faults.PointerParityErrors,
		}
	}
	if b.IsAAL2Path() {
		for kind := range hal.AAL2ErrorCount {
			counts[kind.String()] = c.Path.Errors[kind]
		}
	}
	return maps.All(counts)
}
