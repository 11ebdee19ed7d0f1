package ctl_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl"
	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/describe"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/aal"
)

const addresses = "local: 10.0.0.1:5004, remote: 10.0.0.2:6004"

func TestBearerMistakes(t *testing.T) {
	const path = "\naal2_paths: {p: {at: west/0/40, contract: {category: cbr, pcr: 365}}}"
	for _, test := range [][2]string{
		{"c: {a: west/0/40/7, b: east/0/40/8}", `f:5:10: connection "c": a "west/0/40/7" has the reserved CID 7; use 8 to 255`},
		{"c: {a: west/0/40/8, b: east/0/40/0}", `f:5:26: connection "c": b "east/0/40/0" has the reserved CID 0`},
		{"c: {a: west/0/40/256, b: east/0/40/8}", `f:5:10: connection "c": a "west/0/40/256" has a CID that is out of range; use 8 to 255`},
		{"c: {a: west/0/40/8, b: east/0/40}", `f:5:26: connection "c": "west/0/40/8" and "east/0/40" join an AAL2 channel to something else`},
		{"c: {a: west/0/40/8-9, b: east/0/40/8}", `f:5:28: connection "c": a has 2 CIDs and b has 1`},
		{"c: {a: west/0/40-41/8, b: east/0/40/8}", `f:5:10: connection "c": a "west/0/40-41/8" has a range of VCIs`},
		{"c: {a: wset/0/40/8, b: east/0/40/8}", `f:5:10: connection "c": unknown port "wset"`},
		{"c: {a: west/0/40/8, b: west/0/40/8}", `f:5:26: connection "c": both ends use west/0/40/8`},
		{"c: {a: west/0/40/8, b: east/0/40/8}\n  d: {a: west/0/41/8, b: east/0/40/8}", `f:6:26: connection "d": east/0/40/8 is already used by "c" (line 5)`},
		{"c: {a: west/0/40/8, b: east/0/40/8}\n  d: {a: west/0/40, b: east/0/41}", `f:5:10: west/0/40 is used both as an AAL2 path and by connection "d" (line 6)`},
		{"c: {a: west/0, b: east/1}" + path, `f:6:22: AAL2 path "p": west/0/40 lies inside the VPC "c" (line 5)`},
		{"c: {a: west/0/40/8-9, b: east/0/40/8-9, bit_rate: 64kbit/s}" + path, `f:5:10: connection "c": AAL2 path "p" (line 6) cannot carry it: its channels would take 137600 bit/s with their headers, and its 365 cells/s hold 137240`},
		{"c: {a: west/0/40/8, b: east/0/40/8, bit_rate: 130Mbit/s}", `f:5:10: connection "c": AAL2 path "west/0/40" (line 5) cannot carry it`},
		{"c: {a: west/0/40/8, b: east/0/40/8, bit_rate: 64000}", `f:5:49: connection "c": bit_rate "64000" needs a unit`},
		{"c: {a: west/0/40/8, b: east/0/40/8, upc: off}", `f:5:44: connection "c": upc does not apply: an AAL2 channel takes a bit_rate`},
		{"c: {a: west/0/40, b: east/0/40, bit_rate: 1kbit/s}", `f:5:45: connection "c": bit_rate is for AAL2 channels`},
		{"\naal2_paths: {p: {at: west/0/40, max_packet: 50}}", `f:6:45: AAL2 path "p": max_packet "50" is not a size that AAL2 has; use 45 or 64`},
		{"\naal2_paths: {p: {at: west/0}}", `f:6:22: AAL2 path "p": at "west/0" is not one VCC`},
		{"\naal2_paths: {p: {at: west/0/40}, q: {at: west/0/40}}", `f:6:42: AAL2 path "q": west/0/40 is already used by "p"`},
		{"c: {a: west/1, b: east/1, aal1: e1}", `f:5:35: connection "c": aal1 is for VCCs`},
		{"c: {a: west/1/32, b: east/1/32, aal1: e2}", `f:5:41: connection "c": aal1 "e2" is unknown; write e1`},
		{"c: {a: west/1/32, b: east/1/32, aal1: 33}", `f:5:41: connection "c": aal1 "33" is out of range; use 1 to 32`},
		{"c: {a: west/1/32, b: east/1/32, aal1: {timeslots: 4, partial_fill: 3}}", `f:5:70: connection "c": partial_fill "3" is out of range; use 4 to 47`},
		{"c: {a: west/1/32, b: east/1/32, aal1: {service: e1, pcr: 5000}}", `f:5:60: connection "c": pcr "5000" is out of range; use 5447 to`},
		{"c: {a: west/1/32-34, b: east/1/32-34, aal1: ds3}", `f:5:10: connection "c": port "west" (line 2) is overbooked`},
		{"c: {a: west/1/32, b: {satop: {" + addresses + "}}}", `f:5:6: connection "c": aal1 is missing`},
		{"c: {a: west/1/32, aal1: 2, b: {rtp: {" + addresses + "}}}", `f:5:39: connection "c": rtp does not apply: use one of rtp for`},
		{"c: {a: west/1/32, aal1: 24, b: {cesopsn: {packet_octets: 100, " + addresses + "}}}", `f:5:60: connection "c": packet_octets 100 is not whole frames`},
		{"c: {a: west/1/32/8-9, b: {rtp: {" + addresses + "}}}", `f:5:28: connection "c": a termination ends one VCC or one AAL2 channel`},
		{"c: {a: west/1/32/8, b: &r {rtp: {" + addresses + "}}}\n  d: {a: west/1/32/9, b: *r}", `f:5:26: connection "d": local 10.0.0.1:5004 belongs to connection "c"`},
	} {
		file := writeFile(t, daemontest.Ports+"connections:\n  "+test[0])
		_, err := ctl.Load(file)
		if got := strings.ReplaceAll(fmt.Sprint(err), file, "f"); !strings.HasPrefix(got, test[1]) || strings.Contains(got, "\n") {
			t.Errorf("%s\ngot  %s\nwant %s", test[0], got, test[1])
		}
	}
}

