package config

import (
	"maps"
	"slices"
	"strings"
	"time"

	"atmswitch/hal"
)

// Bearer is an AAL2 path, an AAL2 channel or a range of them, or an AAL1 circuit
// with a termination. A circuit that is switched is a Connection.
type Bearer struct {
	// Connection has the VCCs. A path and a termination have one, as both Ends.
	Connection

	AAL2    hal.AAL2 // of a path
	Implied bool     // a path that only its channels name

	CIDs [2]CIDRange // of a channel, at each end
	ChannelContract

	Termination *Termination
}

// IsAAL2Path reports whether b is an AAL2 path.
func (b *Bearer) IsAAL2Path() bool { return b.AAL2 != hal.AAL2{} }

// IsChannel reports whether b is an AAL2 channel, or a range of them.
func (b *Bearer) IsChannel() bool { return b.CIDs[AToB].First != 0 }

// Len counts the channels or VCCs that b stands for.
func (b *Bearer) Len() int { return b.Connection.Len() * b.CIDs[AToB].Len() }

// Directions lists the directions in which cells enter.
func (b *Bearer) Directions() []Direction {
	switch {
	case b.Termination != nil:
		return []Direction{b.Termination.Entering}
	case b.IsAAL2Path():
		return []Direction{AToB}
	}
	return []Direction{AToB, BToA}
}

// Member returns where a direction enters, at an offset below Len.
func (b *Bearer) Member(d Direction, offset int) hal.BearerEnd {
	if b.IsChannel() {
		return hal.BearerEnd{Endpoint: b.Ends[d].Endpoint, CID: b.CIDs[d].First + hal.CID(offset)}
	}
	return hal.BearerEnd{Endpoint: b.Ends[d].Member(offset)}
}

var bearerKeys = []string{"aal1", "bit_rate", "packet_octets", "tolerance"}

// isBearer tells a connection that belongs in Config.Bearers.
func isBearer(r record) bool {
	return slices.ContainsFunc([]value{r.get("a"), r.get("b")}, func(v value) bool {
		return v.isMapping() || v.given() && strings.Count(v.text(), "/") >= 3
	})
}

// readBearer reads a connection that has an AAL2 channel or a termination as an end.
func (l *loader) readBearer(name string, at Position, r record) {
	b, before := Bearer{Connection: Connection{Name: name}}, l.problems.Count()
	ends := [2]value{r.need("a", "west/0/40/8"), r.need("b", "east/0/50/9")}
	if ends[AToB].isMapping() && ends[BToA].isMapping() {
		ends[BToA].errorf("both ends are terminations; make one a VCC or an AAL2 channel")
		return
	}
	for d, v := range ends {
		b.Ends[d].Contract = unpoliced
		if !v.isMapping() && !readBearerEnd(v, &b.Ends[d], &b.CIDs[d]) {
			return
		}
	}
	outer := slices.IndexFunc(ends[:], value.isMapping)
	switch {
	case outer >= 0:
		b.Ends[outer], b.CIDs[outer] = b.Ends[outer^1], b.CIDs[outer^1]
		l.readTerminated(r, ends[outer], Direction(outer).Reverse(), &b)
	case b.CIDs[AToB].First == 0 || b.CIDs[BToA].First == 0:
		ends[BToA].errorf("%q and %q join an AAL2 channel to something else; give a CID at both ends, or at neither",
			ends[AToB].text(), ends[BToA].text())
	case b.CIDs[AToB].Len() != b.CIDs[BToA].Len():
		ends[BToA].errorf("a has %d CIDs and b has %d; make the ranges equally long", b.CIDs[AToB].Len(), b.CIDs[BToA].Len())
	default:
		r.allowOnly("an AAL2 channel takes a bit_rate, and its cells are its path's, under aal2_paths", "a", "b", "bit_rate", "packet_octets", "tolerance")
		b.ChannelContract = readChannelContract(r)
	}
	if l.problems.Count() == before && l.countCircuits(b.Len(), at) {
		l.config.Bearers = append(l.config.Bearers, b)
	}
}

func (l *loader) readTerminated(r record, end value, entering Direction, b *Bearer) {
	before := l.problems.Count()
	switch {
	case b.Len() > 1 || b.Ends[entering].IsPath():
		end.errorf("a termination ends one VCC or one AAL2 channel, not a VPC or a range")
	case b.IsChannel():
		r.allowOnly("an AAL2 channel that ends on RTP carries G.711 at 64 kbit/s", "a", "b")
		b.ChannelContract = ChannelContract{Rate: timeslotRate, PacketOctets: voicePacketOctets}
	case r.need("aal1", "{timeslots: 1}").given():
		r.allowOnly("an AAL1 circuit that ends here takes aal1 and upc", "a", "b", "aal1", "upc")
		read(r.get("upc"), &b.UPC, parseUPC)
		if readCircuit(r.get("aal1"), &b.Connection); b.AAL1.DummyCells {
			r.get("aal1").errorf("dummy_cells is for a circuit that is switched; a termination makes up for lost cells by itself")
		}
	}
	if l.problems.Count() == before {
		b.Termination = l.readTermination(end, entering, b)
	}
}

// finishBearers adds the paths that only channels name, and drops the bearers
// whose ports are unknown.
func (l *loader) finishBearers() {
	ports := map[string]bool{}
	for _, port := range l.config.Ports {
		ports[port.Name] = true
	}
	l.config.Bearers = slices.DeleteFunc(l.config.Bearers, func(b Bearer) (drop bool) {
		for _, d := range b.Directions() {
			if end := b.Ends[d]; !ports[end.Port] {
				l.reportUnknown(end.At, b.subject(), subject{"port", end.Port}, maps.Keys(ports))
				drop = true
			}
		}
		return drop
	})
	var paths, others []Bearer
	isPath := map[hal.Endpoint]bool{}
	for _, b := range l.config.Bearers {
		if b.IsAAL2Path() {
			paths, isPath[b.Ends[AToB].Endpoint] = append(paths, b), true
		} else {
			others = append(others, b)
		}
	}
	for _, b := range others {
		for _, end := range b.Ends {
			if b.IsChannel() && !isPath[end.Endpoint] {
				path := newPath(end.String(), end)
				path.Implied, isPath[end.Endpoint] = true, true
				paths = append(paths, path)
			}
		}
	}
	l.config.Bearers = append(paths, others...)
	l.finishTerminations()
}

func (b *Bearer) subject() subject {
	if b.IsAAL2Path() {
		return subject{"AAL2 path", b.Name}
	}
	return subject{"connection", b.Name}
}

// timeOf is how long octets take at a rate.
func timeOf(octets int, rate hal.BitRate) time.Duration {
	return time.Duration(8*octets) * time.Second / time.Duration(rate)
}
