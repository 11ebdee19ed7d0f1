package config

import (
	"errors"
	"regexp"
	"strings"
	"time"

	"atmswitch/hal"
)

const timeslotRate hal.BitRate = 64_000

const (
	frameRate  = 8000 // a second
	aal1Octets = 47   // in a cell without a pointer

	// By default a circuit's CDVT covers the cells that one datagram makes at a
	// far termination, 20 ms of RTP among them, and some jitter.
	circuitBurstOctets = 4 * aal1Octets
	circuitJitter      = 2 * time.Millisecond
)

// Service is the line that an unstructured circuit emulates.
type Service uint8

// The services. A structured circuit has none.
const (
	ds1 Service = iota + 1
	e1
	e3
	ds3
)

// String returns the name that a file uses, such as e1.
func (s Service) String() string { return services[s].name }

// services have the cell rates of af-vtoa-0078, and the payloads of RFC 4553 5.1.
var services = map[Service]struct {
	name         string
	rate         hal.BitRate
	pcr          hal.CellRate
	packetOctets uint16
}{
	ds1: {"ds1", 1_544_000, 4107, 192},
	e1:  {"e1", 2_048_000, 5447, 256},
	e3:  {"e3", 34_368_000, 91_407, 1024},
	ds3: {"ds3", 44_736_000, 118_982, 1024},
}

var (
	parseService   = keyword(map[string]Service{"ds1": ds1, "t1": ds1, "e1": e1, "e3": e3, "ds3": ds3, "t3": ds3})
	timeslotsForm  = regexp.MustCompile(`^(\d+)\s*(?:[x×]\s*64(?:\s*k(?:bit/s|bps)?)?|timeslots?)?$`)
	parseTimeslots = whole[uint8](1, hal.MaxTimeslots)
)

// readSwitchedCircuit makes c a circuit, if it has the key, and refuses the keys of channels.
func readSwitchedCircuit(r record, c *Connection) {
	if !r.get("aal1").given() {
		for _, key := range bearerKeys {
			if v := r.get(key); v.given() {
				v.errorf("%s is for AAL2 channels, whose ends are port/VPI/VCI/CID; a VPC or VCC takes a contract", key)
			}
		}
		return
	}
	r.allowOnly("an AAL1 circuit joins two VCCs, and its contract follows from its service", "a", "b", "aal1", "upc", "shutdown", "oam")
	if end := c.Ends[AToB]; end.Port != "" && end.IsPath() {
		r.get("aal1").errorf("aal1 is for VCCs, and %q is a VPC; write port/VPI/VCI", end.Span)
	}
	readCircuit(r.get("aal1"), c)
}

// readCircuit reads a service, a number of timeslots, or a mapping with either,
// and gives c the contract that follows.
func readCircuit(v value, c *Connection) {
	contract := &Contract{At: v.position()}
	c.Ends[AToB].Contract, c.Ends[BToA].Contract, c.AAL1.Enabled = contract, contract, true
	if !v.isMapping() {
		if read(v, c, c.parseCircuit) {
			contract.Contract = c.circuitContract()
		}
		return
	}
	r, _ := v.record("service", "timeslots", "partial_fill", "dummy_cells", "pcr", "cdvt")
	service, timeslots, fill := r.get("service"), r.get("timeslots"), r.get("partial_fill")
	read(r.get("dummy_cells"), &c.AAL1.DummyCells, parseBool)
	switch {
	case service.given() && timeslots.given():
		timeslots.errorf("a circuit is a whole line or some timeslots; keep service, or timeslots")
		return
	case service.given() && fill.given():
		fill.errorf("partial_fill is for a circuit of timeslots")
		return
	case service.given() && read(service, &c.Service, parseService):
	case service.given() || !read(r.need("timeslots", "4"), &c.AAL1.Timeslots, parseTimeslots):
		return
	}
	if read(fill, &c.AAL1.Fill, whole(c.AAL1.Timeslots, aal1Octets)) && c.AAL1.Fill == aal1Octets {
		c.AAL1.Fill = 0
	}
	contract.Contract = c.circuitContract()
	read(r.get("pcr"), &contract.PCR, cellRate(contract.PCR, hal.MaxCellRate))
	read(r.get("cdvt"), &contract.CDVT, duration(0, hal.MaxCDVT))
}

func (c Connection) parseCircuit(text string) (_ Connection, err error) {
	if parts := timeslotsForm.FindStringSubmatch(strings.ToLower(text)); parts != nil {
		c.AAL1.Timeslots, err = parseTimeslots(parts[1])
	} else if c.Service, err = parseService(text); err != nil {
		err = errors.New("is unknown; write e1, ds1, e3, ds3, or a number of timeslots")
	}
	return c, err
}

func (c *Connection) circuitContract() hal.Contract {
	rate, pcr := services[c.Service].rate, services[c.Service].pcr
	if timeslots := c.AAL1.Timeslots; timeslots > 0 {
		// Eight cells hold one pointer.
		perEightCells := hal.CellRate(8*aal1Octets - 1)
		if c.AAL1.Fill > 0 {
			perEightCells = 8 * hal.CellRate(c.AAL1.Fill)
		}
		rate = hal.BitRate(timeslots) * timeslotRate
		pcr = (8*frameRate*hal.CellRate(timeslots) + perEightCells - 1) / perEightCells
	}
	cdvt := circuitJitter + timeOf(circuitBurstOctets, rate).Round(time.Microsecond)
	return hal.Contract{Category: hal.CBR, Conformance: hal.CBR1, PCR: pcr, CDVT: cdvt}
}
