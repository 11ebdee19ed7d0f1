package config

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"atmswitch/hal"
)

const (
	defaultTimerCU    = time.Millisecond
	defaultMaxPacket  = 45 // I.363.2 9.1
	voicePacketOctets = 40 // I.366.2 profile 1

	// defaultTolerance lets the packets of two 20 ms RTP datagrams come at once.
	defaultTolerance = 50 * time.Millisecond
)

// CIDRange is one channel of a path, or some neighbouring ones.
type CIDRange struct{ First, Last hal.CID }

// Len counts the channels in r.
func (r CIDRange) Len() int { return int(r.Last-r.First) + 1 }

// ChannelContract is the traffic of an AAL2 channel, in each direction.
type ChannelContract struct {
	Rate         hal.BitRate // of the payload; 0 for no limit, and nothing reserved
	PacketOctets uint8       // the usual payload, from which admission reckons the headers
	Tolerance    time.Duration
}

func newPath(name string, at End) Bearer {
	return Bearer{
		Connection: Connection{Name: name, Ends: [2]End{at, at}},
		AAL2:       hal.AAL2{MaxPacket: defaultMaxPacket, TimerCU: defaultTimerCU},
	}
}

func (l *loader) readAAL2Path(name string, at Position, v value) {
	if strings.Contains(name, "/") {
		l.problems.Addf(at, "AAL2 path %q: a path's name has no /; its endpoint goes in at", name)
	}
	r, ok := v.record("at", "contract", "upc", "timer_cu", "max_packet")
	if !ok {
		return
	}
	end := End{Contract: l.readContractUse(r.get("contract"), unpoliced)}
	placed := readEnd(r.need("at", "west/0/40"), &end)
	path := newPath(name, end)
	read(r.get("upc"), &path.UPC, parseUPC)
	read(r.get("timer_cu"), &path.AAL2.TimerCU, duration(0, hal.MaxTimerCU))
	read(r.get("max_packet"), &path.AAL2.MaxPacket, parseMaxPacket)
	switch {
	case !placed:
	case end.IsPath() || end.Len() > 1:
		r.get("at").errorf("at %q is not one VCC; write port/VPI/VCI", end.Span)
	case l.countCircuits(1, at):
		l.config.Bearers = append(l.config.Bearers, path)
	}
}

func parseMaxPacket(text string) (uint8, error) {
	if octets, _ := whole[uint8](45, 64)(text); octets == 45 || octets == 64 {
		return octets, nil
	}
	return 0, errors.New("is not a size that AAL2 has; use 45 or 64")
}

// readBearerEnd reads an endpoint, and any CIDs that follow it.
func readBearerEnd(v value, end *End, cids *CIDRange) bool {
	return readEndWith(v, end, func(text string) (span Span, err error) {
		if strings.Count(text, "/") != 3 {
			return ParseSpan(text)
		}
		slash := strings.LastIndexByte(text, '/')
		if span, err = ParseSpan(text[:slash]); err != nil {
			return Span{}, err
		}
		if span.Len() > 1 {
			return Span{}, errors.New("has a range of VCIs before its CID; give each VCC a connection of its own")
		}
		*cids, err = parseCIDs(text[slash+1:])
		return span, err
	})
}

func parseCIDs(text string) (CIDRange, error) {
	first, last, isRange := strings.Cut(strings.Replace(text, "–", "-", 1), "-")
	if !isRange {
		last = first
	}
	var cids [2]hal.CID
	for i, text := range []string{strings.TrimSpace(first), strings.TrimSpace(last)} {
		if cid, err := whole(0, hal.MinCID-1)(text); err == nil {
			return CIDRange{}, fmt.Errorf("has the reserved CID %d; use %d to %d", cid, hal.MinCID, math.MaxUint8)
		}
		var err error
		if cids[i], err = whole(hal.MinCID, math.MaxUint8)(text); err != nil {
			return CIDRange{}, fmt.Errorf("has a CID that %w", err)
		}
	}
	if cids[1] < cids[0] {
		return CIDRange{}, fmt.Errorf("has a range that runs backwards; write %d-%d", cids[1], cids[0])
	}
	return CIDRange{cids[0], cids[1]}, nil
}

func readChannelContract(r record) ChannelContract {
	if !r.get("bit_rate").given() {
		for _, v := range []value{r.get("packet_octets"), r.get("tolerance")} {
			if v.given() && !r.misspelt {
				v.errorf("%s needs a bit_rate", v.key)
			}
		}
		return ChannelContract{}
	}
	c := ChannelContract{PacketOctets: voicePacketOctets, Tolerance: defaultTolerance}
	read(r.get("bit_rate"), &c.Rate, parseBitRate)
	read(r.get("packet_octets"), &c.PacketOctets, whole[uint8](1, 64))
	read(r.get("tolerance"), &c.Tolerance, duration(0, hal.MaxCDVT))
	return c
}

// parseBitRate insists on a unit: elsewhere a bare rate is in cells.
func parseBitRate(text string) (hal.BitRate, error) {
	const advice = "write a bit rate such as 64kbit/s"
	number, unit, err := splitQuantity(text, advice)
	if err != nil {
		return 0, err
	}
	parts := bitRateUnit.FindStringSubmatch(strings.ToLower(unit))
	switch {
	case byteRateUnit.MatchString(unit):
		return 0, errors.New("is ambiguous, as B may mean bytes; " + advice)
	case parts == nil:
		return 0, errors.New("needs a unit of bits a second; " + advice)
	}
	bits := scaleUp(number, siPrefixes[parts[1]], 1)
	if bits < 1 || bits > 1e9 {
		return 0, errors.New("is out of range; use 1bit/s to 1Gbit/s")
	}
	return hal.BitRate(bits), nil
}
