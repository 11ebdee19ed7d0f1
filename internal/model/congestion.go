package model

import (
	"time"

	"atmswitch/hal"
)

// backlog is how far a port has run ahead of its rate, in 65,536ths of a nanosecond.
type backlog struct {
	level uint64
	at    Clock
}

// Marks on a port's buffer, in sixteenths.
const (
	efciMark        = 4
	clp1Mark        = 6
	frameStartSlack = 2 // a frame may not start this close to its mark
)

var categoryMarks = [hal.CategoryCount]uint64{hal.UBR: 8, hal.ABR: 10, hal.NRTVBR: 12, hal.RTVBR: 13, hal.CBR: 16}

// markFor returns how full a port may be for a cell of the contract.
func markFor(c hal.Contract, clp uint8) uint64 {
	if clp == 1 && (c.Category != hal.CBR || c.Conformance.HasPCR0()) {
		return clp1Mark
	}
	return categoryMarks[c.Category]
}

// cellTime is rounded up, so that the port never gains on its rate.
func (p *port) cellTime() uint64 {
	return (uint64(time.Second)<<16 + uint64(p.Rate) - 1) / uint64(p.Rate)
}

func (p *port) levelAt(now Clock) uint64 {
	elapsed := now.Since(p.backlog.at)
	if elapsed > time.Duration(p.backlog.level>>16) || p.backlog.level == 0 {
		return 0
	}
	return p.backlog.level - uint64(elapsed)<<16
}

// hasRoom reports whether one more cell leaves the port within the mark.
func (p *port) hasRoom(mark uint64, now Clock) bool {
	return p.Rate == 0 || p.levelAt(now)+p.cellTime() <= uint64(p.Buffer)*mark/16*p.cellTime()
}

func (p *port) occupy(now Clock) {
	if p.Rate != 0 {
		p.backlog = backlog{level: p.levelAt(now) + p.cellTime(), at: now}
	}
}

// frameState follows a channel's AAL5 frames.
type frameState uint8

const (
	betweenFrames frameState = iota
	passingFrame
	droppingFrame // nothing of it was sent: early packet discard
	droppingTail  // part of it was sent, so its last cell must be: partial packet discard
)

func (f frameState) after(passed, last bool) frameState {
	switch {
	case last:
		return betweenFrames
	case passed:
		return passingFrame
	case f == betweenFrames || f == droppingFrame:
		return droppingFrame
	}
	return droppingTail
}
