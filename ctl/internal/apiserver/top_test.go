package apiserver

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
)

func TestRankPutsViolatorsFirstAndLeavesOutTheIdle(t *testing.T) {
	before := &sample{at: time.Unix(0, 0)}
	after := &sample{at: time.Unix(2, 0)}
	add := func(name string, conformance hal.Conformance, counters hal.Counters) {
		contract := &config.Contract{Contract: hal.Contract{Conformance: conformance}}
		c := &config.Connection{Name: name, Ends: [2]config.End{{Contract: contract}, {Contract: contract}}}
		earlier := tally{forwarded: 7, discarded: 5000, violations: 5000}
		later := tallyOf(&counters, contract)
		later.add(earlier)
		before.tallies, after.tallies = append(before.tallies, earlier, earlier), append(after.tallies, earlier, later)
		after.parts = append(after.parts, fabric.Whole(c))
	}
	add("idle", hal.CBR1, hal.Counters{})
	add("cut off", hal.CBR1, hal.Counters{Discarded: [hal.ReasonCount]hal.ByCLP{hal.ReasonPortDown: {500}}})
	add("always tagged", hal.UBR2, hal.Counters{Forwarded: hal.ByCLP{1000}, Tagged: 1000})
	add("tagged", hal.VBR3, hal.Counters{Forwarded: hal.ByCLP{100}, Tagged: 2})
	add("monitored", hal.CBR1, hal.Counters{Forwarded: hal.ByCLP{10}, Noncompliant: [hal.ReasonCount]uint64{hal.ReasonPCR: 4}})
	add("policed", hal.CBR1, hal.Counters{Discarded: [hal.ReasonCount]hal.ByCLP{hal.ReasonPCR: {2, 4}}})

	top := rank(before, after, api.Query{Limit: 4})
	var got []string
	for _, flow := range top.Flows {
		got = append(got, fmt.Sprint(flow.Name, " ", flow.Direction, " ", flow.Received))
	}
	want := []string{"policed b_to_a 3", "monitored b_to_a 5", "tagged b_to_a 50", "always tagged b_to_a 500"}
	if !slices.Equal(got, want) || top.Active != 5 || top.Total.Discarded != 253 {
		t.Errorf("got %q of %+v, want %q", got, top, want)
	}
}
