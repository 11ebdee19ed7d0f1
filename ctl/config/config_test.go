package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"atmswitch/hal"
)

const twoPorts = `ports:
  west: {pseudowire: {interface: eth1, in_label: 100, out_label: 200, peer_mac: "02:00:00:00:00:02"}}
  east: {pseudowire: {interface: eth2, in_label: 101, out_label: 201, peer_mac: "02:00:00:00:00:03"}}
`

// loadFiles writes pairs of name and text to a new working directory, and
// loads the first.
func loadFiles(t *testing.T, files ...string) (*Config, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for i := 0; i < len(files); i += 2 {
		if err := errors.Join(os.MkdirAll(filepath.Dir(files[i]), 0o700), os.WriteFile(files[i], []byte(files[i+1]), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return Load(files[0])
}

func mustLoad(t *testing.T, text string) *Config {
	t.Helper()
	cfg, err := loadFiles(t, "f", text)
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func TestEveryKey(t *testing.T) {
	cfg := mustLoad(t, `
node: {name: edge-a, point_code: 2-100-5, socket: /s, socket_group: adm, state_dir: /d, pin_dir: /p, metrics: off, metrics_connections: 7}
ports:
  west:
    pseudowire: {interface: eth1, vlan: 30, in_label: 0100, out_label: 200, peer_mac: 0200.0000.00Ab, control_word: true}
    rate: oc3
    overbooking: 1.5
    in_packing: 28
connections:
  block: {a: west/010/32-1023, b: west/4095/64544-65535, contract: voice, b_to_a: {category: ubr, pcr: 9}, upc: monitor}
contracts:
  voice: {category: cbr, pcr: 5000, cdvt: 250us}
`)
	code := PointCode(2<<11 | 100<<3 | 5)
	node := Node{Position{"f", 2, 7}, "edge-a", &code, "/s", "adm", "/d", true, "/p", "", 7, "", Position{}}
	if !reflect.DeepEqual(cfg.Node, node) {
		t.Errorf("node is %+v, want %+v", cfg.Node, node)
	}
	wire := hal.Pseudowire{Interface: "eth1", VLAN: 30, InLabel: 100, OutLabel: 200, PeerMAC: hal.MAC{2, 0, 0, 0, 0, 0xab}, ControlWord: true}
	port := Port{Port: hal.Port{Rate: 353207, Buffer: 3533, Name: "west", Pseudowire: wire}, At: Position{"f", 4, 3}, Overbooking: 150, InPacking: 28}
	if cfg.Ports[0] != port {
		t.Errorf("port is %+v, want %+v", cfg.Ports[0], port)
	}
	c := cfg.Connections[0]
	a, b := c.Ends[AToB], c.Ends[BToA]
	got := fmt.Sprint(c.Len(), a.Span, b.Span, a.Contract.PCR, b.Contract.PCR, c.UPC)
	if want := "992 west/10/32-1023 west/4095/64544-65535 5000 9 monitor"; got != want {
		t.Errorf("connection is %s, want %s", got, want)
	}
}

func TestDefaults(t *testing.T) {
	cfg := mustLoad(t, twoPorts+"connections: {c: {a: west/0/5, b: east/0/32}}")
	if n := cfg.Node; n.Socket != "/run/atmd/atmd.sock" || n.StateDir != "/var/lib/atmd" || n.Metrics != "127.0.0.1:9453" || n.MetricsConnections != 10000 {
		t.Errorf("node is %+v", n)
	}
	if p := cfg.Ports[0]; p.Rate != 0 || p.InPacking != 1 || p.Overbooking != 100 || p.Pseudowire.ControlWord {
		t.Errorf("port is %+v", p)
	}
	if c := cfg.Connections[0]; c.UPC != hal.UPCOn || c.Ends[AToB].Contract.Contract != (hal.Contract{}) {
		t.Errorf("connection is %+v", c)
	}
	if warnings := cfg.Warnings.Error(); cfg.Warnings.Count() != 1 || !strings.HasPrefix(warnings, `f:4:22: connection "c": "west/0/5" uses a VCI below 32`) {
		t.Errorf("warnings are %s", warnings)
	}
}

func TestConformanceDefinitions(t *testing.T) {
	const vbr = "pcr: 9, scr: 3, mbs: 2"
	for text, want := range map[string]hal.Conformance{
		"category: ubr":                                 hal.Unpoliced,
		"category: ubr, pcr: 9":                         hal.UBR1,
		"category: ubr, pcr: 9, tagging: true":          hal.UBR2,
		"category: ubr, pcr: 9, conformance: ubr.2":     hal.UBR2,
		"category: cbr, pcr: 9":                         hal.CBR1,
		"category: cbr, pcr: 9, pcr0: 4":                hal.TwoPeaks,
		"category: cbr, pcr: 9, pcr0: 4, tagging: true": hal.TwoPeaksTagging,
		"category: abr, pcr: 9, mcr: 0":                 hal.ABRPeak,
		"category: rt-vbr, " + vbr:                      hal.VBR1,
		"category: VBR-nrt, conformance: SBR2, " + vbr:  hal.VBR2,
		"category: nrt-vbr, conformance: vbr.3, " + vbr: hal.VBR3,
		"category: nrt-vbr, tagging: yes, " + vbr:       hal.VBR3,
	} {
		if got := mustLoad(t, "contracts: {c: {"+text+"}}").Contracts["c"].Conformance; got != want {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	examples, _ := filepath.Glob("../../configs/*.yaml")
	for _, example := range examples {
		text, err := os.ReadFile(example)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text)
	}
	f.Add([]byte("x-a: &a {category: cbr, pcr: 1}\ncontracts: {c: {<<: [*a]}, <<: {d: *a}}"))
	f.Fuzz(func(t *testing.T, text []byte) {
		l := newLoader("f")
		l.files.size = maxTotalSize // so that an include reads nothing of this machine
		l.readDocument("f", text)
		if _, err := l.finish(); err != nil && !isPrintable(strings.ReplaceAll(err.Error(), "\n", "")) {
			t.Errorf("unprintable message %q", err)
		}
	})
}
