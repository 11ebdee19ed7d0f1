package config

import (
	"encoding/json"
	"strings"
	"testing"

	"atmswitch/internal/wire/bisup"
)

// exchange has its signalling section open at line 8.
const exchange = "node: {point_code: 1}\n" + twoPorts + `contracts:
  voice: {category: cbr, pcr: 5000}
signalling:
`

func TestEverySignallingKey(t *testing.T) {
	cfg, err := loadFiles(t, "f", exchange+`
  links:
    stp: {connect: [192.0.2.1, "[2001:db8::1]:2905"], local: "192.0.2.9:02906", role: IPSP, routing_context: 010, traffic_mode: load-share,
      network_indicator: 2, network_appearance: 0, asp_identifier: 4294967295, heartbeat: off}
    in: {transport: TCP, listen: ":2905", allow: [192.0.2.7, 198.51.100.9/24], heartbeat: 1s}
  peers:
    b:
      point_code: 2-100-5
      protocol: B-ISUP
      links: [stp, in]
      assignment_option: 2
      hop_counter: no
      paths: {010: {at: east/1, bandwidth: e1, min_vci: 100, max_vci: 199, assigner: remote, delay: 3ms}}
  routes: {030: b, default: [b]}
  timers: {t7B: 25s}
  cdvt_added: 10us
  cdvt_max: 500us
  max_calls: 7
  hop_count: 9
  controlling: true
  call_records: /r
  bisup_codes: codes.yaml
include: more`,
		"more", `signalling:
  subscribers:
    0100: {at: west/0/101, answer_delay: 2s, access_delay: 1ms, cdvt: 5us}
  permanent_calls:
    p: {from: 0100, to: "3", contract: voice, b_to_a: {category: cbr, pcr: 9}, max_backward_cdvt: 2ms, clipping: true}`,
		"codes.yaml", "messages: {IAM: 0xEE}")
	if err != nil {
		t.Fatal(err)
	}
	s := cfg.Signalling
	if p := s.PermanentCalls["p"]; p.From != "0100" || p.Contracts[AToB].PCR != 5000 || p.Contracts[BToA].PCR != 9 || p.MaxBackwardCDVT != 2e6 || !p.Clipping {
		t.Errorf("got %+v", p)
	}
	if code := (*bisup.Codes)(s.Codes).MessageCode(bisup.IAM); code != 0xEE {
		t.Errorf("IAM has code %#x", code)
	}
	s.CodesFile = ""
	got, _ := json.Marshal(s)
	want := strings.Join(strings.Fields(`{"links":{
		"in":{"transport":"tcp","listen":[":2905"],"allow":["192.0.2.7/32","198.51.100.0/24"],"role":"ipsp","heartbeat_ns":1000000000},
		"stp":{"transport":"sctp","connect":["192.0.2.1","[2001:db8::1]:2905"],"local":["192.0.2.9:2906"],"role":"ipsp","routing_context":10,
			"traffic_mode":"loadshare","network_indicator":"national","network_appearance":0,"asp_identifier":4294967295,"heartbeat_ns":0}},
		"peers":{"b":{"point_code":4901,"protocol":"bisup","links":["stp","in"],"assignment_option":2,"hop_counter":false,
			"paths":{"10":{"at":"east/1","bandwidth":4528,"min_vci":100,"max_vci":199,"assigner":"remote","delay_ns":3000000,"delta_cdvt_ns":0}},"aesa_routing":true}},
		"routes":{"030":["b"],"default":["b"]},
		"subscribers":{"0100":{"at":"west/0/101","min_vci":101,"max_vci":101,"answer":"auto","answer_delay_ns":2000000000,"access_delay_ns":1000000,"cdvt_ns":5000}},
		"timers_ns":{"T7b":25000000000},"cdvt_added_ns":10000,"cdvt_default_ns":500000,"cdvt_max_ns":500000,
		"max_calls":7,"hop_count":9,"controlling":true,"call_records":"/r","max_reroutes":5}`), "")
	if string(got) != want || cfg.Warnings.Count() > 0 {
		t.Errorf("got\n%s\nwant\n%s\nwarnings: %v", got, want, cfg.Warnings.List)
	}
}

