package apiserver_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// exchange takes the trunk, the node's own digit, the link, and the other's digit.
const exchange = `ports:
  trunk: {%s, rate: oc3, traffic_class: 3}
  udp: {udp: {local: 127.0.0.1:10001, remote: 127.0.0.1:10002}}
  cut: {pseudowire: {interface: absent, in_label: 16, out_label: 16, next_hop: 192.0.2.1}}
contracts:
  slow: {category: cbr, pcr: 1000}
  fast: {category: cbr, pcr: 2000}
  elastic: {category: abr, pcr: 1000, mcr: 10}
aal2_paths: {voice: {at: trunk/0/40}, fixed: {at: udp/0/40}}
connections:
  mgmt: {a: udp/0/100, b: trunk/0/100, contract: slow, oam: {b: {end_point: true}}}
  block: {a: udp/5/32-35, b: cut/5/32-35}
  tree: {a: udp/6/32, leaves: [trunk/6/32, trunk/6/33]}
  talk: {a: udp/0/40/8, b: {rtp: {local: 127.0.0.1:5004, remote: 127.0.0.1:6004}}}
  line: {a: udp/7/32, b: trunk/7/32, aal1: e1}
signalling:
  biwf: {address: 47.0005.80ffe1000000f21a000%[2]d.000000000001.00}
  links: {l: {transport: tcp, %[3]s}}
  international: {country_code: %[2]d%[2]d}
  peers:
    wide: {point_code: %[4]d, links: l, international: true, paths: {1: {at: trunk/1}}}
    narrow: {protocol: bicc, point_code: %[4]d, links: l, cics: 1-10, codecs: [g711a, g711u], redirection: true}
    alcap: {protocol: alcap, point_code: %[4]d, links: l, paths: {1: {aal2_path: voice}}}
  routes: {%[4]d0: wide, %[4]d1: narrow, 47.0005: alcap}
  subscribers: {%[2]d01: {at: udp/1}, %[2]d02: {at: udp/2, answer: manual}}
  narrowband_subscribers: {%[2]d11: {codecs: [g711a, g711u]}}
`

func TestRealAnswersAreAsDescribed(t *testing.T) {
	t.Parallel()
	bed := testbedtest.New(t)
	a, b := testbedtest.Node(t, bed, "a"), testbedtest.Node(t, bed, "b")
	atA, atB, err := bed.Trunk(a, b)
	must(t, err)
	testbedtest.Start(t, b, "point_code: 2", fmt.Sprintf(exchange, atB, 2, fmt.Sprint("listen: ", atB.Address), 1))
	testbedtest.Start(t, a, "point_code: 1", fmt.Sprintf(exchange, atA, 1, fmt.Sprint("connect: ", atB.Address), 2))
	must(t, testbed.AwaitCircuits(t.Context(), a, b))

	w := newWitness(t)
	served, err := io.ReadAll(w.open(a, http.StatusOK, "GET /v1/openapi.yaml", nil).body)
	if committed, _ := os.ReadFile(descriptionFile); err != nil || string(served) != string(committed) {
		t.Errorf("the daemon serves another description (%v)", err)
	}
	w.switching(a)
	trace := w.open(a, http.StatusOK, "GET /v1/trace?link=l", nil)
	w.broadband(a, b)
	for !strings.Contains(trace.next(), "RLC") {
		continue
	}
	w.narrowband(a)
	w.maintenance(a, b)
	w.emptied(a)
	w.expectAllProven()
	for pattern := range w.operations {
		w.refused(a, strings.Replace(pattern, "{id}", "1", 1)+"?colour=red", `\"colour\" is unknown`)
	}
	w.refused(a, "POST /v1/apply?dry_run", "true or false")
	w.refused(a, "POST /v1/apply?dry_run=true;", "not understood")
}

func (w *witness) switching(a *testbed.Node) {
	w.ask(a, "GET /v1/node", `"name":"a"`)
	w.ask(a, "GET /v1/ports", `"next_hop"`, `"traffic_class"`)
	w.ask(a, "GET /v1/connections", `"leaves"`, `"oam"`, `"aal1"`)
	w.ask(a, "GET /v1/connections?name=block&name=m*&at=udp/5/33-35&members=true&offset=1&limit=1", `"a":"udp/5/34"`, `"total":3}`)
	w.ask(a, "GET /v1/bearers", `"use"`, `"datagrams"`, `"packets"`)
	w.ask(a, "GET /v1/bearers?name=*&at=udp/0&members=true&offset=1&limit=1", `"name":"talk"`, `"total":2}`)
	w.ask(a, "GET /v1/top?name=mgmt&at=udp&members=true&offset=0&limit=1&interval=10ms", `"flows":[]`)
	w.ask(a, "GET /v1/alarms?name=block&at=cut&alarm=line_down&offset=0&limit=1", `"connection":"block"`)

	body, stop := io.Pipe()
	capture := w.open(a, http.StatusOK, "POST /v1/capture?name=mgmt&at=&rate=100", body)
	seen := make(chan bool)
	go func() { _, err := capture.body.Peek(1); seen <- err == nil }()
	must(w.T, testbed.Await(w.Context(), "a captured cell", func() (bool, error) {
		w.ask(a, `POST /v1/loopback {"from": "mgmt", "side": "b"}`, `"flow":"F5"`)
		select {
		case <-seen:
			return true, nil
		default:
			return false, nil
		}
	}))
	w.expect("capture", capture.next(), `"cell"`)
	stop.Close()
	for !strings.Contains(capture.next(), `"end"`) {
		continue
	}
}

