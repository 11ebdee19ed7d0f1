package narrowtest

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/param"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// addCall judges m as ISUP and as BICC, and checks that every part of it that is cut short is refused.
func addCall(t *testing.T, j *Judge, m *isup.Message) {
	t.Helper()
	for si, protocol := range map[mtp.ServiceIndicator]isup.Protocol{mtp.ISUP: isup.ISUP, mtp.BICC: isup.BICC} {
		m.CIC = 0x01020304 & protocol.MaxCIC()
		b := must(protocol.Encode(m))
		if again := must(protocol.Encode(must(protocol.Decode(b)))); !bytes.Equal(again, b) || len(b) != protocol.Size(m) {
			t.Errorf("%v: %x, of size %d, comes back as %x", m, b, protocol.Size(m), again)
		}
		for size := range len(b) {
			if _, err := protocol.Decode(b[:size]); !errors.Is(err, param.ErrFormat) && m.Type != isup.CRG {
				t.Errorf("%v cut to %d octets: got %v", m, size, err)
			}
		}
		j.Add(si, b)
	}
}

func addBearerData(t *testing.T, j *Judge, d *bat.Data) {
	t.Helper()
	m := isup.New(isup.APM, 0)
	following := must(isup.BICC.Attach(m, must(isup.BearerData(d)), 5, isup.MaxMTPSize))
	for _, m := range append([]*isup.Message{m}, following...) {
		addCall(t, j, m)
	}
}

func TestTsharkReadsEverythingThatWeBuild(t *testing.T) {
	var j Judge
	params := callParams(t)
	for code := range 256 {
		m := isup.New(isup.Type(code), 0)
		for name, missing := m.Missing(); missing; name, missing = m.Missing() {
			m.Add(params.Params[params.Index(name)])
		}
		switch {
		case !m.Type.Known():
			continue
		case m.Type == isup.PAM:
			inner := isup.New(isup.CPG, 0)
			inner.Copy(params, isup.EventInformation.Name, isup.Cause.Name)
			m = must(isup.PassAlong(inner))
		case m.Type == isup.CRG:
			m.Body = []byte{1, 2, 3}
		case m.Type.TakesOptional():
			addCall(t, &j, m)
			m.Copy(params, isup.HopCounter.Name)
		}
		addCall(t, &j, m)
	}
	for _, p := range params.Params {
		m := isup.New(isup.ANM, 0)
		m.Add(p)
		addCall(t, &j, m)
	}

	data := bearerData(t)
	for _, e := range data.Params {
		alone := new(bat.Data)
		alone.Add(e)
		addBearerData(t, &j, alone)
	}
	addBearerData(t, &j, data) // in segments
	data.Remove(bat.BearerControl.Name)
	addBearerData(t, &j, data)

	m := connectionParams(t)
	for kind := alcap.BLC; kind <= alcap.MOD; kind++ {
		bare := alcap.New(kind, 0x05060708)
		j.Add(mtp.ALCAP, must(bare.Encode()))
		bare.Add(m.Params...)
		j.Add(mtp.ALCAP, must(bare.Encode()))
	}
	j.Check(t)
}

func TestTsharkReassemblesOurSegments(t *testing.T) {
	var j Judge
	data, m := bearerData(t), isup.New(isup.APM, 7)
	following := must(isup.BICC.Attach(m, must(isup.BearerData(data)), 5, 100))
	for _, m := range append([]*isup.Message{m}, following...) {
		j.Add(mtp.BICC, must(isup.BICC.Encode(m)))
	}
	meant, read := make(values), make(values)
	for _, e := range data.Params {
		meant.element(e)
	}
	j.dissect(t)[len(following)].collect(read)
	if differences := meant.differences(read); len(following) != 3 || differences != nil {
		t.Errorf("%d more segments: %q", len(following), differences)
	}
}

func TestJudgeComplains(t *testing.T) {
	var j Judge
	j.Add(mtp.ISUP, capturetest.Hex(t, "0100 0c 0200"))           // cut short
	j.Add(mtp.ISUP, capturetest.Hex(t, "0100 09 01 01 01 07 00")) // whole, with a call reference too short for tshark
	j.Add(mtp.BISUP, []byte{1})
	if got := j.complaints(t); len(got) != 2 || !strings.Contains(got[0], "format error") || !strings.Contains(got[1], "malformed") {
		t.Errorf("got %q", got)
	}
	got := values{"a": {"1", "2"}, "b|c": {"16"}}.differences(values{"a": {"2", "1"}, "c": {"0x10"}})
	if want := []string{`tshark reads a as ["2" "1"], not ["1" "2"]`}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
