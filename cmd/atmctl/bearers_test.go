package main

import (
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

func TestShowBearers(t *testing.T) {
	d, backend, cli := startDaemon(t, daemontest.Ports+`aal2_paths:
  iub: {at: west/0/40, contract: {category: cbr, pcr: 5000}}
  out: {at: east/0/50, timer_cu: 0}
connections:
  talk: {a: west/0/40/8-9, b: east/0/50/18-19, bit_rate: 64kbit/s}
  pbx:  {a: west/1/32, b: east/1/32, aal1: {timeslots: 4, partial_fill: 20, cdvt: 10ms}}
  tail: {a: {satop: {local: 10.0.0.1:7000, remote: 10.0.0.2:7000}}, b: east/1/33, aal1: e1}
`)
	path, voice := hal.Endpoint{Port: "west", VCI: 40}, make([]byte, aal.VoiceOctets)
	backend.Receive("west", aal.Cells(path, aal.Multiplex(aal.Packet{CID: 9, Payload: voice}, aal.Packet{CID: 10, Payload: voice})...)...)
	backend.Receive("west", aal.Cells(hal.Endpoint{VPI: 1, VCI: 32}, aal.Payload{0x17}, aal.Payload{0x3a}, aal.Payload{0x4e})...)
	for _, row := range []string{
		"iub west/0/40 cbr.1 1ms 2 137600 1880000 2 0 0 0 - unknown_cid=1\nout east/0/50 unpoliced 0s 2 137600 - 0 0 1 0 91% -\n",
		"talk west/0/40/8-9 east/0/50/18-19 64000 1 40 0\ntalk east/0/50/18-19 west/0/40/8-9 64000 0 0 0\n",
		"pbx west/1/32 east/1/32 4x64,fill=20 1600 3 0 lost_cells=1,seq_errors=1\n",
		"tail east/1/33 satop e1 5447 0 0 -\n",
		"tail satop 10.0.0.1:7000 10.0.0.2:7000 up 0 0 0 -\n",
	} {
		cli("show", "bearers").want(t, 0, row, "")
	}
	if found := decodeJSON[[]api.Bearer](t, cli("show", "bearers", "--at", "east/0", "--members", "--json").stdout); len(found) != 3 || found[2].A != "west/0/40/9" {
		t.Errorf("got %+v", found)
	}
	cli("show", "bearers", "x*").want(t, 0, "no bearers\n", "")
	cli("show", "bearers", "tlak").want(t, 1, "", `there is no bearer "tlak"`)
	cli("show", "connections", "talk").want(t, 1, "", `"talk" is a bearer`)
	cli("check", d.File).want(t, 0, "1 connection, 2 AAL2 paths, 2 AAL2 channels, 1 termination\n", "")

	backend.Receive("west", cell.OAM(path, hal.EndToEnd, cell.AIS, cell.DefectFields(hal.Location{})))
	cli("show", "alarms").want(t, 0, "iub", "")
}
