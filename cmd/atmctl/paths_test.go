package main

import (
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/cell"
)

func TestMaintenanceCommands(t *testing.T) {
	a, b, c := startLab(t)
	c.ctl("block b 1").want(t, 0, "b 1 west/2 blocked remote 1 5000 5000 50000 blocked locally\n", "")
	b.ctl("show paths").want(t, 0, "blocked remotely", "")
	a.ctl("call place --from 1001 --to 3001").want(t, 1, "released", "cause")
	a.ctl("call place --from 1001 --to 3001 --test").want(t, 0, "answered 1001 3001", "")
	c.ctl("unblock b").want(t, 0, "b 1 west/2 available remote 2", "")
	b.ctl("reset c 1 33").want(t, 0, "c 1 east/2 available local 1 ", "")
	a.await("show calls --json", `"total":1,`)
	b.ctl("reset c --remote-sid 7").want(t, 0, "c 1 east/2 available local 1 ", "")
	b.ctl("reset c").want(t, 0, "c 1 east/2 available", "")
	a.AwaitLog("permanent=backup")
	a.await("show calls --state answered", "backup")
}

func TestAlarmTakesAnIdlePathOutOfService(t *testing.T) {
	a, b, _ := startLab(t)
	a.reconfigure("  permanent_calls:", "  x-permanent_calls:").want(t, 0, "applied", "")
	b.await("show calls --json", `"total":0,`)
	path := hal.Endpoint{Port: "east", VPI: 2}
	b.backend.Receive("east", cell.OAM(path, hal.EndToEnd, cell.AIS, cell.DefectFields(hal.LocationOf("far"))))
	b.await("show paths", "east/2 failed")
	b.wantMetrics(`atm_signalling_path_failed{peer="c",vpci="1"} 1`)
	a.ctl("call place --from 1001 --to 3001").want(t, 1, "released", "cause 38")
	b.backend.Advance(model.Clock(3 * time.Second))
	b.await("show paths", "east/2 available")
	a.ctl("call place --from 1001 --to 3001").want(t, 0, "answered", "")
}
