package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/decode"
	"atmswitch/internal/wire/capture"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/mtp"
)

const releaseComplete = "10 000a a9 47 0006 0382 00000007"

func runDecode(t *testing.T, stdin []byte, args ...string) (stdout, stderr string, status int) {
	var out, complaints bytes.Buffer
	e := &env{stdin: bytes.NewReader(stdin), stdout: &out, stderr: &complaints, getenv: func(string) string { return "" }}
	status = run(t.Context(), e, append([]string{"decode"}, args...))
	return out.String(), complaints.String(), status
}

func captureOf(t *testing.T, messages ...string) []byte {
	var file bytes.Buffer
	w, err := capture.NewWriter(&file)
	for i := 0; err == nil && i < len(messages); i++ {
		err = w.WriteTransfer(time.Unix(0, 0), mtp.Transfer{OPC: 1, DPC: 2, SI: mtp.BISUP, Data: capturetest.Hex(t, messages[i])})
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestDecode(t *testing.T) {
	dir := t.TempDir()
	pcap, codes, clash := filepath.Join(dir, "calls.pcap"), filepath.Join(dir, "codes.yaml"), filepath.Join(dir, "clash.yaml")
	for name, content := range map[string][]byte{
		pcap: captureOf(t, releaseComplete), codes: []byte("messages: {RLC: 0x70, REL: 0x10}"), clash: []byte("messages: {REL: 0x10}"),
	} {
		if err := os.WriteFile(name, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args           []string
		stdout, stderr string
	}{
		{[]string{"--protocol", "bisup", "--hex", releaseComplete}, "bisup RLC dsid=7\n", ""},
		{strings.Fields("--protocol bisup --json --hex " + releaseComplete), `"summary": "RLC dsid=7"`, ""},
		{[]string{"--protocol", "m3ua", "--hex", "0100030100000008"}, "m3ua ASPUP\n", ""},
		{[]string{pcap}, "| bisup RLC dsid=7\n", ""},
		{[]string{pcap, "-v", "--codes", codes}, "! mandatory parameter missing or unrecognised: cause indicators", ""},
		{[]string{"--print-codes", "--codes", codes}, "0x70  # overridden  release complete\n", ""},
		{[]string{"--print-codes", "--json"}, `"status": "confirmed"`, ""},
		{[]string{"--print-codes", "--codes", clash}, "", "clash.yaml:1:17: messages: REL: 0x10 is also the code of RLC"},
		{[]string{"--protocol", "bisup", "--hex", releaseComplete[:len(releaseComplete)-2]}, "", "format error"},
		{[]string{"--protocol", "bisup", "--hex", ""}, "", "no hex digits"},
		{[]string{"--hex", releaseComplete}, "", "--hex needs --protocol"},
		{[]string{codes, "--json"}, "", "not a pcap or pcapng file"},
		{nil, "", "give either"},
	} {
		stdout, stderr, status := runDecode(t, nil, c.args...)
		if !strings.Contains(stdout, c.stdout) || !strings.Contains(stderr, c.stderr) || (status == 0) != (c.stderr == "") || stdout != "" && stderr != "" {
			t.Errorf("%q: status %d\nstdout: %s\nstderr: %s", c.args, status, stdout, stderr)
		}
	}
}

func TestDecodeKeepsJSONWholeWhenAMessageIsBad(t *testing.T) {
	stdout, stderr, status := runDecode(t, captureOf(t, "10 000a", releaseComplete), "--json", "-")
	var listed []decode.Captured
	if err := json.Unmarshal([]byte(stdout), &listed); err != nil || len(listed) != 2 {
		t.Fatalf("%v in %s", err, stdout)
	}
	if listed[0].Payload.Error == "" || listed[1].Payload.Type != "RLC" || status == 0 || !strings.Contains(stderr, "1 of 2 messages") {
		t.Errorf("status %d\nstdout: %s\nstderr: %s", status, stdout, stderr)
	}
	if stdout, _, status := runDecode(t, captureOf(t), "--json", "-"); stdout != "[]\n" || status != 0 {
		t.Errorf("a capture of nothing: status %d, %q", status, stdout)
	}
}
