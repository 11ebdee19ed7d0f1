package testbed

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"atmswitch/ctl/api"
)

// Row is three switches, a - b - c, that signal over TCP. Subscribers 1001 (a
// path) and 1002 (access/0/101) are on Caller, and 3001 and 3002 (access/0/301)
// on Callee. From b to c there is room for 50,000 cells/s.
type Row struct {
	A, B, C        *Node
	Caller, Callee *Line
}

// StartRow returns once every path takes calls. The file of a gains whole
// sections, and indented keys of its signalling section.
func (b *Bed) StartRow(ctx context.Context, sections, signalling string) (Row, error) {
	r, err := b.newRow(sections, signalling)
	if err != nil {
		return r, err
	}
	for _, node := range []*Node{r.C, r.B, r.A} { // each finds the one that it connects to listening
		if err := node.Start(ctx); err != nil {
			return r, err
		}
	}
	return r, AwaitPaths(ctx, true, r.A, r.B, r.C)
}

func (b *Bed) newRow(sections, signalling string) (r Row, err error) {
	for i, node := range []**Node{&r.A, &r.B, &r.C} {
		if *node, err = b.NewNode("abc"[i : i+1]); err != nil {
			return r, err
		}
	}
	var failures [4]error
	var aEast, bWest, bEast, cWest TrunkEnd
	r.Caller, failures[0] = r.A.NewLine("access")
	r.Callee, failures[1] = r.C.NewLine("access")
	aEast, bWest, failures[2] = b.Trunk(r.A, r.B)
	bEast, cWest, failures[3] = b.Trunk(r.B, r.C)
	if err := errors.Join(failures[:]...); err != nil {
		return r, err
	}
	return r, errors.Join(
		r.A.Configure("point_code: 1", fmt.Sprintf(`ports: {access: {%s}, east: {%s}}
%ssignalling:
  links: {to-b: {transport: tcp, connect: %s}}
  peers: {b: {point_code: 2, links: to-b, paths: {1: {at: east/1}}}}
  routes: {default: b}
  subscribers: {1001: {at: access/1}, 1002: {at: access/0/101}}
%s`, r.Caller, aEast, sections, bWest.Address, signalling)),
		r.B.Configure("point_code: 2", fmt.Sprintf(`ports: {west: {%s}, east: {%s}}
signalling:
  links: {to-a: {transport: tcp, listen: %s}, to-c: {transport: tcp, connect: %s}}
  peers:
    a: {point_code: 1, links: to-a, paths: {1: {at: west/1}}}
    c: {point_code: 3, links: to-c, paths: {1: {at: east/2, bandwidth: 50000}}}
  routes: {3: c}`, bWest, bEast, bWest.Address, cWest.Address)),
		r.C.Configure("point_code: 3", fmt.Sprintf(`ports: {west: {%s}, access: {%s}}
signalling:
  links: {to-b: {transport: tcp, listen: %s}}
  peers: {b: {point_code: 2, links: to-b, paths: {1: {at: west/2}}}}
  subscribers: {3001: {at: access/3}, 3002: {at: access/0/301}}`, cWest, r.Callee, cWest.Address)))
}

// AwaitPaths waits until all of the nodes' paths take calls, or until none does.
func AwaitPaths(ctx context.Context, available bool, nodes ...*Node) error {
	return Await(ctx, "the paths to peers", func() (bool, error) {
		for _, node := range nodes {
			paths, err := node.Paths(ctx)
			if err != nil || slices.ContainsFunc(paths, func(p api.Path) bool { return (p.State == "available") != available }) {
				return false, err
			}
		}
		return true, nil
	})
}
