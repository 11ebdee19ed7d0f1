package ctl_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"atmswitch/ctl"
	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/model"
)

func TestSignallingMustFitTheRest(t *testing.T) {
	const start = "node: {point_code: 1}\n" + daemontest.Ports +
		"connections: {vp: {a: west/7, b: east/7}, vc: {a: west/0/40, b: east/1/40}}\nsignalling:\n"
	peer := func(path string) string {
		return "  links: {l: {connect: h}}\n  peers: {b: {point_code: 2, links: l, paths: {1: {" + path + "}}}}\n"
	}
	for _, test := range [][2]string{
		{peer("at: east/7"), `:8:56: path "b/1": east/7 lies inside the VPC "vp" (line 5)`},
		{peer("at: east/2") + "  subscribers: {1: {at: east/2/40}}", `:9:25: subscriber "1": east/2 is already used by path "b/1" (line 8)`},
		{"  subscribers: {1: {at: west/7/40}}", `:7:25: subscriber "1": west/7/40 lies inside the VPC "vp"`},
		{"  subscribers: {1: {at: west/0/40}}", `:7:25: subscriber "1": west/0/40 is already used by connection "vc" (line 5)`},
		{"  subscribers: {1: {at: west/0/41}, 2: {at: west/0/41}}", `:7:45: subscriber "2": west/0/41 is already used by subscriber "1"`},
		{"  links: {l: {transport: tcp}}", `:7:11: link "l": needs either connect or listen`},
		{"  links: {l: {listen: h}, m: {listen: h}}", `:7:27: link "m": link "l" listens there too`},
		{peer("at: east/1"), `warning: [:8:56: path "b/1": connection "vc" (line 5) has east/1/40, so a call fails if the peer assigns that`},
		{peer("at: west/1, bandwidth: oc12"), `warning: [:8:56: path "b/1": bandwidth 1412830 is more than the 353207 cells/s that port "west" admits]`},
		{peer("at: east/1, min_vci: 41") + "  subscribers: {1: {at: west/0}, 2: {at: west/0}, 3: {at: west/0/41}}", "warning: []"},
	} {
		file := filepath.Join(t.TempDir(), "f")
		if err := os.WriteFile(file, []byte(start+test[0]), 0o600); err != nil {
			t.Fatal(err)
		}
		cfg, err := ctl.Load(file)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint("warning: ", cfg.Warnings.List)
		}
		if got = strings.ReplaceAll(got, file, ""); !strings.HasPrefix(got, test[1]) || strings.Contains(got, "\n") {
			t.Errorf("got\n%s\nwant only\n%s", got, test[1])
		}
	}
}

// fussySwitch refuses every change of ports while fussy is set, although Check passes it.
type fussySwitch struct {
	*model.Switch
	fussy atomic.Bool
}

func (s *fussySwitch) Apply(c hal.Change) error {
	if s.fussy.Load() && len(c.SetPorts)+len(c.RemovePorts) > 0 {
		return hal.ErrUnsupported
	}
	return s.Switch.Apply(c)
}

// localExchange has calls between its own subscribers. West admits 353,207 cells/s.
const localExchange = daemontest.Ports + `contracts:
  third: {category: cbr, pcr: 117000}
signalling:
  subscribers:
    1: {at: west/1}
    2: {at: east/2}
    3: {at: west/3}
`

type exchangeTest struct {
	*testing.T
	*daemontest.Daemon
	backend *fussySwitch
}

func startExchange(t *testing.T, text string) exchangeTest {
	backend := &fussySwitch{Switch: model.New()}
	return exchangeTest{t, daemontest.Start(t, backend, text), backend}
}

func (x exchangeTest) place(from, to, contract, want string) {
	x.Helper()
	c, err := x.Place(x.Context(), api.CallOrder{From: from, To: to, Contract: contract})
	if got := fmt.Sprint(c.State, " ", c.Cause, " ", c.A, " ", c.B); err != nil || strings.TrimSpace(got) != want {
		x.Fatalf("got %q, %v; want %q", got, err, want)
	}
}

