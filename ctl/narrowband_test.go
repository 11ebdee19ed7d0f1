package ctl_test

import (
	"path/filepath"
	"testing"

	"atmswitch/ctl"
	"atmswitch/internal/daemontest"
)

func TestTheBICCLabHasNoWarnings(t *testing.T) {
	files, _ := filepath.Glob("../configs/bicc/*.yaml")
	if len(files) != 5 {
		t.Fatalf("the lab has the files %q", files)
	}
	for _, file := range files {
		if cfg, err := ctl.Load(file); err != nil || cfg.Warnings.Count() > 0 {
			t.Errorf("%s: %v, %v", file, err, cfg)
		}
	}
}

func TestNarrowbandMistakes(t *testing.T) {
	const head = daemontest.Ports + `node: {point_code: 1}
aal2_paths: {trunk: {at: east/0/40, contract: {category: cbr, pcr: 1000}}}
connections:
  pvc: {a: west/1/110, b: east/1/110}
  talk: {a: east/0/40/9, b: {rtp: {local: 192.0.2.1:5004, remote: 192.0.2.2:5004}}}
signalling:
  links: {l: {transport: tcp, connect: 127.0.0.1}, bare: {protocol: bicc, connect: 127.0.0.2}}
  `
	peer := func(keys string) string { return "peers: {p: {point_code: 2, links: l, " + keys + "}}" }
	isup := func(keys string) string { return peer("protocol: isup, cics: 1-30, " + keys) }
	alcap := func(keys string) string { return peer("protocol: alcap, paths: {1: {" + keys + "}}") }
	for text, want := range map[string]string{
		peer("protocol: bic"):                            `protocol "bic" is unknown; did you mean "bicc"?`,
		peer("protocol: bicc"):                           `cics is missing`,
		peer("protocol: bicc, cics: 1-9"):                `a serving node needs an address for its bearers`,
		peer("protocol: bicc, cics: 9-1"):                `runs backwards; write 1-9`,
		peer("protocol: bicc, cics: 0-4294967295"):       `has more than 262144 codes`,
		peer("protocol: bicc, cics: 1, bearer: ip"):      `bearer "ip" is unknown`,
		peer("protocol: isup, cics: 4000-4096"):          `goes above 4095`,
		isup("bearer: aal2"):                             `unknown key "bearer"`,
		isup("codecs: [g711a, mp3]"):                     `codecs "mp3" is not one of`,
		isup("media: west/1/100"):                        `media west/1/100-129 meets connection "pvc"`,
		isup("media: west/2"):                            `is a virtual path`,
		isup("media: west/2/40-49"):                      `has 10 places for 30`,
		isup("media: east/0/40/240"):                     `would run to 269, above 255`,
		isup("media: east/0/41/8"):                       `east/0/41 is not an AAL2 path`,
		isup("media: east/0/40/20"):                      `AAL2 path "trunk" would have to carry 2132800 bit/s, and holds 376000`,
		isup("media: north/1/40"):                        `port "north"`,
		alcap("aal2_path: trunk"):                        `CID 9 of AAL2 path "trunk" belongs to connection "talk"`,
		alcap("aal2_path: trunc"):                        `did you mean "trunk"?`,
		alcap("aal2_path: trunk, bandwidth: 1001"):       `has only 817 cells/s left`,
		isup("") + "\n  mediation: true":                 `a mediation node joins BICC peers only`,
		"biwf: {address: 1001}":                          `is not an AESA`,
		"narrowband_subscribers: {1: {services: [cnd]}}": `"cnd" is unknown`,

		isup("media: {rtp: {local: 192.0.2.1:5000, remote: 192.0.2.2:5000}}"):            `local 192.0.2.1:5004 belongs to connection "talk"`,
		isup("media: west/2/40") + "\n  subscribers: {1: {at: west/2}}":                  `meets the VCIs of subscriber "1"`,
		isup("media: west/2/40") + "\n  narrowband_subscribers: {1: {media: west/2/69}}": `meets that of peer "p"`,
		"peers: {p: {point_code: 2, links: bare, protocol: isup, cics: 1}}":              `link "bare" carries BICC alone`,
		"subscribers: {1: {at: west/2}}\n  narrowband_subscribers: {1: {}}":              `a subscriber has that number too`,
	} {
		if _, err := ctl.Load(writeFile(t, head+text)); err == nil {
			t.Errorf("%s\nwas accepted", text)
		} else {
			wantAll(t, err.Error(), want, "f:1")
		}
	}
}