func TestEachSignallingMistakeIsOneProblem(t *testing.T) {
	const link = "  links: {l: {connect: h}}\n"
	peer := func(keys string) string { return link + "  peers: {b: {" + keys + "}}" }
	path := func(keys string) string { return peer("point_code: 2, links: l, paths: {" + keys + "}") }
	permanent := func(calls string) string {
		return "  subscribers: {1: {at: west/0/40}, 2: {at: west/2}}\n  permanent_calls: {" + calls + "}"
	}
	for _, test := range [][2]string{
		{"  link: {}", `f:8:3: signalling: unknown key "link"; did you mean "links"?`},
		{"  links: {l: {transport: udp, connect: h}}", `f:8:26: link "l": transport "udp" is unknown`},
		{"  links: {l: {connect: 2905}}", `f:8:24: link "l": connect "2905" is not a host`},
		{"  links: {l: {listen: h, allow: 10.0.0.0/33}}", `f:8:33: link "l": allow "10.0.0.0/33" is not an address or a prefix`},
		{"  links: {l: {listen: h, allow: []}}", `f:8:33: link "l": allow is empty`},
		{"  links: {l: {listen: h, heartbeat: 5}}", `f:8:37: link "l": heartbeat "5" needs a unit`},
		{peer("links: l"), `f:9:14: peer "b": point_code is missing`},
		{peer("point_code: 1, links: l"), `f:9:11: peer "b": point_code 1 is this switch's own (line 1)`},
		{peer("point_code: 2, links: l}, c: {point_code: 0-0-2, links: l"), `f:9:41: peer "c": point_code 2 belongs to peer "b" (line 9)`},
		{peer("point_code: 2, links: [m]"), `f:9:38: peer "b": unknown link "m"; did you mean "l"?`},
		{peer("point_code: 2, links: []"), `f:9:37: peer "b": names no link`},
		{peer("point_code: 2, links: [l, l]"), `f:9:41: peer "b": link "l" is named twice`},
		{peer("point_code: 2, links: l, protocol: pnni"), `f:9:50: peer "b": protocol "pnni" is unknown`},
		{path("65536: {at: east/1}"), `f:9:48: peer "b": VPCI "65536" is out of range`},
		{path("1: {at: east/1}, 01: {at: east/2}"), `f:9:65: path "b/1": defined twice`},
		{path("1: {at: east/1/32}"), `f:9:56: path "b/1": at "east/1/32" is not a virtual path`},
		{path("1: {at: esat/1}"), `f:9:56: path "b/1": unknown port "esat"; did you mean "east"?`},
		{path("1: {at: east/1, min_vci: 50, max_vci: 40}"), `f:9:86: path "b/1": max_vci 40 is below min_vci 50`},
		{"  routes: {3: [b]}", `f:8:16: route "3": unknown peer "b"; none is defined`},
		{path("") + "\n  routes: {3*: b}", `f:10:12: route "3*": a prefix is 1 to 32 decimal digits, or default`},
		{"  subscribers: {+49: {at: west/1}}", `f:8:17: subscriber "+49" is not a number of 1 to 32 decimal digits`},
		{"  subscribers: {1: {at: west/1/32-40}}", `f:8:25: subscriber "1": at "west/1/32-40" is a range`},
		{"  subscribers: {1: {at: west/1/32, max_vci: 40}}", `f:8:25: subscriber "1": west/1/32 is one channel`},
		{"  subscribers: {1: {at: west/1, answer: never, answer_delay: 1s}}", `f:8:62: subscriber "1": answer_delay has no meaning with answer: never`},
		{permanent("p: {from: 3, to: 2}"), `f:9:31: permanent call "p": unknown subscriber "3"`},
		{permanent("p: {from: 1, to: 2, contract: vice}"), `f:9:51: permanent call "p": unknown contract "vice"; did you mean "voice"?`},
		{permanent("p: {from: 1, to: 2, a_to_b: voice}"), `f:9:21: permanent call "p": a_to_b is cbr and b_to_a is ubr`},
		{permanent("p: {from: 1, to: 2}, q: {from: 2, to: 1}"), `f:9:42: permanent call "q": the one channel of subscriber "1" is already used by "p"`},
		{"  timers: {T7: 20s}", `f:8:12: signalling: unknown timer "T7"; use one of T1b, T4b`},
		{"  timers: {T7b: 1s}", `f:8:17: signalling: T7b "1s" is out of range; use 20s to 30s`},
		{"  timers: {T7b: 21s, t7b: 22s}", `f:8:22: timer "T7b": defined twice`},
		{"  cdvt_default: 2ms\n  cdvt_max: 1ms", `f:8:17: signalling: cdvt_default 2ms is above cdvt_max 1ms`},
		{"  call_records: syslog", `f:8:17: signalling: call_records "syslog" is unknown; use log, off, or the path`},
		{"  bisup_codes: gone", `f:8:16: signalling: bisup_codes "gone": no such file`},
		{"  bisup_codes: codes", `codes:2:8: `},
	} {
		_, err := loadFiles(t, "f", exchange+test[0], "codes", "messages:\n  IAM: 0x100")
		wantOneProblem(t, err, test[1])
	}
	_, err := loadFiles(t, "f", "signalling:\n"+link)
	wantOneProblem(t, err, `f:2:11: link "l": signalling needs this switch's point code`)
}