// awaitCall returns the start of the requests about the call to a number, once it is in a state.
func (w *witness) awaitCall(node *testbed.Node, to, state string) string {
	var page api.CallPage
	must(w.T, testbed.Await(w.Context(), "a call that is "+state, func() (bool, error) {
		err := json.Unmarshal([]byte(w.ask(node, "GET /v1/calls?to="+to+"&state="+state)), &page)
		return page.Total == 1, err
	}))
	return fmt.Sprintf("POST /v1/calls/%d/", page.Calls[0].ID)
}

func (w *witness) broadband(a, b *testbed.Node) {
	calling := w.place(a, `{"from": "101", "to": "20", "contract": "slow", "overlap": true, "calling_category": "operator-english"}`)
	w.ask(a, calling+"dial?digits=2&complete=true")
	called := w.awaitCall(b, "202", "alerting")
	w.ask(b, called+"answer", `"state":"answered"`)
	w.awaitCall(a, "202", "answered")
	w.ask(a, "GET /v1/calls?id=1&from=10&peer=wide&at=udp/1&after=0&limit=1", `"counters"`)
	w.ask(a, calling+`modify {"contract": "fast", "minimum": ["slow"]}`, `"pcr":2000`)
	w.ask(a, calling+"assist")
	w.ask(a, calling+"echo?indicators=2/0/0/1")
	w.ask(b, called+"suspend", `"state":"suspended"`)
	w.ask(b, called+"resume", `"state":"answered"`)
	w.ask(a, calling+"release?cause=31&parameter=user-to-user=00", `"cause":31`, `"ended"`)
	w.place(a, `{"from": "101", "to": "201", "contract": "elastic", "icr": 100}`, `"abr"`)
	w.refused(a, "POST /v1/calls/999/answer", "999")
}

func (w *witness) narrowband(a *testbed.Node) {
	call := w.place(a, `{"from": "111", "to": "211", "medium": "speech"}`, `"state":"answered"`, `"narrowband"`)
	w.ask(a, call+"codec?codec=g711u", `"codec":"g711u"`)
	w.ask(a, call+"negotiate?codec=g711a&codec=g711u", `"codec":"g711a"`)
	w.ask(a, call+`signal {"name": "5", "duration_ns": 100000000}`)
	w.ask(a, call+"redirect?side=b")
	w.ask(a, "GET /v1/call-bearers", `"bnc_id"`)
	w.ask(a, "POST /v1/call-bearers/release?id=0", "0")
}

func (w *witness) maintenance(a, b *testbed.Node) {
	w.ask(a, "GET /v1/links", `"state":"active"`)
	w.ask(a, "GET /v1/timers", `"T7b"`)
	w.ask(a, `POST /v1/paths/verify {"peer": "wide"}`, `"result"`)
	w.ask(a, `POST /v1/circuits/query {"peer": "narrow", "cics": {"first": 1, "last": 4}}`, `"idle"`)
	for group, target := range map[string]string{
		"paths": `{"peer": "wide", "vpci": 1}`, "circuits": `{"peer": "narrow"}`, "aal2-paths": `{"peer": "alcap", "id": 1}`,
	} {
		w.ask(b, "GET /v1/"+group, `"peer"`)
		for _, verb := range []string{"block", "unblock", "reset"} {
			w.ask(a, fmt.Sprintf("POST /v1/%s/%s %s", group, verb, target), `"peer"`)
		}
	}
}

// emptied looks at a switch with nothing on it, where a list might come out as null.
func (w *witness) emptied(a *testbed.Node) {
	w.ask(a, "POST /v1/apply?dry_run=true", `"changes":[]`)
	must(w.T, a.Configure("", "prots: {}"))
	w.refused(a, "POST /v1/apply", `"line":2`)
	must(w.T, a.Configure("", "include: none/*.yaml"))
	w.ask(a, "POST /v1/apply", `"remove"`, `"warnings"`)
	for pattern := range w.operations {
		if strings.HasPrefix(pattern, "GET ") && !strings.Contains("GET /v1/openapi.yaml GET /v1/trace GET /v1/top", pattern) {
			w.ask(a, pattern)
		}
	}
}
