package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"atmswitch/hal"
)

// The default buffer is defaultBufferTime of the rate, and on a slow port enough
// for the longest packed frame. That also holds a 9,180-octet AAL5 frame, of 192
// cells. The least important cells may fill 6/16 of a buffer.
const (
	defaultBufferTime  = 10 * time.Millisecond
	leastDefaultBuffer = hal.MaxFrameCells * 16 / 6
)

// Port is a place where cells enter and leave, and the terms of admission to it.
type Port struct {
	hal.Port
	At          Position
	Overbooking Percent // how much of Rate may be reserved
	InPacking   uint8   // how many cells the peer may put in a frame
	CallUPC     hal.UPC // for the cells of calls that enter here
}

var portKeys = slices.Concat([]string{"pseudowire", "udp", "atm", "call_upc", "rate", "buffer", "overbooking", "shutdown"}, framingKeys)

func (l *loader) readPort(name string, at Position, v value) {
	port := Port{Port: hal.Port{Name: name}, At: at, Overbooking: 100, InPacking: 1}
	if strings.Contains(name, "/") || len(name) > hal.MaxPortName {
		l.problems.Addf(at, "port %q: a port's name has at most %d bytes, and no /", name, hal.MaxPortName)
	}
	if len(l.config.Ports) == maxPorts {
		l.problems.Addf(at, "port %q: there are more than %d ports", name, maxPorts)
	}
	if r, ok := v.record(portKeys...); ok {
		switch udp, wire := r.get("udp"), r.get("pseudowire"); {
		case r.get("atm").given():
			readCard(r, &port)
		case udp.given() && wire.given():
			udp.errorf("a port is a pseudowire or udp, not both; keep one")
		case udp.given():
			readUDP(r, &port)
		case wire.given():
			readPseudowire(r, &port)
		case !r.misspelt:
			r.errorf(`pseudowire is missing; add, for example, "pseudowire: {interface: eth1, in_label: 100, out_label: 200, ` +
				`peer_mac: 02:00:00:00:00:02}", or "udp: {local: 127.0.0.1:10001, remote: 127.0.0.1:10002}"`)
		}
		readRate(r, &port)
		read(r.get("call_upc"), &port.CallUPC, parseUPC)
		read(r.get("shutdown"), &port.Shutdown, parseBool)
	}
	l.config.Ports = append(l.config.Ports, port)
}

func readRate(r record, port *Port) {
	rate, factor, buffer := r.get("rate"), r.get("overbooking"), r.get("buffer")
	if read(factor, &port.Overbooking, parseFactor) && !rate.given() && !port.IsATM() {
		factor.warnf("overbooking does nothing without a rate")
	}
	if buffer.given() && !rate.given() && !r.misspelt {
		buffer.errorf("buffer needs a rate, at which it drains")
	}
	if read(rate, &port.Rate, cellRate(1, math.MaxUint32)) {
		port.Buffer = uint32(max(cellsIn(defaultBufferTime, port.Rate), leastDefaultBuffer))
		read(buffer, &port.Buffer, bufferSize(port.Rate))
	}
}

// cellsIn is how many cells a rate sends in a time, rounded up.
func cellsIn(d time.Duration, rate hal.CellRate) uint64 {
	const second = uint64(time.Second)
	return uint64(d/time.Second)*uint64(rate) + (uint64(d%time.Second)*uint64(rate)+second-1)/second
}

// bufferSize parses a number of cells, or the time that they take at a rate.
func bufferSize(rate hal.CellRate) func(string) (uint32, error) {
	return func(text string) (uint32, error) {
		const advice = "write cells (4000) or a time (20ms)"
		number, unit, err := splitQuantity(text, advice)
		if err != nil {
			return 0, err
		}
		var cells uint64
		switch unit = strings.ToLower(unit); {
		case timeUnits[unit] != 0:
			cells = cellsIn(min(time.Duration(scaleUp(number, int64(timeUnits[unit]), 1)), 2*hal.MaxBufferTime), rate)
		case unit != "" && unit != "cells":
			return 0, errors.New("has an unknown unit; " + advice)
		case !number.IsInt() || thousandsDot.MatchString(text):
			return 0, errors.New("is not whole cells; " + advice)
		default:
			cells = uint64(scaleUp(number, 1, 1))
		}
		if most := min(cellsIn(hal.MaxBufferTime, rate), math.MaxUint32); cells < hal.MinBuffer || cells > most {
			return 0, fmt.Errorf("is out of range; at this rate use %d to %d cells", hal.MinBuffer, most)
		}
		return uint32(cells), nil
	}
}
