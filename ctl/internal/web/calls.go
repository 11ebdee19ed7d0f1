package web

import (
	"fmt"
	"slices"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/call"
)

type callPage struct {
	list[api.Call]
	States []string
}

func (o *observer) callList(q query) (any, error) {
	ids := o.views.Runner.Search(q.Search, q.Only)
	if q.Order != "oldest" {
		slices.Reverse(ids)
	}
	var page callPage
	for state := range call.Released {
		page.States = append(page.States, state.String())
	}
	var err error
	ids, page.Pager = paginate(ids, q)
	page.Rows, err = o.views.Calls(ids...)
	return page, err
}

type callDetail struct {
	api.Call
	Plots []plot // none until it has cells of its own
}

func (o *observer) call(q query) (any, error) {
	calls, err := o.views.Calls(q.ID)
	if len(calls) == 0 {
		return nil, err
	}
	c := callDetail{Call: calls[0]}
	if c.AToB.Counters != nil {
		c.Plots = o.plots(fmt.Sprint("call ", c.ID), c.A, c.B, c.AToB, c.BToA)
	}
	return c, nil
}
