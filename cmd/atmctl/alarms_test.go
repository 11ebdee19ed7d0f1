package main

import (
	"strings"
	"testing"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

func TestAPathsAlarmNamesItsConnections(t *testing.T) {
	d, backend, ask := startDaemon(t, edge)
	ask("show", "alarms").want(t, 0, "no alarms", "")
	backend.Receive("west", cell.OAM(hal.Endpoint{VPI: 5}, hal.EndToEnd, cell.AIS, nil))
	ask("show", "alarms", "--at", "west/5").want(t, 0,
		"ais end-to-end west/5 - - 12000 -\nais end-to-end west/5/32-12031 block a 12000 of path west/5\n", "")
	d.Configure("", strings.Replace(edge, "b: east/20}", "b: east/20, shutdown: true, oam: {a: {end_point: true}}}", 1))
	ask("apply").want(t, 0, "shutdown false -> true, oam.a.end_point false -> true", "")
	ask("show", "alarms", "--alarm", "shutdown").want(t, 0, "in all: 2 shutdown", "")
	ask("ping", "block").want(t, 1, "", "name one, such as east/6/1032")
	ask("capture", "mgmt").want(t, 1, "", "capture is not supported")
}
