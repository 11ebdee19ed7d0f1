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

func TestUnrecognisedParametersSurviveTransit(t *testing.T) {
	for hex, want := range map[string]Fault{
		"f4 0005 140082 abcd":           UnknownName, // with a third compatibility octet
		"f4 0001 80":                    UnknownName,
		"22 0003 4080 01":               Unexpected,
		"09 0003 4182 e0":               UnknownValue, // national use
		"48 0005 0382 000100":           UnknownValue,
		"04 0005 0382 03 10 1a":         UnknownValue,
		"04 0005 0382 03 10 1f":         UnknownValue, // a digit after the end of pulsing
		"04 0004 0382 83 10":            UnknownValue,
		"04 0005 0382 7f 10 11":         UnknownValue,
		"51 0002 0382":                  UnknownValue,
		"51 0005 0382 84 0013":          UnknownValue,
		"51 0006 0382 70 000001":        UnknownValue,
		"51 000a 0382 8400000184000002": UnknownValue,
		"55 0006 0382 80 10 ff 80":      UnknownValue,
		"55 0005 0382 80 9f 80":         UnknownValue,
		"55 0005 0382 80 90 82":         UnknownValue,
		"56 0005 0382 80 c8 10":         UnknownValue,
		"57 0005 4183 80 09 00":         UnknownValue,
		"58 0006 5183 80 00 a2 00":      UnknownValue,
		"4f 0006 0083 80 82 4700":       UnknownValue,
		"7c 0007 4083 80 09 0a 02 9c":   UnknownValue,
		"7e 0002 1183":                  UnknownValue,
	} {
		wire := framed(0x01, unhex(t, hex))
		in := decode(t, codes, wire)
		odd := slices.Collect(in.Unrecognised())
		if len(odd) != 1 || odd[0].Fault != want || odd[0].Code != wire[4] || in.Has(odd[0].Name) {
			t.Errorf("%s: got %+v, want it %v", hex, in.Params, want)
			continue
		}
		if codes.Explain(in)[2].Problem == "" {
			t.Errorf("%s: the explanation names no problem", hex)
		}
		out := New(IAM)
		out.Add(odd...)
		if got := encode(t, codes, out)[4:]; !bytes.Equal(got, wire[4:]) {
			t.Errorf("%s is passed on as %x", hex, got)
		}
	}
}

func TestUnknownMessageIsPassedOnUnderANewSID(t *testing.T) {
	for code, acronym := range map[string]string{"f0": "0xf0", "33": "FAC"} {
		in := decode(t, codes, unhex(t, code+"0015 1080  47 0006 0382 00000001  12 0003 80 8090 f1 0001 80"))
		out := in.Clone()
		DestinationSID.Set(out, 2)
		want := unhex(t, code+"0015 1080  47 0006 0382 00000002  12 0003 80 8090 f1 0001 80")
		if got := encode(t, codes, out); !bytes.Equal(got, want) {
			t.Errorf("got %x, want %x", got, want)
		}
		if summary := acronym + " dsid=1 cause?=8090 0xf1?="; in.Type != Unknown || in.String() != summary {
			t.Errorf("got %v %q, want %q", in.Type, in, summary)
		}
	}
}

// Q.2764 Tables 4-2 and 4-3.
func TestInstructionIndicators(t *testing.T) {
	for indicators, want := range map[byte][2]Action{
		0x00: {PassOn, PassOn}, 0x04: {PassOn, PassOn}, 0x10: {PassOn, DiscardParameter},
		0x08: {DiscardMessage, DiscardMessage}, 0x1c: {DiscardMessage, DiscardMessage},
		0x02: {ReleaseCall, ReleaseCall}, 0x1e: {ReleaseCall, ReleaseCall},
	} {
		octets := []byte{0x80 | indicators}
		if got := [2]Action{MessageCompat(octets).Action(), ParamCompat(octets).Action()}; got != want {
			t.Errorf("%x: got %v, want %v", octets, got, want)
		}
	}
	type reading struct {
		endNode, notify          bool
		impossible, interworking Action
	}
	for compat, want := range map[interface {
		EndNode() bool
		Notify() bool
		IfPassOnImpossible() Action
		Interworking() Action
	}]reading{
		MOD.Compat():        {true, true, ReleaseCall, DiscardMessage},
		CPG.Compat():        {false, false, DiscardMessage, PassOn},
		IAM.Compat():        {true, false, ReleaseCall, ReleaseCall},
		ParamAAL.Compat():   {false, false, DiscardParameter, DiscardParameter},
		ParamCause.Compat(): {true, false, DiscardParameter, PassOn},
		ParamCompat("\xa4"): {false, true, DiscardMessage, PassOn},
		ParamCompat("\xe0"): {false, false, ReleaseCall, PassOn},
	} {
		if got := (reading{compat.EndNode(), compat.Notify(), compat.IfPassOnImpossible(), compat.Interworking()}); got != want {
			t.Errorf("%x: got %+v, want %+v", compat, got, want)
		}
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

// transit does what an intermediate exchange does to an IAM.
func transit(wire, out []byte) ([]byte, error) {
	m, err := codes.Decode(wire)
	if err != nil {
		return nil, err
	}
	called, _ := CalledNumber.Get(m)
	traffic, _ := CellRate.Get(m)
	cdvt, _ := CDVT.Get(m)
	hops, _ := HopCounter.Get(m)
	cdvt.Forward.PCR.Value += time.Second / time.Duration(traffic.Forward.PCR.Value)
	OriginationSID.Set(m, SID(len(called.Digits)))
	ConnectionElement.Set(m, CEI{VPCI: 1, VCI: 40})
	CDVT.Set(m, cdvt)
	HopCounter.Set(m, hops-1)
	return codes.Append(out[:0], m)
}

func TestAllocations(t *testing.T) {
	wire, out := unhex(t, iamHex), make([]byte, 0, 128)
	for name, work := range map[string]struct {
		limit float64
		run   func()
	}{
		"decode":  {3, func() { decode(t, codes, wire) }},
		"build":   {4, func() { _, _ = codes.Append(out, newIAM()) }},
		"transit": {5, func() { _, _ = transit(wire, out) }},
	} {
		if got := testing.AllocsPerRun(100, work.run); got > work.limit {
			t.Errorf("%s: %v allocations, want at most %v", name, got, work.limit)
		}
	}
}

func BenchmarkIAM(b *testing.B) {
	wire, out := unhex(b, iamHex), make([]byte, 0, 128)
	run := func(name string, work func() error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := work(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("decode", func() error { _, err := codes.Decode(wire); return err })
	run("build", func() error { _, err := codes.Append(out, newIAM()); return err })
	run("transit", func() error { _, err := transit(wire, out); return err })
}
