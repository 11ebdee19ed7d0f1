package join

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/cilium/ebpf"

	"atmswitch/internal/lab/sandbox/sandboxtest"
)

// The frames are written from RFC 2516 4 and RFC 4717 8.1, for the cell 3/100 with PT 1 and CLP 1.
func TestFramesAreTranslated(t *testing.T) {
	sandboxtest.PinDir(t) // skips without the privilege
	var programs bpfObjects
	sandboxtest.Must(t, loadBpfObjects(&programs, nil))
	defer programs.Close()

	const drop, pass, redirect = 2, 0, 7
	payload := strings.Repeat("ab", 47) + "cd"
	for name, c := range map[string]struct {
		program *ebpf.Program
		in      string
		verdict uint32
		out     string
	}{
		"from the card, whose header has no VPI or VCI": {programs.LeaveCard,
			"020000000003 020000010000 8864 1100 0064 0034 03000000" + payload, pass,
			"020000020000 020000010000 8847 000101ff 00000000 00300643" + payload},
		"to the card": {programs.EnterCard,
			"020000010000 020000020000 8847 000101ff 00000000 00300643" + payload, redirect,
			"020000010000 020000000003 8864 1100 0064 0035 00 43063000" + payload + "cd"},
		"a short cell":   {programs.LeaveCard, "020000000003 020000010000 8864 1100 0064 0030" + payload, drop, ""},
		"the host's own": {programs.EnterCard, "020000010000 020000020000 0806 000101ff 00000000 00300643" + payload, drop, ""},
	} {
		in, _ := hex.DecodeString(strings.ReplaceAll(c.in, " ", ""))
		want, _ := hex.DecodeString(strings.ReplaceAll(c.out, " ", ""))
		verdict, out, err := c.program.Test(in)
		if err != nil || verdict != c.verdict || verdict != drop && !bytes.Equal(out, want) {
			t.Errorf("%s: verdict %d, %v\n got %x\nwant %x", name, verdict, err, out, want)
		}
	}
}
