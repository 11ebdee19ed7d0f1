package web

import (
	"slices"

	"atmswitch/ctl/api"
)

// linkPage is the ways to peers. Its one pager turns the pages of all four lists together.
type linkPage struct {
	Links     []api.Link
	Paths     []api.Path
	Circuits  []api.Circuits
	AAL2Paths []api.ALCAPPath
	Pager     pager // of the longest
}

func (o *observer) linkList(q query) (any, error) {
	runner := o.views.Runner
	links := faultsFirst(runner.Links(), q, func(l api.Link) []string { return slices.Concat([]string{l.State, l.Name}, l.Reachable, l.Unreachable) })
	paths := faultsFirst(runner.Paths(), q, func(p api.Path) []string { return []string{p.State, p.Peer, p.At} })
	circuits := faultsFirst(runner.Circuits(), q, func(c api.Circuits) []string { return []string{c.State, c.Peer} })
	aal2Paths := faultsFirst(runner.AAL2Paths(), q, func(p api.ALCAPPath) []string { return []string{p.State, p.Peer, p.At} })
	_, p := paginate(make([]struct{}, max(len(links), len(paths), len(circuits), len(aal2Paths))), q)
	return linkPage{within(links, p), within(paths, p), within(circuits, p), within(aal2Paths, p), p}, nil
}

// faultsFirst lists the rows that match a search. words gives a row's state, and then its names.
func faultsFirst[T any](rows []T, q query, words func(T) []string) []T {
	var faulty, sound []T
	for _, row := range rows {
		switch words := words(row); {
		case !q.containsAny(words...):
		case tone(words[0]) == "good":
			sound = append(sound, row)
		default:
			faulty = append(faulty, row)
		}
	}
	return append(faulty, sound...)
}

func within[T any](rows []T, p pager) []T {
	return rows[min(p.From-1, len(rows)):min(p.To, len(rows))]
}
