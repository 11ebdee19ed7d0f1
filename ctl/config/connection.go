package config

import (
	"maps"
	"slices"

	"atmswitch/hal"
)

// firstUserVCI is the first VCI that is not set aside for the network (I.361).
const firstUserVCI = 32

// Direction is one way through a connection. It indexes Ends by the end at
// which its cells enter.
type Direction uint8

// The directions.
const (
	AToB Direction = iota
	BToA
)

// String returns a_to_b or b_to_a.
func (d Direction) String() string { return [...]string{"a_to_b", "b_to_a"}[d] }

// Entrance names the end at which the direction's cells enter.
func (d Direction) Entrance() string { return [...]string{"a", "b"}[d] }

// Reverse returns the other direction.
func (d Direction) Reverse() Direction { return d ^ 1 }

// Connection is a permanent VPC, VCC or range of VCCs.
type Connection struct {
	Name string
	Ends [2]End // a, then b
	UPC  hal.UPC

	// Leaves take the place of b in a point-to-multipoint connection. Each is
	// one path or channel.
	Leaves []End

	FrameDiscard bool
	Shutdown     bool

	AAL1    hal.AAL1
	Service Service // of an unstructured AAL1 circuit
}

// End is one end of a connection.
type End struct {
	Span
	At       Position
	Contract *Contract    // of the cells that enter here; never nil
	OAM      hal.OAMPoint // what is done with the OAM cells of this end's line
}

// Len counts the VPCs or VCCs that c stands for.
func (c *Connection) Len() int { return c.Ends[AToB].Len() }

var (
	connectionKeys = slices.Concat([]string{"a", "b", "contract", "a_to_b", "b_to_a", "upc", "leaves", "one_way", "frame_discard", "shutdown", "oam"}, bearerKeys)
	parseUPC       = keyword(map[string]hal.UPC{
		"on": hal.UPCOn, "true": hal.UPCOn, "monitor": hal.UPCMonitor, "off": hal.UPCOff, "false": hal.UPCOff,
	})
	unpoliced = &Contract{}
)

func (l *loader) readConnection(name string, at Position, v value) {
	r, ok := v.record(connectionKeys...)
	if !ok {
		return
	}
	if isBearer(r) {
		l.readBearer(name, at, r)
		return
	}
	c := Connection{Name: name}
	a, b := &c.Ends[AToB], &c.Ends[BToA]
	both := l.readContractUse(r.get("contract"), unpoliced)
	a.Contract = l.readContractUse(r.get("a_to_b"), both)
	b.Contract = l.readContractUse(r.get("b_to_a"), both)
	read(r.get("upc"), &c.UPC, parseUPC)
	read(r.get("shutdown"), &c.Shutdown, parseBool)
	read(r.get("frame_discard"), &c.FrameDiscard, parseBool)
	readOneWay(r, &c)
	readOAM(r.get("oam"), &c)
	readEnds := readPair
	if r.get("leaves").given() {
		readEnds = readTree
	}
	hasEnds := readEnds(r, &c)
	readSwitchedCircuit(r, &c)
	switch {
	case !hasEnds:
	case c.FrameDiscard && a.IsPath():
		r.get("frame_discard").errorf("frame_discard is for VCCs, as a VPC interleaves the frames of its channels; switch those one by one")
	case l.countCircuits(c.Len()+len(c.Leaves), at):
		l.config.Connections = append(l.config.Connections, c)
	}
}

// readPair reads the ends a and b, and reports whether they match.
func readPair(r record, c *Connection) bool {
	a, b := &c.Ends[AToB], &c.Ends[BToA]
	if v := r.get("b"); v.given() && len(v.items()) > 1 {
		v.errorf(`b is one end; for a point-to-multipoint connection write "leaves:" in its place`)
		return false
	}
	hasA, hasB := readEnd(r.need("a", "west/0/100"), a), readEnd(r.need("b", "east/0/200"), b)
	switch {
	case !hasA || !hasB:
	case a.IsPath() != b.IsPath():
		r.get("b").errorf("%q and %q join a VP to a VC; give a VCI at both ends, or at neither", a.Span, b.Span)
	case a.Len() != b.Len():
		r.get("b").errorf("a has %d VCIs and b has %d; make the ranges equally long", a.Len(), b.Len())
	default:
		return true
	}
	return false
}

func readEnd(v value, end *End) bool { return readEndWith(v, end, ParseSpan) }

func readEndWith(v value, end *End, parse func(string) (Span, error)) bool {
	if !read(v, &end.Span, parse) {
		return false
	}
	end.At = v.position()
	if !end.IsPath() && end.VCI < firstUserVCI {
		v.warnf("%q uses a VCI below %d, which is set aside for signalling and management; it is switched anyway",
			end.Span, firstUserVCI)
	}
	return true
}

// countCircuits reports whether there is room for more, and says so once if not.
func (l *loader) countCircuits(more int, at Position) bool {
	if l.circuits <= maxConnections && l.circuits+more > maxConnections {
		l.problems.Addf(at, "there are more than %d connections, counting each VCC of a range; switch whole paths instead", maxConnections)
	}
	l.circuits += more
	return l.circuits <= maxConnections
}

// contractUse is a contract's name, used before any definition of it was read.
type contractUse struct {
	subject subject
	at      Position
	name    string
}

// readContractUse reads the name of a contract, or a contract written in place.
func (l *loader) readContractUse(v value, otherwise *Contract) *Contract {
	if v.isMapping() {
		return &Contract{Contract: readContract(v), At: v.position()}
	}
	var name string
	if !read(v, &name, parseName) {
		return otherwise
	}
	if l.config.Contracts[name] == nil {
		l.earlyUses = append(l.earlyUses, contractUse{v.subject, v.position(), name})
	}
	return l.contractNamed(name)
}

// resolveNames checks the names that were used, and drops the connections
// whose ports are unknown.
func (l *loader) resolveNames() {
	for _, use := range l.earlyUses {
		if l.config.Contracts[use.name] == nil {
			l.reportUnknown(use.at, use.subject, subject{"contract", use.name}, maps.Keys(l.config.Contracts))
		}
	}
	ports := make(map[string]bool, len(l.config.Ports))
	for _, port := range l.config.Ports {
		ports[port.Name] = true
	}
	l.config.Connections = slices.DeleteFunc(l.config.Connections, func(c Connection) (drop bool) {
		var blamed Position // the leaves of a range share one
		for d := range c.Ends {
			for _, end := range c.Side(Direction(d)) {
				if !ports[end.Port] && end.At != blamed {
					l.reportUnknown(end.At, subject{"connection", c.Name}, subject{"port", end.Port}, maps.Keys(ports))
					blamed, drop = end.At, true
				}
			}
		}
		return drop
	})
}
