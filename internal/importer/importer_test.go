package importer

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"atmswitch/ctl"
)

// checked imports a file, and insists that the result passes a check.
func checked(t *testing.T, data []byte) Result {
	t.Helper()
	result, err := Import(data)
	if err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(t.TempDir(), "imported.yaml")
	if err := os.WriteFile(file, []byte(result.Config), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := ctl.Load(file); err != nil {
		t.Fatalf("%v in\n%s", err, result.Config)
	}
	return result
}

func TestFormats(t *testing.T) {
	for name, test := range map[string]struct {
		file  string
		want  []string
		noted []int
	}{
		"dynamips": {`vc : A0 : 01 : 0100 : A1 : 2 : 200  # before its ports
IF:A0:udp:010001:localhost:10002
IF:A1:udp:10003:192.0.2.7:10004
IF:A2:tap:tap0
VC:A1:2:200:A0:1:100
VP:A0:10:A1:20
VP:A0:1:A1:3
VC:A0:1:101:A2:1:101
VC:A0:1:70000:A1:1:5`, []string{
			`{local: "127.0.0.1:10001", remote: "localhost:10002"}`, `{local: "0.0.0.0:10003", remote: "192.0.2.7:10004"}`,
			"{a: A0/1/100, b: A1/2/200}", "{a: A0/10, b: A1/20, one_way: true}",
		}, []int{4, 6, 7, 8, 9}},
		"a comment in GBK": {"IF:A:udp:1:localhost:2\n# \xc2\xb7\xd3\xc9", []string{`"127.0.0.1:1"`}, []int{2}},
		"gns3": {`{"topology": {"nodes": [
{"node_type": "vpcs", "name": "\ud83d\ude00"},
{"type": "ATMSwitch", "properties": {"mappings": {
"1:0:100": "02:0:200",
"1:5": "2:6",
"1:7": "2:7:1"}}}]}}`, []string{"{a: port1/0/100, b: port2/0/200}", "{a: port1/5, b: port2/6}"}, []int{2, 4, 4, 6}},
		"lightstream": {`sw(config)# int atm 0/0/1
 atm pvc 0 050 upc tag rx-cttr 10 tx-cttr 11  interface  ATM0/1/0 0 60 upc drop
 atm pvp 7 rx-cttr 2 wrr-weight 4 interface ATM0/1/0 8
 atm pvc 0 70 cast-type p2mp-root interface ATM0/1/0 0 71 cast-type p2mp-leaf
 atm pvc 0 80 rx-cttr 99 interface ATM0/1/0 0 80
 shutdown
interface ATM0/1/0
 atm pvc 0 72 cast-type p2mp-leaf interface ATM0/0/1 0 70 cast-type p2mp-root
 atm pvc 0 5 interface ATM0 0 any-vci encap qsaal
atm connection-traffic-table-row index 10 vbr-rt pcr 848 scr0 424 mbs 20 cdvt 100 packet-discard
atm connection-traffic-table-row index 11 cbr pcr 64`, []string{
			"row-10-tag: {category: rt-vbr, pcr: 848kbit/s, scr: 424kbit/s, mbs: 20, cdvt: 272µs, conformance: vbr.3}",
			"{a: atm0-0-1/0/50, b: atm0-1-0/0/60, a_to_b: row-10-tag, b_to_a: row-11, frame_discard: true}",
			"{a: atm0-0-1/7, b: atm0-1-0/8, a_to_b: row-2, upc: off}",
			"{a: atm0-0-1/0/70, leaves: [atm0-1-0/0/71, atm0-1-0/0/72]}", "shutdown: true",
		}, []int{1, 2, 3, 5, 9}},
	} {
		t.Run(name, func(t *testing.T) {
			result := checked(t, []byte(test.file))
			for _, want := range test.want {
				if !strings.Contains(result.Config, want) {
					t.Errorf("no %s in\n%s", want, result.Config)
				}
			}
			var noted []int
			for _, note := range result.Notes {
				noted = append(noted, note.Line)
			}
			if !slices.Equal(noted, test.noted) {
				t.Errorf("notes are %v, want them on lines %v", result.Notes, test.noted)
			}
			if !utf8.ValidString(test.file) {
				return
			}
			windows, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(test.file, "\n", "\r\n"))
			if got := checked(t, []byte(windows)); got.Config != result.Config {
				t.Errorf("as Windows saves it, it gives\n%s", got.Config)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	for file, want := range map[string]string{
		"":                   "this is no Dynamips switch file",
		"{\n\"topology\": ]": "line 2: not valid JSON",
		"{}":                 "this GNS3 file has no ATM port",
	} {
		if _, err := Import([]byte(file)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", file, err, want)
		}
	}
}

func TestPublicFiles(t *testing.T) {
	files, _ := filepath.Glob("../../../shared/data/configs/*")
	if len(files) == 0 {
		t.Skip("../shared/data/configs is absent")
	}
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if result := checked(t, data); !strings.Contains(result.Config, "{a: ") {
			t.Errorf("%s gives no connection", file)
		}
	}
}
