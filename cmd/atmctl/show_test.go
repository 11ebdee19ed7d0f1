package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/wire/cell"
)

func TestShow(t *testing.T) {
	_, backend, cli := startDaemon(t, edge)
	backend.Receive("west", cell.Cell{VCI: 100}, cell.Cell{VCI: 100}, cell.Cell{VPI: 5, VCI: 40}, cell.Cell{VPI: 5, VCI: 12031}, cell.Cell{VCI: 99})
	cli("show", "ports").want(t, 0, " 1000 1000 353207 5 0 0 2 model vp,upc,oam,multipoint,aal,counters unknown_connection=1\n", "")
	cli("show", "connections").want(t, 0, "mgmt west/0/100 east/0/200 voice on 2 1 0 1 0 pcr=1 -\nmgmt east/0/200 west/0/100 voice on 0 0 0 0 0 - -\n", "")
	cli("show", "connections", "block").want(t, 0, "block west/5/32-12031 east/6/1032-13031 unpoliced on 2 2 ", "")
	cli("show", "connections", "--at", "east/6/1040").want(t, 0, "block west/5/40 east/6/1040 unpoliced on 1 1 ", "")
	cli("show", "connections", "--members").want(t, 0, "block", "showing 1 to 1000 of 12012; for more use --offset 1000 or --all\n")
	if ports := decodeJSON[[]api.Port](t, cli("show", "ports", "--json").stdout); !ports[1].Up || ports[1].Counters.Received != 5 {
		t.Errorf("got %+v", ports)
	}
}

func TestSelectConnections(t *testing.T) {
	_, _, cli := startDaemon(t, edge)
	for args, want := range map[string][]string{
		"d* mgmt":                            {"west/0/100", "west/10"},
		"--at west":                          {"west/0/100", "west/10", "west/5/32-12031"},
		"--at east/20/77":                    {"west/10"},
		"--at west/5/1-33 --members":         {"west/5/32", "west/5/33"},
		"--at east/9/40-43":                  {"east/9/32-33", "east/9/40-41"},
		"--at east/9/35-47":                  {"east/9/32-41"},
		"--at west/77":                       nil,
		"--members --offset 12001 --limit 2": {"west/5/12031", "east/9/32"},
		"--offset 99":                        nil,
	} {
		page := decodeJSON[api.ConnectionPage](t, cli(strings.Fields("show connections --json "+args)...).stdout)
		var got []string
		for _, c := range page.Connections {
			got = append(got, c.A)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", args, got, want)
		}
	}
	page := decodeJSON[api.ConnectionPage](t, cli("show", "connections", "block", "--members", "--all", "--json").stdout)
	if len(page.Connections) != 12000 || page.Total != 12000 || page.Connections[api.MaxLimit].A != "west/5/10032" {
		t.Errorf("--all gave %d of %d", len(page.Connections), page.Total)
	}
}

func TestManyCallsComeInPages(t *testing.T) {
	const count = api.MaxLimit + 7
	var text strings.Builder
	records := filepath.Join(t.TempDir(), "records")
	fmt.Fprintf(&text, "%ssignalling:\n  call_records: %s\n  subscribers: {1: {at: west/1}, 2: {at: east/1}}\n  permanent_calls:\n", daemontest.Ports, records)
	for i := range count {
		fmt.Fprintf(&text, "    p%d: {from: 1, to: 2}\n", i)
	}
	d, _, cli := startDaemon(t, text.String())
	cli("call", "release", "3").want(t, 0, "3 released", "")
	page := decodeJSON[api.CallPage](t, cli("show", "calls", "--json", "--all", "--after", "3").stdout)
	for i, c := range page.Calls {
		if c.ID != api.CallID(i+4) || c.AToB.Counters == nil {
			t.Fatalf("row %d is %+v", i, c)
		}
	}
	d.Stop()
	written, _ := os.ReadFile(records)
	if record := decodeJSON[api.Call](t, string(written)); len(page.Calls) < count-3 || record.ID != 3 || record.Cause != 16 {
		t.Errorf("%d rows, and the record %s", len(page.Calls), written)
	}
}
