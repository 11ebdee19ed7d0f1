package bisup_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/hal"
	. "atmswitch/internal/wire/bisup" //nolint:revive // as in the other tests
	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

func TestFormatErrors(t *testing.T) {
	for hex, want := range map[string]string{
		"":                        "the message ends after 0 of the 3 octets of its header",
		"10 0002 a9":              "the message has a length of 2 octets, but only 1 follow",
		"10 0001 a9 00":           "the message has a length of 1 octets, but 2 follow",
		"10 0000":                 "the message ends before its compatibility information does",
		"10 0002 29 29":           "the message ends before its compatibility information does",
		"10 0003 a9 4700":         "parameter 0x47 at offset 4 ends after 2 of the 3 octets", // 5.3.1 b
		"10 0006 a9 47 0006 0382": "parameter 0x47 at offset 4 has a length of 6 octets",     // 5.3.1 a
		"f0 0006 a9 f1 0006 0382": "parameter 0xf1 at offset 4 has a length of 6 octets",     // 5.3.1, note
		"10 0005 a9 f1 0001 03":   "parameter 0xf1 at offset 4 ends before its compatibility",
	} {
		if m, err := codes.Decode(unhex(t, hex)); m != nil || !errors.Is(err, ErrFormat) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want %q", hex, m, err, want)
		}
	}
	iam := unhex(t, iamHex)
	for length := range iam {
		if _, err := codes.Decode(iam[:length]); !errors.Is(err, ErrFormat) {
			t.Errorf("cut to %d octets: got %v", length, err)
		}
	}
	if _, err := codes.Decode(framed(1, bytes.Repeat([]byte{0xf0, 0, 1, 0x80}, MaxParams+1))); !errors.Is(err, ErrFormat) {
		t.Errorf("too many parameters: got %v", err)
	}
}

func TestMissing(t *testing.T) {
	if name, missing := newIAM().Missing(); missing {
		t.Errorf("a whole IAM lacks %s", name)
	}
	iam := newIAM()
	iam.Remove(ParamCallingCategory)
	for m, want := range map[*Message]Name{iam: ParamCallingCategory, New(REL): ParamCause, New(MOD): ParamCellRate, New(RLC): UnknownParam} {
		if got, _ := m.Missing(); got != want {
			t.Errorf("%s lacks %s, want %s", m, got, want)
		}
	}
}

func TestEditing(t *testing.T) {
	wire := framed(0x01, unhex(t, "3d 0002 91 05  69 0004 4083 80 01  69 0004 4083 80 02"))
	in := decode(t, codes, wire)
	clear(wire)
	out := New(IAM)
	out.Copy(in, ParamBroadbandHighLayer, ParamHopCounter)
	HopCounter.Set(out, 4)
	BroadbandHighLayer.Add(out, []byte{3})
	PropagationDelay.Set(out, time.Microsecond)
	MaxTransitDelay.Set(out, time.Hour)
	CDVT.Set(out, q2931.CDVT{Forward: q2931.Tolerances{PCR: q2931.Some(1001 * time.Nanosecond)}})
	if want := "IAM hops=4 b-hli=01 b-hli=02 b-hli=03 delay=1ms max-delay=65535ms cdvt=2us/-"; out.String() != want {
		t.Errorf("got  %s\nwant %s", out, want)
	}
	if hops, _ := out.Find(ParamHopCounter); hops.Compat != "\x91" {
		t.Errorf("Set changed the compatibility octets to %x", hops.Compat)
	}
	if all := slices.Collect(BroadbandHighLayer.All(in)); len(all) != 2 || in.String() != "IAM hops=5 b-hli=01 b-hli=02" {
		t.Errorf("the original became %s", in)
	}
}

func TestValuesThatCannotBeSent(t *testing.T) {
	for want, set := range map[string]func(*Message){
		"forward-pcr 16777216 is outside 0 to 16777215 cells/s": func(m *Message) {
			CellRate.Set(m, q2931.Traffic{Forward: q2931.Rates{PCR: rate(hal.MaxCellRate + 1)}})
		},
		"backward-pcr 17000000 is outside": func(m *Message) {
			CDVT.Set(m, q2931.CDVT{Backward: q2931.Tolerances{PCR: us(17e6)}})
		},
		`"30-1" may hold only`:       func(m *Message) { CalledNumber.Set(m, E164(NationalNumber, "30-1")) },
		"33 digits are more than 32": func(m *Message) { CalledNumber.Set(m, E164(NationalNumber, strings.Repeat("1", 33))) },
		"32 is above 31":             func(m *Message) { HopCounter.Set(m, 32) },
		"unknown value 3":            func(m *Message) { CongestionLevel.Set(m, 3) },
		"cause 200":                  func(m *Message) { Cause.Set(m, q2931.Cause{Value: 200}) },
		"is above 65535":             func(m *Message) { UserToUser.Set(m, make([]byte, 1<<16)) },
		"bit 8 set in the last":      func(m *Message) { m.SetCompat(ParamCDVT, "\x11") },
	} {
		m := newIAM()
		set(m)
		if _, err := codes.Encode(m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzDecode checks that whatever decodes encodes to the same octets, under
// either table, and is shown in plain characters.
func FuzzDecode(f *testing.F) {
	f.Add(unhex(f, iamHex))
	for _, a := range answers {
		f.Add(encode(f, codes, a.message()))
	}
	tables := []*Codes{codes, rotatedCodes(f)}
	f.Fuzz(func(t *testing.T, wire []byte) {
		for _, c := range tables {
			checkDecoding(t, c, wire)
		}
	})
}

func checkDecoding(t *testing.T, c *Codes, wire []byte) {
	m, err := c.Decode(wire)
	if err != nil {
		if !errors.Is(err, ErrFormat) {
			t.Fatalf("%x: %v is no format error", wire, err)
		}
		return
	}
	if again := encode(t, c, m); !bytes.Equal(again, wire) {
		t.Fatalf("%x comes back as %x", wire, again)
	}
	text := m.String() + strings.ReplaceAll(explain.Text(c.Explain(m), 0), "\n", "")
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		t.Fatalf("%x is shown as %q", wire, text)
	}
}

// Every octet of every parameter takes the values where decoders branch, and
// every content is cut short.
func TestDamagedParameters(t *testing.T) {
	rotated := rotatedCodes(t)
	for _, c := range []*Codes{codes, rotated} {
		for _, a := range answers {
			m := a.message()
			wire := encode(t, c, m)
			for i := range wire {
				for _, octet := range []byte{0, 0x7f, 0xff, wire[i] ^ 0x80, wire[i] + 1} {
					checkDecoding(t, c, slices.Concat(wire[:i], []byte{octet}, wire[i+1:]))
				}
			}
			for p := &m.Params[0]; len(p.Content) > 0; {
				p.Content = p.Content[:len(p.Content)-1]
				checkDecoding(t, c, encode(t, c, m))
			}
		}
	}
}
