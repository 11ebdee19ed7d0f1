package q2931

import (
	"reflect"
	"strings"
	"testing"
)

// The known answers for each element are in the tests of package bisup.

func TestAESA(t *testing.T) {
	const icd, e164 = "47.0005.80ffe1000000f21a26d8.0020481a26d8.00", "45.000442079460123f.00000001.0020481a26d8.01"
	for text, want := range map[string]string{
		icd: icd, e164: e164,
		"47.0005.80FF.E100.0000.F21A.26D8.0020.481A.26D8.00": icd,
		" 0x47000580ffe1000000f21a26d80020481a26d800 ":       icd,
	} {
		if a, err := ParseAESA(text); err != nil || a.String() != want {
			t.Errorf("%q: got %v, %v", text, a, err)
		}
	}
	for text, want := range map[string]string{"": "0 hex digits", icd + "0": "41 hex digits", "47.00g5": `'g' is not a hex digit`} {
		if _, err := ParseAESA(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	for text, want := range map[string]string{
		e164: "442079460123", icd: "",
		strings.Replace(e164, "3f", "34", 1): "", strings.Replace(e164, "44", "4a", 1): "",
	} {
		a, _ := ParseAESA(text)
		if got, ok := a.E164(); got != want || ok != (want != "") {
			t.Errorf("%s embeds %q, want %q", text, got, want)
		}
	}
}

func TestGenericID(t *testing.T) {
	g, err := NewGenericID(ApplicationBICC, 1, []byte{7})
	if err != nil {
		t.Fatal(err)
	}
	g.Identifiers = append(g.Identifiers, IdentifierBNCID, 2, 0x9c, 0x88)
	if id, _ := g.Find(IdentifierBNCID); string(id) != "\x9c\x88" {
		t.Errorf("found %x", id)
	}
	if id, ok := g.Find(2); ok {
		t.Errorf("found %x under a type that is absent", id)
	}
}

func TestCauseWithRecommendationOctet(t *testing.T) {
	if c, err := DecodeCause([]byte{0x02, 0x80, 0x90}); err != nil || c.Value != 16 || c.Location != PublicLocal {
		t.Errorf("got %+v, %v", c, err)
	}
}

// stable checks that a value which was read can be written, and then reads the same.
func stable[T interface{ Append([]byte) ([]byte, error) }](t *testing.T, decode func([]byte) (T, error), b []byte) {
	first, err := decode(b)
	if err != nil {
		return
	}
	written, err := first.Append(nil)
	if err != nil {
		t.Fatalf("%x: %v", b, err)
	}
	if second, err := decode(written); err != nil || !reflect.DeepEqual(first, second) {
		t.Fatalf("%x is %+v, but %x is %+v, %v", b, first, written, second, err)
	}
}

func FuzzElements(f *testing.F) {
	for _, seed := range []string{
		"", "\x84\x00\x13\x88\xbf\x81\xbe", "\xbf\x00", "\xc2\x00\x00\x64\xc8\x0b", "\x01\x94\xff\xff\xff\xa2\x09", "\x10\x87\xa1",
		"\x01\x03", "\x83\xa5\x01", "\x09\x0a\x02\x9c\x88", "\x02\xa3" + strings.Repeat("\x45", 20),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		stable(t, DecodeTraffic, b)
		stable(t, DecodeCDVT, b)
		stable(t, DecodeABRSetup, b)
		stable(t, DecodeQoS, b)
		stable(t, DecodeExtendedQoS, b)
		stable(t, DecodeBearer, b)
		stable(t, DecodeCause, b)
		stable(t, DecodeProgress, b)
		stable(t, DecodeAESA, b)
		stable(t, DecodePartyAESA, b)
		stable(t, DecodeAAL, b)
		stable(t, DecodeOAM, b)
		stable(t, DecodeGenericID, b)
	})
}
