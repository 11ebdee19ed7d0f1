package apiserver

import (
	"net/http"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
	"atmswitch/internal/describe"
)

func (s *server) connections(r *http.Request) (any, error) {
	selected, err := parseSelection(r)
	if err != nil {
		return nil, err
	}
	page := api.ConnectionPage{Offset: selected.Offset, Connections: []api.Connection{}}
	err = s.fabric.Inspect(func(view fabric.View) error {
		if err := selected.check(view.Config); err != nil {
			return err
		}
		var parts []fabric.Part
		for part := range selected.rows(view.Config) {
			if page.Total++; page.Total > selected.Offset && len(parts) < selected.Limit {
				parts = append(parts, part)
			}
		}
		sums, err := view.Sum(parts)
		for i, part := range parts {
			page.Connections = append(page.Connections, describePart(part, &sums[i]))
		}
		return err
	})
	return page, err
}

func describePart(part fabric.Part, sums *[2]hal.Counters) api.Connection {
	c := describe.Connection(part.Connection)
	c.A, c.B, c.Count = part.Label(config.AToB), part.Label(config.BToA), part.Len
	c.AToB.Counters, c.BToA.Counters = describeCounters(&sums[config.AToB]), describeCounters(&sums[config.BToA])
	return c
}

func describeCounters(c *hal.Counters) *api.Counters {
	if c.Absent {
		return nil
	}
	described := &api.Counters{
		Received:       describeCells(c.Received()),
		Forwarded:      describeCells(c.Forwarded),
		Tagged:         c.Tagged,
		Discarded:      describeCells(c.AllDiscarded()),
		DiscardedBy:    map[string]api.Cells{},
		NoncompliantBy: map[string]uint64{},
		OAMReceived:    c.OAMReceived,
		OAMSent:        c.OAMSent,
	}
	for reason := range hal.ReasonCount {
		if cells := c.Discarded[reason]; cells.Total() > 0 {
			described.DiscardedBy[reason.String()] = describeCells(cells)
		}
		if count := c.Noncompliant[reason]; count > 0 {
			described.Noncompliant += count
			described.NoncompliantBy[reason.String()] = count
		}
	}
	return described
}

func describeCells(cells hal.ByCLP) api.Cells {
	return api.Cells{Total: cells.Total(), CLP0: cells[0], CLP1: cells[1]}
}
