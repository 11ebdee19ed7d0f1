package web

import (
	"cmp"
	"slices"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/apiserver"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/signalling"
)

// How many rows of each list the overview has.
const (
	overviewPorts       = 6
	overviewConnections = 5
)

type overview struct {
	Concerns []concern

	In, Out rates // of all ports
	Known   bool  // whether those are
	Ports   []portRow

	Survey      *apiserver.Survey
	Connections []connectionRow
	First       *plot // of Connections[0], if it has cells

	Calls          int
	Links, LinksUp int
}

// concern is something that an operator should see to.
type concern struct{ Tone, Text, Link string }

func (o *observer) overview(query) (any, error) {
	survey, err := o.surveyed()
	if err != nil {
		return nil, err
	}
	ports, links, stats := o.loadedPorts(), o.views.Runner.Links(), o.views.Runner.Stats()
	ranked := survey.Search("", apiserver.WorstFirst)
	page := overview{
		Ports: ports[:min(len(ports), overviewPorts)], Survey: survey, Calls: stats.Calls,
		Connections: o.connectionRows(survey, ranked[:min(len(ranked), overviewConnections)]),
		Links:       len(links), LinksUp: count(links, func(l api.Link) bool { return l.State == "active" }),
	}
	for _, port := range ports {
		latest, known := port.history.latest()
		page.In.Received += latest[0].Received
		page.In.Tagged += latest[0].Tagged
		page.In.Discarded += latest[0].Discarded
		page.Out.Received += latest[1].Received
		page.Known = page.Known || known && port.Counters != nil
	}
	page.Concerns = o.concerns(page.Links-page.LinksUp, &stats)
	if survey.Active > 0 {
		first := page.Connections[0]
		detail, err := o.watchConnection(first.A)
		if err != nil {
			return nil, err
		}
		if detail != nil {
			page.First = &detail.Plots[first.Direction]
		}
	}
	return page, nil
}

// concerns lists the gravest first.
func (o *observer) concerns(linksDown int, stats *signalling.Stats) (concerns []concern) {
	add := func(n int, tone, noun, state, link string) {
		if n > 0 {
			concerns = append(concerns, concern{tone, plural(float64(n), noun) + " " + state, link})
		}
	}
	runner := o.views.Runner
	add(count(o.ports.value, portRow.failed), "bad", "port", "down", "ports")
	add(linksDown, "bad", "signalling link", "not active", "links")
	add(stats.PermanentCalls-stats.PermanentUp, "bad", "soft PVC", "not answered", "calls")
	for _, kind := range fabric.AlarmKinds {
		if kind != fabric.LineDown && kind != fabric.Shutdown {
			add(o.alarms.value.Counts[kind], tone(kind), alarmName(kind)+" alarm", "raised", "alarms?only="+kind)
		}
	}
	add(count(runner.Paths(), func(p api.Path) bool { return p.State != "available" })+
		count(runner.AAL2Paths(), func(p api.ALCAPPath) bool { return p.State != "available" }), "warn", "path", "taking no calls", "links")
	add(count(runner.Circuits(), func(c api.Circuits) bool { return c.State != "available" }), "warn", "circuit group", "taking no calls", "links")
	switch stats.Overload {
	case call.MildOverload:
		concerns = append(concerns, concern{"warn", "Signalling is overloaded: peers are asked to hold back", "calls"})
	case call.SevereOverload:
		concerns = append(concerns, concern{"bad", "Signalling is overloaded: new calls are refused", "calls"})
	}
	if !o.node().LastApplyOK {
		concerns = append(concerns, concern{"warn", "The last apply was refused: atmctl check says why", ""})
	}
	slices.SortStableFunc(concerns, func(a, b concern) int { return cmp.Compare(a.Tone, b.Tone) }) // bad before warn
	return concerns
}

func count[T any](items []T, holds func(T) bool) (n int) {
	for _, item := range items {
		if holds(item) {
			n++
		}
	}
	return n
}
