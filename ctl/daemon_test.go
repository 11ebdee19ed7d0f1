package ctl_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/cell"
)

// The model's clock stands still, so voice passes one cell, and video passes
// eleven of which the last nine are tagged.
var edge = strings.Replace(daemontest.Ports, "oc3", "oc48", 1) + `contracts:
  voice: {category: cbr, pcr: 1000, cdvt: 0}
  video: {category: nrt-vbr, conformance: vbr.3, pcr: 1000, scr: 100, mbs: 1, cdvt: 10ms}
connections:
  mgmt:  {a: west/0/100, b: east/0/200, contract: voice}
  dslam: {a: west/10, b: east/20, contract: video}
  block: {a: west/5/32-5031, b: east/6/32-5031, contract: voice, upc: monitor}
`

// send returns how many of a burst of cells are forwarded.
func send(backend *model.Switch, port string, c cell.Cell, count int) (forwarded int) {
	for _, frame := range backend.Receive(port, slices.Repeat([]cell.Cell{c}, count)...) {
		forwarded += len(frame.Cells)
	}
	return forwarded
}

// wantUndisturbed checks that a connection at west/0/100, which had one cell
// before, still has that count and its full bucket.
func wantUndisturbed(t *testing.T, d *daemontest.Daemon, backend *model.Switch, name string) {
	t.Helper()
	page, err := d.Connections(t.Context(), api.Query{Names: []string{name}})
	if err != nil {
		t.Fatal(err)
	}
	if got := page.Connections[0].AToB.Counters.Forwarded.Total; got != 1 {
		t.Errorf("%s has forwarded %d cells, want 1", name, got)
	}
	if send(backend, "west", cell.Cell{VCI: 100}, 1) != 0 {
		t.Errorf("%s has lost its bucket", name)
	}
}

func startWithOneCell(t *testing.T) (*daemontest.Daemon, *model.Switch) {
	backend := model.New()
	d := daemontest.Start(t, backend, edge)
	send(backend, "west", cell.Cell{VCI: 100}, 1)
	return d, backend
}

func TestMetrics(t *testing.T) {
	backend := model.New()
	d := daemontest.Start(t, backend, edge+`  'q"\': {a: west/1, b: east/1}`)
	send(backend, "east", cell.Cell{VCI: 200, CLP: 1}, 3)
	send(backend, "west", cell.Cell{VPI: 10, VCI: 77}, 15)
	send(backend, "west", cell.Cell{VPI: 5, VCI: 32}, 2)
	send(backend, "west", cell.Cell{VPI: 5, VCI: 5031}, 2)
	send(backend, "west", cell.Cell{VPI: 99, VCI: 99}, 1)
	d.Get("/healthz")
	wantAll(t, d.Get("/metrics"),
		`atm_cells_received_total{clp="1",connection="mgmt",direction="b_to_a"} 3`+"\n",
		`atm_cells_forwarded_total{clp="1",connection="mgmt",direction="b_to_a"} 1`+"\n",
		`atm_cells_discarded_total{clp="1",connection="mgmt",direction="b_to_a",reason="pcr"} 2`+"\n",
		`atm_cells_discarded_total{clp="0",connection="mgmt",direction="a_to_b",reason="pcr"} 0`+"\n",
		`atm_cells_tagged_total{connection="dslam",direction="a_to_b"} 9`+"\n",
		`atm_cells_forwarded_total{clp="0",connection="block",direction="a_to_b"} 4`+"\n",
		`atm_cells_noncompliant_total{connection="block",direction="a_to_b",reason="pcr"} 2`+"\n",
		`atm_cells_tagged_total{connection="q\"\\",direction="a_to_b"} 0`+"\n",
		`atm_port_cells_total{port="west",result="received"} 20`+"\n",
		`atm_port_cells_total{port="east",result="sent"} 15`+"\n",
		`atm_port_errors_total{port="west",reason="unknown_connection"} 1`+"\n",
		`atm_port_reserved_cells_per_second{direction="in",port="west"} 5.0011e+06`+"\n",
		`atm_port_up{port="west"} 1`,
		"atm_connections 5003\n",
	)

	d.Configure("metrics_connections: 1", edge)
	d.Hangup()
	d.AwaitLog("connections=5002")
	if page := d.Get("/metrics"); !strings.Contains(page, `"mgmt"`) || strings.Contains(page, `"dslam"`) {
		t.Errorf("with metrics_connections 1, got\n%s", page)
	}
}

