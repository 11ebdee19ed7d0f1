package call

import (
	"maps"
	"slices"
	"strings"
)

// prefixes finds the longest prefix of an address with one look-up for each
// length, however many prefixes there are.
type prefixes[T any] struct {
	values  map[string]T
	lengths []int // longest first
}

func newPrefixes[T any](values map[string]T) prefixes[T] {
	p, shared := prefixes[T]{values: values}, true // a copy of many routes would slow every collection
	for written, value := range values {
		prefix := canonical(written)
		if prefix != written {
			if shared {
				p.values, shared = maps.Clone(values), false
			}
			delete(p.values, written)
			p.values[prefix] = value
		}
		if !slices.Contains(p.lengths, len(prefix)) {
			p.lengths = append(p.lengths, len(prefix))
		}
	}
	slices.Sort(p.lengths)
	slices.Reverse(p.lengths)
	return p
}

// match leaves out the empty prefix. The digits before an AESA's first dot are no number.
func (p *prefixes[T]) match(address string) (value T, ok bool) {
	shortest := max(1, strings.IndexByte(address, '.')+1)
	for _, length := range p.lengths {
		if length >= shortest && length <= len(address) {
			if value, ok = p.values[address[:length]]; ok {
				break
			}
		}
	}
	return value, ok
}

// longest is the value for the first of the addresses that has one, or else that of the empty prefix.
func (p *prefixes[T]) longest(addresses ...string) T {
	for _, address := range addresses {
		if value, ok := p.match(address); ok {
			return value
		}
	}
	return p.values[""]
}

// plan is the numbering plan.
type plan struct {
	routes, temporary prefixes[[]string]
	translations      prefixes[string]

	// Sorted, to tell whether more digits could lead somewhere.
	starts, numbers []string
}

func newPlan(c *Config) plan {
	starts := slices.AppendSeq(slices.Collect(maps.Keys(c.Routes)), maps.Keys(c.TemporaryRoutes))
	slices.Sort(starts)
	return plan{
		routes: newPrefixes(c.Routes), temporary: newPrefixes(c.TemporaryRoutes), translations: newPrefixes(c.Translations),
		starts:  slices.DeleteFunc(slices.Compact(starts), IsAESA),
		numbers: slices.DeleteFunc(slices.Sorted(maps.Keys(c.Subscribers)), IsAESA),
	}
}

// isPartial reports whether digits is the start of a longer prefix or number.
func (p *plan) isPartial(digits string) bool {
	return extends(p.starts, digits) || extends(p.numbers, digits)
}

func extends(sorted []string, digits string) bool {
	i, found := slices.BinarySearch(sorted, digits)
	if found {
		i++
	}
	return i < len(sorted) && strings.HasPrefix(sorted[i], digits)
}
