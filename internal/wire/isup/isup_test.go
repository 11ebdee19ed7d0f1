package isup

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"unicode"

	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/param"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// known is ISUP messages worked out from their layouts, with their summaries.
var known = map[string]string{
	"1200 01 10 2001 0a 03 0206 04 03100310 3d011f f40107 3902f495 00": "IAM cic=18 connection=echo-control forward=all-the-way,isdn " +
		"category=ordinary medium=3.1khz called=3001 hops=31 0xf4?=07 param-compat=0xf4:95",
	"ff0f 06 1614 00":                        "ACM cic=4095 backward=charge,free,ordinary,all-the-way,isdn",
	"0100 0c 0200 028390":                    "REL cic=1 cause=16",
	"0100 0c 0200 0183":                      "REL cic=1 cause?=83",
	"0100 12":                                "RSC cic=1",
	"0100 17 01 011f":                        "GRS cic=1 range=32",
	"0100 18 01 01 03090102":                 "CGB cic=1 type=hardware range=10:1000000001",
	"0100 2b 0203 0101 020c03":               "CQR cic=1 range=2 states=0c03",
	"0100 28 2c0100":                         "PAM cic=1 (CPG event=alerting)",
	"0100 e0 01 380184 00":                   "0xe0 cic=1 compat=84",
	"0100 e1 ffff":                           "0xe1 cic=1 body=ffff",
	"0100 41 01 7807 0181 80c0 0000 aa 00":   "APM cic=1 app=129:aa",
	"0100 41 01 7809 8581c00000 01828308 00": "APM cic=1 app=(bat action=connected)",
}

func TestKnownMessages(t *testing.T) {
	for text, want := range known {
		b := capturetest.Hex(t, text)
		m := must(ISUP.Decode(b))
		if again := must(ISUP.Encode(m.Clone())); m.String() != want || !bytes.Equal(again, b) {
			t.Errorf("%s is %q and %x, want %q", text, m, again, want)
		}
	}
}

func TestFormatErrors(t *testing.T) {
	for text, want := range map[string]string{
		"0100": "fewer than", "0100 06 16": "end of its backward call", "0100 0c 02": "end of its pointers",
		"0100 0c 0000 028390": "points at the pointers", "0100 0c 0900 028390": "before the length of parameter cause",
		"0100 0c 0200 038390": "only 2 follow", "0100 09 01 3d011f": "end of its optional part", "0100 28 28 0900": "holds another",
	} {
		if _, err := ISUP.Decode(capturetest.Hex(t, text)); !errors.Is(err, param.ErrFormat) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestEncodingRefuses(t *testing.T) {
	for want, spoil := range map[string]func(*Message){
		"CIC 4096":                    func(m *Message) { m.CIC = 4096 },
		"mandatory parameter missing": func(m *Message) { m.Type = REL },
		"no optional part":            func(m *Message) { m.Type = RSC; HopCounter.Set(m, 1) },
		"hop counter: 32 is above":    func(m *Message) { HopCounter.Set(m, 32) },
		"more than 255":               func(m *Message) { m.Add(Param{Name: 244, Content: make([]byte, 256)}) },
		"beyond the 2":                func(m *Message) { r := Range{Count: 2}; r.Mark(2); RangeAndStatus.Set(m, r) },
		"too long for a pointer":      func(m *Message) { m.Type = USR; UserToUser.Set(m, make([]byte, 255)); HopCounter.Set(m, 1) },
	} {
		m := New(ANM, 1)
		spoil(m)
		if _, err := ISUP.Encode(m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSetCompat(t *testing.T) {
	m := New(ANM, 1)
	m.SetCompat(244, "\x95")
	m.SetCompat(HopCounter.Name, "\xc0")
	m.SetCompat(244, "")
	_, kept := m.CompatOf(244)
	if compat, _ := m.CompatOf(HopCounter.Name); kept || compat != "\xc0" || len(m.Params) != 1 {
		t.Errorf("got %v", m)
	}
}

func TestMultirate(t *testing.T) {
	for channels, want := range map[int]Medium{1: 2, 2: 7, 3: 16, 5: 18, 6: 8, 7: 20, 23: 36, 24: 9, 25: 38, 29: 42, 30: 10} {
		if got, ok := Multirate(channels); !ok || got != want || got.Channels() != channels {
			t.Errorf("%d channels: got %d, want %d", channels, got, want)
		}
	}
	if _, ok := Multirate(31); ok || Medium(19).Channels() != 0 {
		t.Error("a spare code has channels")
	}
}

func initialAddress() *Message {
	m := New(IAM, 18)
	NatureOfConnection.Set(m, 0)
	ForwardCall.Set(m, ForwardAllTheWay)
	CallingCategory.Set(m, bisup.OrdinaryCaller)
	MediumRequirement.Set(m, Speech)
	CalledNumber.Set(m, bisup.E164(bisup.NationalNumber, "3001"))
	OptionalForwardCall.Set(m, ConnectedLineRequest)
	return m
}

func FuzzDecode(f *testing.F) {
	for text := range known {
		f.Add(capturetest.Hex(f, text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, protocol := range []Protocol{ISUP, BICC} {
			m, err := protocol.Decode(b)
			if err != nil {
				continue
			}
			if m.Explain(); strings.ContainsFunc(m.String(), unicode.IsControl) {
				t.Fatalf("shown as %q", m)
			}
			again, err := protocol.Encode(m)
			if err != nil && strings.Contains(err.Error(), "too long for a pointer") {
				continue // its parts overlapped, or came in another order
			}
			if err != nil || len(again) != protocol.Size(m) || must(protocol.Decode(again)).String() != m.String() {
				t.Fatalf("%v comes back as %x, %v", m, again, err)
			}
		}
	})
}

func initialAddressWithBearer() *Message {
	m, data := initialAddress(), new(bat.Data)
	bat.ActionIndicator.Set(data, bat.ConnectBackward)
	bat.ConnectionID.Set(data, "\x00\x00\x00\x07")
	bat.BIWFAddress.Set(data, [20]byte{0x47})
	bat.Characteristics.Set(data, bat.AAL2)
	must(BICC.Attach(m, must(BearerData(data)), 0, MaxMTPSize))
	return m
}

func BenchmarkIAM(b *testing.B) {
	m := initialAddressWithBearer()
	octets := must(BICC.Encode(m))
	for name, step := range map[string]func(){
		"build":  func() { initialAddressWithBearer() },
		"append": func() { must(BICC.Append(octets[:0], m)) },
		"decode": func() { must(BICC.Decode(octets)) },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				step()
			}
		})
	}
}
