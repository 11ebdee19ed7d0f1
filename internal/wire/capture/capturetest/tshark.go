// Package capturetest has tshark judge what the codecs write.
package capturetest

import (
	"bytes"
	"encoding/hex"
	"os/exec"
	"strings"
	"testing"
)

// Tshark returns what tshark prints for a capture file.
func Tshark(t testing.TB, file []byte, args ...string) string {
	t.Helper()
	var complaints bytes.Buffer
	tshark := exec.CommandContext(t.Context(), "tshark", append([]string{"-n", "-r", "-"}, args...)...)
	tshark.Stdin, tshark.Stderr = bytes.NewReader(file), &complaints
	tshark.Env = append(tshark.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir()) // no personal preferences
	out, err := tshark.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &complaints)
	}
	return string(out)
}

// Hex returns the octets of a test vector, which may hold white space.
func Hex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		t.Fatalf("test vector %q: %v", text, err)
	}
	return b
}
