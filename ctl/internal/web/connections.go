package web

import (
	"slices"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/apiserver"
)

// connectionRow is a connection, as seen in the direction that has most to tell.
type connectionRow struct {
	api.Connection
	Direction int
	Contract  api.Contract
	Rates     [2]api.Rates
	Now       api.Rates // of Direction
	Known     bool      // whether the rates are
	Counted   bool      // whether its ports see cells at all
	Violating float64   // cells a second, both ways
	Violated  uint64    // cells ever
}

func (o *observer) connectionRows(survey *apiserver.Survey, rows []apiserver.Row) (described []connectionRow) {
	for _, c := range survey.Describe(rows) {
		row := connectionRow{
			Connection: c.Connection, Contract: c.AToB.Contract, Rates: c.Rates, Known: survey.Seconds > 0,
			Counted: o.seesCells(c.A), Violating: c.Violations[0] + c.Violations[1], Violated: c.Violated,
		}
		if c.Violations[1] > c.Violations[0] || row.Violating == 0 && c.Rates[1].Received > c.Rates[0].Received {
			row.Direction, row.Contract = 1, c.BToA.Contract
		}
		row.Now = c.Rates[row.Direction]
		described = append(described, row)
	}
	return described
}

// seesCells is false for an endpoint on a card that only passes frames.
func (o *observer) seesCells(endpoint string) bool {
	span, _ := config.ParseSpan(endpoint) // it is one of ours
	return !slices.ContainsFunc(o.ports.value, func(p portRow) bool { return p.Name == span.Port && p.Counters == nil })
}

type connectionPage struct {
	list[connectionRow]
	Survey *apiserver.Survey
}

func (o *observer) connectionList(q query) (any, error) {
	survey, err := o.surveyed()
	if err != nil {
		return nil, err
	}
	order := apiserver.Order(q.Order)
	if order != apiserver.BusiestFirst && order != apiserver.AsConfigured {
		order = apiserver.WorstFirst
	}
	rows, pager := paginate(survey.Search(q.Search, order), q)
	return connectionPage{list[connectionRow]{o.connectionRows(survey, rows), pager}, survey}, nil
}

// connectionDetail is one VPC or VCC.
type connectionDetail struct {
	*api.Connection
	Plots  []plot
	Alarms []api.Alarm
}

func (o *observer) connection(q query) (any, error) {
	detail, err := o.watchConnection(q.At)
	if detail == nil {
		return nil, err
	}
	for _, alarm := range o.alarms.value.Alarms {
		if alarm.Connection == detail.Name && len(detail.Alarms) < pageSize && detail.endsIn(alarm.At) {
			detail.Alarms = append(detail.Alarms, alarm)
		}
	}
	return detail, nil
}

// watchConnection returns nil if there is none at an endpoint.
func (o *observer) watchConnection(at string) (*connectionDetail, error) {
	c, err := o.views.Connection(at)
	if c == nil || err != nil {
		return nil, err
	}
	far := c.B
	if far == "" {
		far = plural(float64(len(c.Leaves)), "leaf end")
	}
	return &connectionDetail{Connection: c, Plots: o.plots(c.A+" "+far, c.A, far, c.AToB, c.BToA)}, nil
}

func (o *observer) plots(key, a, b string, aToB, bToA api.Flow) []plot {
	h := o.watch(key, aToB, bToA)
	return []plot{newPlot(a+" → "+b, aToB, h, 0), newPlot(b+" → "+a, bToA, h, 1)}
}

// endsIn tells this VCC's alarms from those of the others in its range.
func (c *connectionDetail) endsIn(at string) bool {
	span, err := config.ParseSpan(at)
	return err == nil && slices.ContainsFunc(append([]string{c.A, c.B}, c.Leaves...), func(endpoint string) bool {
		end, _ := config.ParseSpan(endpoint) // an empty B is on no port
		return end.Path() == span.Path() && span.VCI <= end.VCI && end.VCI <= span.LastVCI
	})
}
