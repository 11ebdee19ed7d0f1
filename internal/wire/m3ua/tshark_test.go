package m3ua

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func run(t *testing.T, input string, program string, args ...string) []byte {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Stdin = strings.NewReader(input)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s, from the Debian package tshark: %v", program, err)
	}
	return out
}

// dissect returns, for each packet with M3UA, the values that tshark finds in the named fields.
func dissect(t *testing.T, file string, fields []string) []map[string][]string {
	t.Helper()
	args := []string{"-r", file, "-Y", "m3ua", "-T", "json", "-o", "sctp.tsn_analysis:false"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	var packets []struct {
		Source struct{ Layers map[string][]string } `json:"_source"`
	}
	if err := json.Unmarshal(run(t, "", "tshark", args...), &packets); err != nil {
		t.Fatal(err)
	}
	values := make([]map[string][]string, len(packets))
	for i, p := range packets {
		values[i] = p.Source.Layers
	}
	return values
}

func TestTsharkReadsEveryMessage(t *testing.T) {
	var dump strings.Builder
	fields := []string{"_ws.expert", "_ws.malformed"}
	for _, e := range examples {
		fmt.Fprintf(&dump, "0000 % x\n", e.message.Append(nil))
		for pair := range strings.FieldsSeq(e.fields) {
			if field, _, _ := strings.Cut(pair, "="); !slices.Contains(fields, "m3ua."+field) {
				fields = append(fields, "m3ua."+field)
			}
		}
	}
	file := filepath.Join(t.TempDir(), "m3ua.pcap")
	run(t, dump.String(), "text2pcap", "-q", "-S", fmt.Sprintf("%d,%d,%d", Port, Port, PPID), "-", file)

	packets := dissect(t, file, fields)
	if len(packets) != len(messages) || len(examples) != len(messages) {
		t.Fatalf("tshark found %d of %d examples, for %d types", len(packets), len(examples), len(messages))
	}
	for i, e := range examples {
		if warnings := slices.Concat(packets[i]["_ws.expert"], packets[i]["_ws.malformed"]); len(warnings) > 0 {
			t.Errorf("%v: tshark warns %q", &e.message, warnings)
		}
		for pair := range strings.FieldsSeq(e.fields) {
			field, want, _ := strings.Cut(pair, "=")
			if got := strings.ReplaceAll(strings.Join(packets[i]["m3ua."+field], ","), ":", ""); got != want {
				t.Errorf("%v: tshark has %s=%s, want %s", &e.message, field, got, want)
			}
		}
	}
}

// TestRealCapture reads the messages of other vendors' equipment as tshark does, and writes the same octets again.
func TestRealCapture(t *testing.T) {
	const file = "../../../../shared/data/captures/3gpp_mc.cap"
	if _, err := os.Stat(file); err != nil {
		t.Skipf("the capture is not part of the repository: %v", err)
	}
	got := map[string][]string{}
	note := func(field string, value any) {
		got["m3ua."+field] = append(got["m3ua."+field], fmt.Sprintf("%d", value))
	}
	payloads := run(t, "", "tshark", "-r", file, "--disable-protocol", "m3ua", "-o", "sctp.tsn_analysis:false",
		"-Y", "sctp.data_payload_proto_id == 3", "-T", "fields", "-E", "aggregator=/s", "-e", "data.data")
	for payload := range strings.FieldsSeq(string(payloads)) {
		b := octets(t, payload)
		m, err := Decode(b)
		if again := m.Append(nil); err != nil || !bytes.Equal(again, b) {
			t.Fatalf("%x came back as %x, %v", b, again, err)
		}
		note("message_class", m.Type.class())
		note("message_type", uint8(m.Type))
		if m.NetworkAppearance.Present {
			note("network_appearance", m.NetworkAppearance.Value)
		}
		for _, rc := range m.RoutingContexts {
			note("routing_context", rc)
		}
		for _, a := range m.Affected {
			note("affected_point_code_pc", a.PointCode)
		}
		if d := m.Transfer; m.Type == DATA {
			for field, value := range map[string]any{"opc": d.OPC, "dpc": d.DPC, "si": d.SI, "ni": d.NI, "mp": d.Priority, "sls": d.SLS} {
				note("protocol_data_"+field, value)
			}
		}
	}
	if len(got) != 11 {
		t.Fatalf("the capture gave only the fields %v", slices.Collect(maps.Keys(got)))
	}
	want := map[string][]string{}
	for _, packet := range dissect(t, file, slices.Collect(maps.Keys(got))) {
		for field, values := range packet {
			want[field] = append(want[field], values...)
		}
	}
	for field := range got {
		if !slices.Equal(got[field], want[field]) {
			t.Errorf("%s:\n  ours %v\ntshark %v", field, got[field], want[field])
		}
	}
	t.Logf("%d messages", len(got["m3ua.message_type"]))
}
