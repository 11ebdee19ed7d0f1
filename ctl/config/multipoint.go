package config

import "atmswitch/hal"

// maxLeaves is what the XDP dataplane holds in one tree.
const maxLeaves = 255

// closed passes no cell, and reserves nothing.
var closed = &Contract{Contract: hal.Contract{Conformance: hal.UBR1}}

// IsMultipoint reports whether c runs from a to its Leaves. Its b then has no Span.
func (c *Connection) IsMultipoint() bool { return c.Ends[BToA].Port == "" }

// Side returns the ends at which a direction's cells enter: a, b, or the leaves.
func (c *Connection) Side(d Direction) []End {
	if d == BToA && c.IsMultipoint() {
		return c.Leaves
	}
	return c.Ends[d : d+1]
}

// readOneWay closes the way back, where the connection has none.
func readOneWay(r record, c *Connection) {
	oneWay := r.get("leaves").given()
	if v := r.get("one_way"); read(v, &oneWay, parseBool) && !oneWay && r.get("leaves").given() {
		v.errorf("a connection with leaves is always one-way; leave one_way out")
	}
	if !oneWay {
		return
	}
	c.Ends[BToA].Contract = closed
	if back := r.get("b_to_a"); back.given() {
		back.errorf("this connection carries cells from a alone; leave b_to_a out")
	}
}

// readTree reads the root and the leaves, and reports whether they are sound. A
// range stands for a leaf at each of its VCIs.
func readTree(r record, c *Connection) bool {
	root, before := &c.Ends[AToB], r.loader.problems.Count()
	if !readEnd(r.need("a", "west/0/100"), root) {
		return false
	}
	if b := r.get("b"); b.given() {
		b.errorf("leaves take the place of b; keep one")
	}
	if root.Len() > 1 {
		r.get("a").errorf("the root %q is a range; give each root a connection of its own", root.Span)
	}
	for _, item := range r.get("leaves").items() {
		leaf := c.Ends[BToA]
		switch {
		case !readEnd(item, &leaf):
		case leaf.IsPath() != root.IsPath():
			item.errorf("%q and %q join a VP to a VC; give a VCI at the root and every leaf, or at none", root.Span, leaf.Span)
		case len(c.Leaves)+leaf.Len() > maxLeaves:
			item.errorf("there are more than %d leaves; let a switch further on copy the cells for some", maxLeaves)
			return false
		default:
			for span, offset := leaf.Span, 0; offset < span.Len(); offset++ {
				member := span.Member(offset)
				leaf.Span = Span{member, member.VCI}
				c.Leaves = append(c.Leaves, leaf)
			}
		}
	}
	return r.loader.problems.Count() == before
}
