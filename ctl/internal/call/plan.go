package call

import (
	"maps"
	"slices"
	"strings"
)

// plan is the numbering plan. Finding a route takes one look-up for each
// length of prefix, however many routes there are.
type plan struct {
	routes  map[string][]string
	lengths []int // of the prefixes, longest first

	// Sorted, to tell whether more digits could lead somewhere.
	prefixes, numbers []string
}

func newPlan(routes map[string][]string, subscribers map[string]Subscriber) plan {
	p := plan{routes: routes, prefixes: slices.Sorted(maps.Keys(routes)), numbers: slices.Sorted(maps.Keys(subscribers))}
	for _, prefix := range p.prefixes {
		if !slices.Contains(p.lengths, len(prefix)) {
			p.lengths = append(p.lengths, len(prefix))
		}
	}
	slices.Sort(p.lengths)
	slices.Reverse(p.lengths)
	return p
}

// route returns the peers of the longest prefix of digits.
func (p *plan) route(digits string) []string {
	for _, length := range p.lengths {
		if length > len(digits) {
			continue
		}
		if peers, ok := p.routes[digits[:length]]; ok {
			return peers
		}
	}
	return nil
}

// isPartial reports whether digits is the start of a longer prefix or number.
func (p *plan) isPartial(digits string) bool {
	return extends(p.prefixes, digits) || extends(p.numbers, digits)
}

func extends(sorted []string, digits string) bool {
	i, found := slices.BinarySearch(sorted, digits)
	if found {
		i++
	}
	return i < len(sorted) && strings.HasPrefix(sorted[i], digits)
}
