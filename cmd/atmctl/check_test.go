package main

import (
	"os"
	"path/filepath"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/daemontest"
)

func TestCheck(t *testing.T) {
	atmctl(t, "check", "../../configs/edge.yaml").want(t, 0, "ok: 3 ports, 7 contracts, 997 connections", "")
	checked := decodeJSON[checkedConfig](t, atmctl(t, "check", "--json", "../../configs/edge.yaml").stdout)
	if got := checked.Connections[0].AToB.Contract.PCR; got != 23585 {
		t.Errorf("10Mbit/s is %d cells/s", got)
	}

	file := filepath.Join(t.TempDir(), "\x1b[2J")
	atmctl(t, "check", file).want(t, 1, "", `\x1b[2J": no such file`)
	if err := os.WriteFile(file, []byte(edge+"  low: {a: west/0/5, b: east/0/32}"), 0o600); err != nil {
		t.Fatal(err)
	}
	atmctl(t, "check", file).want(t, 0, "ok", `:11:12: warning: connection "low"`)
	if err := os.WriteFile(file, []byte(edge+"  twin: {a: west/10, b: east/1}"), 0o600); err != nil {
		t.Fatal(err)
	}
	atmctl(t, "check", file).want(t, 1, "", "choose a free endpoint\n1 problem found\n")
	if failure := decodeJSON[api.Error](t, atmctl(t, "check", "--json", file).stderr); failure.Problems.List[0].Line != 11 {
		t.Errorf("got %+v", failure)
	}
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
