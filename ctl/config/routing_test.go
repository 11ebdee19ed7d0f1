package config

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestRoutingAndServiceKeys(t *testing.T) {
	cfg, err := loadFiles(t, "f", exchange+`
  links: {l: {connect: h}}
  peers:
    b:
      {point_code: 2, links: l, aesa_routing: no, segmentation: yes, transit_network: 0288, country_code: +33,
        paths: {1: {at: east/1, cdv: 250us, clr: 1E-7, qos_classes: [2, 1], capabilities: [SBR1, abt_dt]}}}
  routes: {47.0005.80.FF: b, 0x39: b, 47: b}
  temporary_routes: {default: b}
  transit_networks: {0288: b}
  translations: {47.0005: 3001}
  transit_network: 222
  max_reroutes: 0
  cdv: 20us
  abr: {icr: 100, tbe: 64, rif: 1/8, delay: 5us}
  international: {country_code: 44, prefix: 00, cdvt_max: 2ms}
  subscribers:
    47.0005.80.FFE100.0000.F21A.2B3C.0020481A2B3C.00: {at: west/1, aal: [5, 3/4], confirm: yes, multihomed: yes, transit_network: 0288, tones: yes}
    9: {at: west/1, announcement: 22}
  permanent_calls:
    p: {from: 47000580ffe1000000f21a2b3c0020481a2b3c00, to: +331, contract: voice, minimum: [voice, {category: cbr, pcr: 9}],
      qos_class: 0, max_cdv: 1ms, clr: 1e-9, max_delay: 5ms, abt: DT, rm_rate: 10, parameters: [aal=5, b-hli=8001]}`)
	if err != nil {
		t.Fatal(err)
	}
	const aesa = "47.0005.80ffe1000000f21a2b3c.0020481a2b3c.00"
	s := cfg.Signalling
	p := s.PermanentCalls["p"]
	got, _ := json.Marshal([]any{s, p.From, p.To, p.Minimum[BToA].PCR, p.CallOptions})
	for _, want := range []string{
		`"cdv_ns":250000,"clr":7,"qos_classes":[1,2],"capabilities":["abt-dt","sbr1"]`,
		`"aesa_routing":false,"segmentation":true,"transit_network":"0288","international":true,"country_code":"33"`,
		`"routes":{"39.":["b"],"47":["b"],"47.0005.80ff":["b"]}`,
		`"temporary_routes":{"default":["b"]},"transit_networks":{"0288":["b"]},"translations":{"47.0005":"3001"}`,
		`"transit_network":"222","max_reroutes":0,"cdv_ns":20000,"abr":{"icr":100,"tbe":64,"rif":8,"delay_ns":5000}`,
		`"international":{"country_code":"44","prefix":"00","cdvt_max_ns":2000000}`,
		`"` + aesa + `":{`, `"aal":["3/4","5"],"confirm":true,"multihomed":true,"transit_network":"0288","tones":true`, `"announcement":22`,
		`"` + aesa + `","+331",9,{"qos_class":0,"max_cdv_ns":1000000,"clr":9,"max_delay_ns":5000000,"abt":"dt","rm_rate":10,"parameters":["aal=5","b-hli=8001"]}`,
	} {
		if !strings.Contains(string(got), want) {
			t.Errorf("no %s in\n%s", want, got)
		}
	}
	if cfg.Warnings.Count() > 0 {
		t.Error(&cfg.Warnings)
	}
}

func TestEachRoutingMistakeIsOneProblem(t *testing.T) {
	peer := func(keys string) string {
		return "  links: {l: {connect: h}}\n  peers: {b: {point_code: 2, links: l, " + keys + "}}\n"
	}
	permanent := func(keys string) string {
		return "  subscribers: {1: {at: west/2}}\n  permanent_calls: {p: {from: 1, " + keys + "}}"
	}
	const zeros = "00000000.000000000000.00"
	for _, test := range [][2]string{
		{"  subscribers: {47.0005: {at: west/1}}", `f:8:17: subscriber "47.0005" is not an AESA: it has 6 hex digits; it needs 40`},
		{"  subscribers: {47.00g5: {at: west/1}}", `f:8:17: subscriber "47.00g5" is not an AESA: 'g' is not a hex digit`},
		{"  subscribers: {45.0004420794600010." + zeros + ": {at: west/1}}", `f:8:17: subscriber "45.0004420794600010.` + zeros + `" is not an AESA: it is of the E.164 format`},
		{permanent("to: 47.0005"), `f:9:38: permanent call "p": to "47.0005" is not an AESA: it has 6 hex digits`},
		{peer("") + "  routes: {47.zz: b}", `f:10:12: route "47.zz": a prefix of an AESA is 2 to 40 hex digits`},
		{peer("") + "  routes: {47.00.05: b, 47.0005: b}", `f:10:25: route "47.0005": defined twice`},
		{"  temporary_routes: {3: b}", `f:8:25: temporary route "3": unknown peer "b"`},
		{peer("") + "  transit_networks: {x: b}", `f:10:22: transit network "x" is not a number`},
		{"  translations: {47: 3001}", `f:8:18: translation "47": a prefix of an AESA is`},
		{"  translations: {47.: x}", `f:8:23: translation "47.": number "x" is not a number`},
		{"  max_reroutes: 64", `f:8:17: signalling: max_reroutes "64" is out of range; use 0 to 63`},
		{"  abr: {rif: 16}", `f:8:14: signalling: rif "16" is not one of 1, 1/2, 1/4 and so on to 1/32768`},
		{"  international: {country_code: 0044}", `f:8:33: signalling: country_code "0044" is not a country code`},
		{peer("international: true"), `f:9:11: peer "b" is abroad, so the switch needs its own country`},
		{peer("international: no, country_code: 33"), `f:9:73: peer "b": country_code is for a peer abroad`},
		{peer("paths: {1: {at: east/1, clr: 7}}"), `f:9:69: path "b/1": clr "7" is not a power of ten`},
		{peer("paths: {1: {at: east/1, capabilities: []}}"), `f:9:78: path "b/1": capabilities is empty`},
		{"  subscribers: {1: {at: west/1, aal: 4}}", `f:8:38: subscriber "1": aal "4" is unknown`},
		{"  subscribers: {1: {at: west/1, answer: auto, announcement: 1}}", `f:8:61: subscriber "1": a subscriber with an announcement never answers`},
		{permanent("to: 1, minimum: [voice, voice, voice]"), `f:9:50: permanent call "p": minimum takes one contract, or a list of two`},
		{permanent("to: 1, parameters: aal=9"), `f:9:53: permanent call "p": parameters "aal=9" cannot be sent: aal: AAL type "9" is not`},
	} {
		_, err := loadFiles(t, "f", exchange+test[0])
		wantOneProblem(t, err, test[1])
	}
}