func TestApplyByDifference(t *testing.T) {
	d, backend := startWithOneCell(t)
	d.Configure("", strings.NewReplacer(
		"mgmt:", "oam:", "32-5031", "32-5030", "scr: 100", "scr: 200", "out_label: 201", "out_label: 301",
	).Replace(edge)+"  new: {a: west/1, b: east/1}")
	want := []api.Change{
		{Action: "change", Kind: "port", Name: "east", Detail: "out_label 201 -> 301"},
		{Action: "change", Kind: "contract", Name: "video", Detail: "scr 100 -> 200"},
		{Action: "rename", Kind: "connection", Name: "oam", Detail: "was mgmt"},
		{Action: "change", Kind: "connection", Name: "block", Detail: "a west/5/32-5031 -> west/5/32-5030, b east/6/32-5031 -> east/6/32-5030"},
		{Action: "add", Kind: "connection", Name: "new", Detail: "west/1 <-> east/1"},
	}
	for _, dryRun := range []bool{true, false} {
		got, err := d.Apply(t.Context(), dryRun)
		if err != nil || !slices.Equal(got.Changes, want) || got.FlowsSet != 4 || got.FlowsRemoved != 2 || got.FlowsKept != 10_000 {
			t.Errorf("dry run %v: got %+v, %v", dryRun, got, err)
		}
		if inForce := send(backend, "west", cell.Cell{VPI: 1, VCI: 32}, 1) == 1; inForce == dryRun {
			t.Errorf("dry run %v: in force is %v", dryRun, inForce)
		}
	}
	wantUndisturbed(t, d, backend, "oam")
}

func TestLongDifferenceKeepsItsRemovals(t *testing.T) {
	d := daemontest.Start(t, model.New(), daemontest.Ports+"connections: {gone: {a: west/9, b: east/9}}")
	d.Configure("", manyVCCs(1200, 1))
	got, err := d.Apply(t.Context(), true)
	removal := api.Change{Action: "remove", Kind: "connection", Name: "gone", Detail: "west/9 <-> east/9"}
	if err != nil || len(got.Changes) != 1000 || got.Omitted != 202 || !slices.Contains(got.Changes, removal) {
		t.Errorf("got %d changes and %d more, %v", len(got.Changes), got.Omitted, err)
	}
}

func TestRefusedFileLeavesTheRunningOne(t *testing.T) {
	d, backend := startWithOneCell(t)
	d.Configure("name: other", daemontest.Ports)
	if _, err := d.Apply(t.Context(), true); err == nil {
		t.Error("a dry run accepted a new name")
	}
	wantAll(t, d.Get("/metrics"), "atm_config_last_apply_successful 1")
	_, err := d.Apply(t.Context(), false)
	wantAll(t, fmt.Sprint(err), `atmd.yaml:1:7: node: name cannot change from "atmswitch" to "other"`, "the running one stays in force")
	wantAll(t, d.Get("/metrics"), "atm_config_last_apply_successful 0")

	d.Configure("", "prots:")
	d.Hangup()
	d.AwaitLog(`atmd.yaml:2:1 problem="unknown key \"prots\"`)
	d.Get("/healthz")
	wantUndisturbed(t, d, backend, "mgmt")

	d.Configure("", edge)
	if got, err := d.Apply(t.Context(), false); err != nil || len(got.Changes) > 0 {
		t.Errorf("the first file again: got %+v, %v", got, err)
	}
	wantAll(t, d.Get("/metrics"), "atm_config_last_apply_successful 1")
}

// failingSwitch refuses changes on demand.
type failingSwitch struct {
	hal.Switch
	failing atomic.Bool
}

func (s *failingSwitch) Apply(change hal.Change) error {
	if s.failing.Load() {
		return hal.ErrFull
	}
	return s.Switch.Apply(change)
}

func TestBackEndRefusalLeavesTheRunningFile(t *testing.T) {
	backend := &failingSwitch{Switch: model.New()}
	d := daemontest.Start(t, backend, edge)
	d.Configure("", daemontest.Ports)
	backend.failing.Store(true)
	_, err := d.Apply(t.Context(), false)
	if _, refused := errors.AsType[*api.Error](err); !refused || !strings.Contains(err.Error(), "table full") {
		t.Errorf("got %v", err)
	}
	backend.failing.Store(false)
	if got, err := d.Apply(t.Context(), false); err != nil || got.FlowsRemoved != 10_004 {
		t.Errorf("second try: got %+v, %v", got, err)
	}
}

func TestRestartAdopts(t *testing.T) {
	first, backend := startWithOneCell(t)
	first.Stop()
	second := daemontest.Start(t, backend, strings.Replace(edge, "west/10,", "west/11,", 1))
	wantAll(t, second.Log(), "flows_kept=10002 flows_set=2 flows_removed=1")
	wantUndisturbed(t, second, backend, "mgmt")
}

func TestPortGoesDownAndComesUp(t *testing.T) {
	backend := model.New()
	backend.SetLink("eth2", false)
	d := daemontest.Start(t, backend, edge)
	d.AwaitLog(`msg="port down" port=east`)
	send(backend, "west", cell.Cell{VCI: 100}, 1)
	wantAll(t, d.Get("/metrics"), `atm_port_up{port="east"} 0`, `connection="mgmt",direction="a_to_b",reason="port_down"} 1`)
	backend.SetLink("eth2", true)
	d.AwaitLog(`msg="port up" port=east`)
}