// The rates are those of af-vtoa-0078, and the sizes those of RFC 4553 and RFC 5086.
func TestACircuitFollowsFromItsService(t *testing.T) {
	for _, test := range []struct {
		aal1, format string
		pcr          hal.CellRate
		octets       uint16
	}{
		{"T1", "satop", 4107, 192}, {"e1", "satop", 5447, 256}, {"e3", "satop", 91407, 1024}, {"{service: ds3}", "satop", 118982, 1024},
		{"1", "rtp", 171, 160}, {"1", "cesopsn", 171, 64}, {"4x64", "cesopsn", 683, 128}, {"24 timeslots", "cesopsn", 4096, 192},
		{"{timeslots: 31, partial_fill: 47}", "cesopsn", 5291, 248}, {"{timeslots: 5, partial_fill: 30}", "cesopsn", 1334, 40},
	} {
		cfg, err := ctl.Load(writeFile(t, fmt.Sprintf("%sconnections: {c: {a: {%s: {%s}}, b: west/1/32, aal1: %s}}", daemontest.Ports, test.format, addresses, test.aal1)))
		if err != nil {
			t.Fatal(err)
		}
		if got := describe.Bearer(&cfg.Bearers[0]); got.Contract.PCR != test.pcr || got.Termination.PacketOctets != test.octets {
			t.Errorf("%+v: got %+v", test, got)
		}
	}
}

func TestPaddingIsWarnedOf(t *testing.T) {
	for timer, want := range map[string]int{"0": 1, "1ms": 0} {
		cfg, err := ctl.Load(writeFile(t, daemontest.Ports+"aal2_paths: {p: {at: west/0/40, contract: {category: cbr, pcr: 1900}, timer_cu: "+timer+"}}\n"+
			"connections: {c: {a: west/0/40/10-19, b: east/0/40/10-19, bit_rate: 64kbit/s}}"))
		if err != nil || cfg.Warnings.Count() != want {
			t.Errorf("timer_cu %s: got %v, %v", timer, cfg, err)
		}
	}
}

const bearers = daemontest.Ports + `aal2_paths:
  iub: {at: west/0/40, contract: {category: cbr, pcr: 5000}, timer_cu: 2ms}
connections:
  talk:  {a: west/0/40/8-9, b: east/0/50/18-19, bit_rate: 64kbit/s}
  phone: {a: west/0/40/10, b: {rtp: {` + addresses + `}}}
  line:  {a: west/1/32, b: east/1/32, aal1: {service: e1, dummy_cells: true}}
  tail:  {a: {cesopsn: {local: 10.0.0.1:7000, remote: 10.0.0.3:7000, packet_octets: 48}}, b: west/1/33, aal1: 4}
`

var iub = hal.Endpoint{Port: "west", VCI: 40}

func applyText(t *testing.T, d *daemontest.Daemon, text string) string {
	t.Helper()
	d.Configure("", text)
	difference, err := d.Apply(t.Context(), false)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%v set %d removed %d", difference.Changes, difference.FlowsSet, difference.FlowsRemoved)
}