func (x exchangeTest) apply(text, wantError string) api.Difference {
	x.Helper()
	x.Configure("point_code: 1", text)
	d, err := x.Apply(x.Context(), false)
	if (err == nil) != (wantError == "") || !strings.Contains(fmt.Sprint(err), wantError) {
		x.Fatalf("apply gave %v; want %q", err, wantError)
	}
	return d
}

func (x exchangeTest) wantHeld(calls, flows int) {
	x.Helper()
	page, err := x.Calls(x.Context(), api.CallQuery{})
	found := 0
	if listed := x.backend.Flows(func(hal.Flow) { found++ }); err != nil || listed != nil || page.Total != calls || found != flows {
		x.Fatalf("%d calls and %d flows (%v, %v); want %d and %d", page.Total, found, err, listed, calls, flows)
	}
}

func TestCallsAndConnectionsShareThePorts(t *testing.T) {
	const first = "connections:\n  first: {a: west/1/32, b: east/0/32, contract: third}\n"
	x := startExchange(t, localExchange+first)
	x.place("1", "2", "third", "answered 0 west/1/33 east/2/32")
	x.place("1", "2", "third", "answered 0 west/1/34 east/2/33")
	x.place("1", "2", "third", "released 37")
	if ports, _ := x.Ports(t.Context()); ports[1].ReservedIn != 351_000 || ports[1].ReservedOut != 351_000 {
		t.Errorf("got %+v", ports[1])
	}

	const fourth = "  fourth: {a: west/0/40, b: east/0/40, contract: third}"
	x.apply(localExchange+first+fourth, `:3:3: port "west" would be overbooked: with the calls that are up it reserves 468000`)
	x.apply(localExchange+first+"  thief: {a: west/1/34, b: east/0/40}", `connection "thief": west/1/34 is in use by call 2`)
	x.wantHeld(2, 6)
	if _, err := x.Release(t.Context(), 1, 16); err != nil {
		t.Fatal(err)
	}
	x.apply(localExchange+first+fourth, "")
	x.place("1", "2", "third", "released 37")
	x.wantHeld(1, 6)
}

func TestApplyHandsOverWhatReleasedCallsHad(t *testing.T) {
	x := startExchange(t, localExchange)
	x.place("1", "2", "third", "answered 0 west/1/32 east/2/32")
	x.place("3", "1", "third", "answered 0 west/3/32 west/1/33")

	withoutTwo := strings.Replace(localExchange, "    2: {at: east/2}\n", "", 1)
	d := x.apply(withoutTwo+"connections: {heir: {a: west/1/32, b: east/2/32, contract: third}}", "")
	if d.CallsReleased != 1 || d.Changes[1] != (api.Change{Action: "remove", Kind: "subscriber", Name: "2"}) {
		t.Errorf("got %+v", d)
	}
	x.wantHeld(1, 4)
	x.AwaitLog(`msg="call record" id=1 role=local from=1 to=2 a=west/1/32 b=east/2/32 category=cbr pcr=117000 outcome=answered cause=41`)

	x.apply("", "") // the ports go in the same change as the flows of their calls
	x.wantHeld(0, 0)
	x.apply(localExchange, "")
	if ports, _ := x.Ports(t.Context()); ports[1].ReservedIn != 0 || strings.Contains(x.Log(), "topic=fabric") {
		t.Errorf("got %+v\n%s", ports[1], x.Log())
	}
}

func TestRefusedApplyLeavesCallsAndLinks(t *testing.T) {
	x := startExchange(t, localExchange)
	x.place("1", "2", "", "answered 0 west/1/32 east/2/32")
	occupant, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	moved := strings.Replace(localExchange, "east/2", "east/3", 1)
	withLink := fmt.Sprintf("%s  links: {l: {transport: tcp, listen: %q}}\n", moved, occupant.Addr())
	x.apply(withLink, `:12:11: link "l": `)
	occupant.Close()
	x.apply(moved+"  call_records: no/such/folder", "call_records: open")
	x.backend.fussy.Store(true)
	x.apply(strings.Replace(withLink, "eth2", "eth3", 1), "the back end refused")

	x.wantHeld(1, 2)
	if links, err := x.Links(t.Context()); err != nil || len(links) != 0 {
		t.Errorf("got %+v, %v", links, err)
	}
	x.place("1", "2", "", "answered 0 west/1/33 east/2/33")
}
