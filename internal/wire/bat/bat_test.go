package bat

import (
	"bytes"
	"errors"
	"testing"

	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/param"
)

func TestLengthForms(t *testing.T) {
	for size, header := range map[int]string{126: "08 ff 83", 127: "08 0081 83", 2046: "08 7f8f 83"} {
		d := new(Data)
		BearerControl.Set(d, make([]byte, size))
		b, err := d.Encode()
		if err != nil || !bytes.Equal(b, append(capturetest.Hex(t, header), make([]byte, size)...)) {
			t.Fatalf("%d octets: got %.4x, %v", size, b, err)
		}
		if back, err := Decode(b); err != nil || back.String() != d.String() {
			t.Errorf("%d octets do not come back: %v", size, err)
		}
		for cut := 1; cut < len(b); cut++ {
			if _, err := Decode(b[:cut]); !errors.Is(err, param.ErrFormat) {
				t.Fatalf("%d of %d octets: got %v", cut, len(b), err)
			}
		}
	}
	if d, err := Decode(capturetest.Hex(t, "01 0280 83 08")); err != nil || d.String() != "action=connected" {
		t.Errorf("a short length in two octets: got %v, %v", d, err)
	}
}

// The reports follow Q.765.5 11.1.8.
var screened = []struct {
	hex          string
	transit      bool
	action       param.Action
	left, report string
}{
	{"01828308", false, param.PassOn, "action=connected", ""},
	{"e082d007", true, param.PassOn, "0xe0?=07", ""},
	{"e082d007", false, param.DiscardParameter, "", "not-implemented:0xe0"},
	{"e0828007", false, param.Release, "", "not-implemented:0xe0"},
	{"e083018007 01828308", true, param.DiscardParameter, "action=connected", ""},
	{"e0828507 01828619", true, param.DiscardMessage, "", "data-discarded:action"},
	{"028685 0102030405", true, param.DiscardParameter, "", "not-implemented:bnc-id"},
	{"048a85 0583850101 e0828507", true, param.DiscardParameter, "", "not-implemented:codecs+8"},
	{"048985 048685 0583850101", true, param.DiscardParameter, "", "not-implemented:codecs+3"},
	{"0b8585 0e828520", true, param.DiscardParameter, "", "not-implemented:signal+3"},
	{"0b8685 0f83856400", true, param.DiscardParameter, "", "not-implemented:signal"},
}

func TestScreen(t *testing.T) {
	for _, c := range screened {
		d, err := Decode(capturetest.Hex(t, c.hex))
		if err != nil {
			t.Fatal(err)
		}
		action, report, owed := d.Screen(c.transit)
		if action != c.action || d.String() != c.left || owed != (c.report != "") || owed && report.String() != c.report {
			t.Errorf("%s: got %v, leaving %q, with report %v", c.hex, action, d, report)
		}
	}
}

func TestCommonCodec(t *testing.T) {
	for _, c := range [][3]string{
		{"g711a", "G711A", "g711a"}, {"g711a", "g711u", ""}, {"g726", "g726:04", "g726:04"},
		{"g726:06", "g726:0c", "g726:04"}, {"g726:81", "g726:82", ""}, {"umts-amr:80", "umts-amr:81", ""},
	} {
		a, errA := ParseCodec(c[0])
		b, errB := ParseCodec(c[1])
		if got, ok := a.Common(b); errA != nil || errB != nil || ok != (c[2] != "") || ok && got.String() != c[2] {
			t.Errorf("%q: got %v, %v, %v", c, got, ok, errors.Join(errA, errB))
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range screened {
		f.Add(capturetest.Hex(f, c.hex))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		d, err := Decode(b)
		if err != nil {
			return
		}
		d.Explain()
		again, err := d.Encode()
		if back, _ := Decode(again); err != nil || back == nil || back.String() != d.String() {
			t.Fatalf("%v comes back as %x, %v", d, again, err)
		}
		if _, report, owed := d.Screen(false); owed {
			CompatibilityReport.Set(d, report)
		}
		for e := range d.Unrecognised() {
			t.Fatalf("%v is left at an end node", e)
		}
	})
}