func TestBearersOutlastARestartAndChangeByDifference(t *testing.T) {
	backend := model.New()
	d := daemontest.Start(t, backend, bearers)
	voice := bytes.Repeat([]byte{0x55}, aal.VoiceOctets)
	cells := aal.Cells(iub, aal.Multiplex(aal.Packet{CID: 9, Payload: voice}, aal.Packet{CID: 10, Payload: voice}, aal.Packet{CID: 99, Payload: voice})...)
	backend.Receive("west", cells[0])

	// One packet waits for Timer_CU, and another for its second half.
	d.Stop()
	d = daemontest.Start(t, backend, bearers)
	wantAll(t, d.Log(), "flows_set=0 flows_removed=0")
	backend.Receive("west", cells[1:]...)
	frames, datagrams := backend.Advance(model.Clock(time.Millisecond)), backend.Datagrams()
	if len(frames) != 1 || frames[0].Cells[0].Payload != aal.Multiplex(aal.Packet{CID: 19, Payload: voice})[0] {
		t.Errorf("sent %v", frames)
	}
	if len(datagrams) != 1 || datagrams[0].RemotePort != 6004 || !bytes.HasSuffix(datagrams[0].Payload, voice) {
		t.Errorf("sent %v", datagrams)
	}

	edited := strings.NewReplacer("2ms", "3ms", "aal1: 4", "aal1: 6", "64kbit/s", "32kbit/s").Replace(bearers)
	wantAll(t, applyText(t, d, edited), "{change aal2_path iub timer_cu 2ms -> 3ms}", "bit_rate 64000 -> 32000", "timeslots 4 -> 6", "set 7 removed 1")
	wantAll(t, d.Get("/metrics"),
		`atm_aal2_packets_total{connection="talk",direction="a_to_b",result="forwarded"} 1`,
		`atm_aal2_octets_total{connection="phone",direction="a_to_b"} 40`,
		`atm_aal2_path_errors_total{path="iub",reason="unknown_cid"} 1`,
		`atm_aal2_path_cells_total{path="iub",result="received"} 3`,
		`atm_aal2_path_sent_octets_total{path="east/0/50"} 43`,
		`atm_aal2_path_reserved_bytes_per_second{path="iub"} 17200`,
		`atm_aal1_errors_total{connection="line",direction="b_to_a",reason="lost_cells"} 0`,
		`atm_cells_received_total{clp="0",connection="tail",direction="b_to_a"} 0`,
		`atm_termination_datagrams_total{connection="phone",result="sent"} 1`,
		`atm_port_reserved_cells_per_second{direction="out",port="west"} 11471`)

	page, err := d.Bearers(t.Context(), api.Query{Names: []string{"talk"}, Members: true, Offset: 1})
	if err != nil || page.Total != 2 || page.Bearers[0].B != "east/0/50/19" || page.Bearers[0].AToB.Packets.Octets != 40 {
		t.Errorf("got %+v, %v", page, err)
	}
	wantAll(t, applyText(t, d, daemontest.Ports+"connections: {talk: {a: west/0/40, b: east/0/50}}"), "set 2 removed 9")
	if ports, _ := backend.Ports(); len(ports) != 2 {
		t.Errorf("ports are left: %v", ports)
	}
}

func TestAnApplyLeavesSignalledBearersAlone(t *testing.T) {
	backend := model.New()
	d := daemontest.Start(t, backend, bearers)
	shared := fabric.MediaPort(hal.Media{Local: netip.MustParseAddr("10.0.0.1"), Remote: netip.MustParseAddr("10.0.0.2")})
	own := fabric.MediaPort(hal.Media{Local: shared.Media.Local, Remote: netip.MustParseAddr("10.0.0.9")})
	on := func(cid hal.CID) hal.BearerEnd { return hal.BearerEnd{Endpoint: iub, CID: cid} }
	if err := backend.Apply(hal.Change{
		SetPorts:    []hal.Port{own},
		SetChannels: []hal.Channel{{In: on(100), Out: on(101)}},
		SetTerminations: []hal.Termination{
			{At: on(102), Port: shared.Name, LocalPort: 2, RemotePort: 2, PacketOctets: 40},
			{At: on(103), Port: own.Name, LocalPort: 4, RemotePort: 4, PacketOctets: 40},
		},
	}); err != nil {
		t.Fatal(err)
	}
	wantAll(t, applyText(t, d, bearers+"  more: {a: west/0/40/100, b: east/0/50/100}"), `:12:13: connection "more": west/0/40/100 is in use by a call`)
	wantAll(t, applyText(t, d, daemontest.Ports), "channels or terminations still use it")
	wantAll(t, applyText(t, d, daemontest.Ports+"aal2_paths: {iub: {at: west/0/40}}"), "set 1 removed 10")
	if err := backend.ReadChannelCounters([]hal.BearerEnd{on(100), on(102), on(103)}, make([]hal.ChannelCounters, 3)); err != nil {
		t.Error(err)
	}
}
