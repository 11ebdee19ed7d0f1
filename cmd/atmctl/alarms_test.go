package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"atmswitch/hal"
	"atmswitch/internal/daemontest"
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

func TestEveryLeafIsAdmitted(t *testing.T) {
	check := func(connection string) result {
		file := filepath.Join(t.TempDir(), "f")
		if err := os.WriteFile(file, []byte(daemontest.Ports+"connections: {tv: {"+connection+"}}"), 0o600); err != nil {
			t.Fatal(err)
		}
		return atmctl(t, "check", file)
	}
	const contract = ", contract: {category: cbr, pcr: 100000, cdvt: 5ms}"
	check("a: east/0/32, leaves: west/1/32-35"+contract).want(t, 1, "", "reserve 0 cells/s in and 400000 out")
	check("a: east/0/32, leaves: west/1/32-34"+contract).want(t, 0, "ok", "may send 1503 cells at once, and its buffer keeps 662")
	check("a: east/0/32, leaves: [west/1/32, west/1/32]").want(t, 1, "", "two ends use west/1/32")
}
