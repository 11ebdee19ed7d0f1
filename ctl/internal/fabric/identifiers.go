package fabric

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"sort"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// claim is the hold that one end of a connection has on its identifiers.
type claim struct {
	connection *config.Connection
	direction  config.Direction // of the cells that enter at this end
	isAAL2Path bool
	leaf       uint16 // which of the leaves, if the end is one
	firstFlow  int    // the plan numbers its flows in the order of the files
}

func (c claim) end() *config.End { return &c.connection.Side(c.direction)[c.leaf] }

// farEnd is where the cells that leave by this end come from. For a root it is
// b, which has no endpoint and passes no cell.
func (c claim) farEnd() *config.End { return &c.connection.Ends[c.direction.Reverse()] }

var directions = [...]config.Direction{config.AToB, config.BToA}

// allClaims yields the claims in the order of the files, and then those of the
// VCCs that end here.
func (p *Plan) allClaims() iter.Seq[claim] {
	return func(yield func(claim) bool) {
		flows := 0
		for i := range p.Config.Connections {
			connection := &p.Config.Connections[i]
			for _, direction := range directions {
				for leaf := range connection.Side(direction) {
					if !yield(claim{connection, direction, false, uint16(leaf), flows}) {
						return
					}
					flows += connection.Len()
				}
			}
		}
		for i := range p.Config.Bearers {
			if b := &p.Config.Bearers[i]; !b.IsChannel() {
				if !yield(claim{&b.Connection, b.Directions()[0], b.IsAAL2Path(), 0, flows}) {
					return
				}
				flows++
			}
		}
	}
}

// owner names the claim's holder at the start of a message.
func (c claim) owner() string {
	if c.isAAL2Path {
		return fmt.Sprintf("AAL2 path %q", c.connection.Name)
	}
	return fmt.Sprintf("connection %q", c.connection.Name)
}

func (p *Plan) claimIdentifiers(problems *config.Problems) {
	var paths []hal.Endpoint // so that problems come in a steady order
	for c := range p.allClaims() {
		path := c.end().Path()
		held := p.claims[path]
		if held == nil {
			paths = append(paths, path)
		}
		p.claims[path] = append(held, c)
		p.flows += c.end().Len()
	}
	for _, path := range paths {
		claims := p.claims[path]
		slices.SortFunc(claims, func(a, b claim) int {
			return cmp.Or(cmp.Compare(a.end().VCI, b.end().VCI), cmp.Compare(a.firstFlow, b.firstFlow))
		})
		reportOverlaps(claims, problems)
	}
}

// reportOverlaps sweeps the sorted claims of one path. A VPC sorts first, and
// reaches over all the rest.
func reportOverlaps(claims []claim, problems *config.Problems) {
	furthest := claims[0]
	for _, c := range claims[1:] {
		switch {
		case furthest.end().IsPath() && !c.end().IsPath():
			problems.Addf(c.end().At, "%s: %v lies inside the VPC %q (%s); use another VPI",
				c.owner(), c.end().Span, furthest.connection.Name, furthest.end().At.SeenFrom(c.end().At))
			continue
		case c.end().VCI <= furthest.end().LastVCI:
			reportShared(c.end().Endpoint, furthest, c, problems)
		}
		if c.end().LastVCI > furthest.end().LastVCI {
			furthest = c
		}
	}
}

// reportShared blames the claim that was written later.
func reportShared(shared hal.Endpoint, first, second claim, problems *config.Problems) {
	if first.firstFlow > second.firstFlow {
		first, second = second, first
	}
	at, name := second.end().At, second.connection.Name
	if first.connection == second.connection {
		which := "both"
		if first.connection.IsMultipoint() {
			which = "two"
		}
		problems.Addf(at, "connection %q: %s ends use %v; give each end its own endpoint", name, which, shared)
		return
	}
	if second.isAAL2Path && !first.isAAL2Path {
		problems.Addf(at, "%v is used both as an AAL2 path and by connection %q (%s); a VCC is switched whole, or by its channels",
			shared, first.connection.Name, first.end().At.SeenFrom(at))
		return
	}
	problems.Addf(at, "%s: %v is already used by %q (%s); choose a free endpoint",
		second.owner(), shared, first.connection.Name, first.end().At.SeenFrom(at))
}

// find returns the claim that holds an endpoint, and the endpoint's offset in it.
func (p *Plan) find(e hal.Endpoint) (c claim, offset int, found bool) {
	claims := p.claims[e.Path()]
	i := sort.Search(len(claims), func(i int) bool { return claims[i].end().LastVCI >= e.VCI })
	if i == len(claims) || claims[i].end().VCI > e.VCI {
		return claim{}, 0, false
	}
	return claims[i], int(e.VCI - claims[i].end().VCI), true
}
