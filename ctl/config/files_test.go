package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"atmswitch/hal"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = twoPorts + `contracts:
  vidéo: {category: rt-vbr, conformance: vbr.3, pcr: 10Mbit/s, scr: 4Mbit/s, mbs: 200, cdvt: 250 µs}
connections:
  café: {a: west/1/32-33, b: east/1/32-33, contract: vidéo, upc: monitor}
`
	encode := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	want := hal.Contract{Category: hal.RTVBR, Conformance: hal.VBR3, PCR: 23585, SCR: 9434, MBS: 200, CDVT: 250 * time.Microsecond}
	for name, text := range map[string]string{
		"clean":            clean,
		"BOM":              "\ufeff" + clean,
		"UTF-16LE":         encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE, no BOM": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows-1252":     encode(charmap.Windows1252),
		"CRLF":             replace("\n", "\r\n"),
		"CR":               replace("\n", "\r"),
		"no-break spaces":  replace(" ", "\u00a0"),
		"separate accents": replace("café", "cafe\u0301", "contract: vidéo", "contract: vide\u0301o"),
		"capitals":         replace("connections", "Connections", "pcr", "PCR", "rt-vbr", "RT-VBR", "vbr.3", "VBR.3", "monitor", "Monitor", "Mbit/s", "MBIT/S"),
		"other units":      replace("Mbit/s", " Mbps", "250 µs", "0.25ms"),
		"quoted numbers":   replace("mbs: 200", `mbs: "200"`),
		"loose endpoints":  replace("/1/32-33", " / 01 / 32 – 33"),
		"document marks":   "---\n" + clean + "---\n",
	} {
		t.Run(name, func(t *testing.T) {
			c := mustLoad(t, text).Connections[0]
			if a := c.Ends[AToB]; c.Name != "café" || a.String() != "west/1/32-33" || a.Contract.Contract != want || c.UPC != hal.UPCMonitor {
				t.Errorf("got %+v with %+v", c, a.Contract)
			}
		})
	}
}

func TestAnchorsAndMergeKeys(t *testing.T) {
	cfg := mustLoad(t, `
x-base: &base {category: cbr, pcr: 1, cdvt: 1s}
contracts:
  fast: &fast {PCR: 2, <<: *base}
  same: *fast
  first-wins: {<<: [*fast, *base], cdvt: 0}
`)
	got := fmt.Sprint(cfg.Contracts["same"].PCR, cfg.Contracts["same"].CDVT, cfg.Contracts["first-wins"].PCR, cfg.Contracts["first-wins"].CDVT)
	if want := "2 1s 2 0s"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestInclude(t *testing.T) {
	cfg, err := loadFiles(t,
		"etc [1]/main.yaml", "include: [d/*.yaml, '*.yaml']\nconnections: {main: {a: west/1, b: east/1, contract: late}}",
		"etc [1]/ports.yaml", twoPorts,
		"etc [1]/d/a.yaml", "include: ../ports.yaml\nconnections: {a: {a: west/2, b: east/2}}",
		"etc [1]/d/b.yaml", "contracts: {late: {category: cbr, pcr: 7}}\nconnections: {b: {a: west/3, b: east/3}}",
		"etc [1]/d/empty.yaml", "# nothing yet",
		"etc [1]/d/.#lock.yaml", "}",
	)
	if err != nil {
		t.Fatal(err)
	}
	c := cfg.Connections
	if len(cfg.Ports) != 2 || len(c) != 3 || c[0].Name+c[1].Name+c[2].Name != "mainab" || c[0].Ends[BToA].Contract.PCR != 7 {
		t.Errorf("got %+v", cfg)
	}
}
