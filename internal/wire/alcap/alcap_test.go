package alcap

import (
	"bytes"
	"errors"
	"testing"

	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/param"
)

const establish = "00000000 0533 0233050000000108 06330400000007 05330c03e803e803e803e828282828 0e1100"

func TestEstablishRequest(t *testing.T) {
	m, voice := New(ERQ, 0), Flow{MaxRate: 63999, AverageRate: 64000, MaxSize: 40, AverageSize: 40}
	ConnectionElement.Set(m, CEID{1, 8})
	if name, missing := m.Missing(); !missing || name != OriginatingSAID.Name {
		t.Errorf("missing: %v, %v", name, missing)
	}
	OriginatingSAID.Set(m, 7)
	LinkCharacteristics.Set(m, Link{voice, voice})
	ModifyLinkSupport.Set(m, nil)
	b, err := m.Encode()
	if err != nil || !bytes.Equal(b, capturetest.Hex(t, establish)) || m.String() != "ERQ dsaid=0 ceid=1/8 osaid=7 link=64000x40 can-modify-link" {
		t.Fatalf("%v is %x, %v", m, b, err)
	}
	// With no length of its own, a message that is cut between parameters is a shorter message.
	between := map[int]bool{6: true, 14: true, 21: true, 36: true}
	for size := range len(b) {
		if _, err := Decode(b[:size]); errors.Is(err, param.ErrFormat) == between[size] {
			t.Errorf("%d octets: got %v", size, err)
		}
	}
}

var screened = []struct {
	hex     string
	transit bool
	action  param.Action
	cause   string
	left    int
}{
	{establish, false, param.PassOn, "", 4},
	{"00000001 6360", true, param.PassOn, "", 0},
	{"00000001 6360", false, param.DiscardMessage, "97:63", 0},
	{"00000001 0433 c8500107", true, param.PassOn, "", 1},
	{"00000001 0433 c8500107", false, param.DiscardParameter, "99:04c800", 0},
	{"00000001 0433 c8050107 06060107", true, param.DiscardMessage, "110:040600", 0},
	{"00000001 0433 c8030107", true, param.Release, "99:04c800", 0},
}

func TestScreen(t *testing.T) {
	for _, c := range screened {
		m, err := Decode(capturetest.Hex(t, c.hex))
		if err != nil {
			t.Fatal(err)
		}
		action, cause, owed := m.Screen(c.transit)
		if action != c.action || len(m.Params) != c.left || owed != (c.cause != "") || owed && cause.String() != c.cause {
			t.Errorf("%s: got %v, leaving %v, with cause %v", c.hex, action, m, cause)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range screened {
		f.Add(capturetest.Hex(f, c.hex))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := Decode(b)
		if err != nil {
			return
		}
		m.Explain()
		if again, err := m.Encode(); err != nil || !bytes.Equal(again, b) {
			t.Fatalf("%v comes back as %x, %v", m, again, err)
		}
	})
}

func BenchmarkDecodeERQ(b *testing.B) {
	octets := capturetest.Hex(b, establish)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Decode(octets); err != nil {
			b.Fatal(err)
		}
	}
}
