package ctl_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"atmswitch/ctl"
	"atmswitch/ctl/config"
	"atmswitch/internal/daemontest"
)

func writeFile(t testing.TB, text string) string {
	file := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func wantAll(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%s\nis missing from\n%.5000s", want, text)
		}
	}
}

func TestExamples(t *testing.T) {
	files, _ := filepath.Glob("../configs/*.yaml")
	files = append(files, "../configs/split/atmd.yaml")
	manual, err := os.ReadFile("../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	files = append(files, writeFile(t, string(regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(manual)[1])))
	for _, file := range files {
		if cfg, err := ctl.Load(file); err != nil {
			t.Error(err)
		} else if cfg.Warnings.Count() > 0 {
			t.Error(&cfg.Warnings)
		}
	}
}

func TestProblemsComeAllAtOnce(t *testing.T) {
	file := writeFile(t, daemontest.Ports+`connections:
  mgmt:    {a: west/10/100, b: east/0/200}
  dslam-7: {a: west/10, b: east/20, upc: of}
  block:   {a: west/5/32-1023, b: east/0/32-1023, a_to_b: {category: cbr, pcr: 357}}
  again:   {a: west/11, b: east/20}
  hairpin: {a: east/7/32-40, b: east/7/40-48}
`)
	_, err := ctl.Load(file)
	want := `f:5:16: connection "mgmt": west/10/100 lies inside the VPC "dslam-7" (line 6); use another VPI
f:6:42: connection "dslam-7": upc "of" is unknown; did you mean "off"?
f:7:16: connection "block": port "west" (line 2) is overbooked: its connections reserve 354144 cells/s in and 0 out, and it admits 353207 each way; lower their contracts, or raise its rate or overbooking
f:7:35: connection "block": east/0/200 is already used by "mgmt" (line 5); choose a free endpoint
f:8:28: connection "again": east/20 is already used by "dslam-7" (line 6); choose a free endpoint
f:9:33: connection "hairpin": both ends use east/7/40; give each end its own endpoint`
	if got := strings.ReplaceAll(fmt.Sprint(err), file, "f"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestAdmissionCountsEachDirection(t *testing.T) {
	for _, test := range []struct {
		port, connections string
		fits              bool
	}{
		{"rate: 100", "x: {a: west/1, b: east/1, contract: c}", true},
		{"rate: 99", "x: {a: west/1, b: east/1, b_to_a: c}", false},
		{"rate: 100", "x: {a: west/1, b: east/1, a_to_b: c}, y: {a: east/2, b: west/2, a_to_b: c}", true},
		{"rate: 199", "x: {a: west/1, b: east/1, a_to_b: c}, y: {a: east/2, b: west/2, b_to_a: c}", false},
		{"rate: 199", "x: {a: west/1, b: west/2, contract: c}", false},
		{"rate: 100, overbooking: 3", "x: {a: west/1/32-34, b: east/1/32-34, contract: c}", true},
		{"rate: 100, overbooking: 2.99", "x: {a: west/1/32-34, b: east/1/32-34, contract: c}", false},
	} {
		cfg, err := config.Load(writeFile(t, strings.Replace(daemontest.Ports, "rate: oc3", test.port, 1)+
			"contracts: {c: {category: cbr, pcr: 100}}\nconnections: {"+test.connections+"}"))
		if err != nil {
			t.Fatal(err)
		}
		if err := ctl.Check(cfg); (err == nil) != test.fits {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}
