package fabric

import (
	"cmp"
	"errors"
	"slices"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// treeChanges lists the multipoint flows whose leaves differ from the plan's.
//
// A leaf's own way back is a multipoint flow with no leaves. So its OAM cells
// are heard, and yet its failure sends the root no AIS, which would take the
// connection away from every other leaf.
func (p *Plan) treeChanges(backend hal.Inspector) (set []hal.Tree, err error) {
	for c := range p.allClaims() {
		if !c.connection.IsMultipoint() {
			continue
		}
		tree := hal.Tree{Root: c.end().Endpoint}
		if c.direction == config.AToB {
			for i := range c.connection.Leaves {
				tree.Leaves = append(tree.Leaves, c.connection.Leaves[i].Endpoint)
			}
		}
		current, err := backend.Leaves(tree.Root)
		if err != nil && !errors.Is(err, hal.ErrNotFound) {
			return nil, err
		}
		slices.SortFunc(tree.Leaves, compareEndpoints)
		if !slices.Equal(slices.SortedFunc(slices.Values(current), compareEndpoints), tree.Leaves) {
			set = append(set, tree)
		}
	}
	return set, nil
}

func compareEndpoints(a, b hal.Endpoint) int {
	return cmp.Or(cmp.Compare(a.Port, b.Port), cmp.Compare(a.VPI, b.VPI), cmp.Compare(a.VCI, b.VCI))
}
