package bisup_test

import (
	"bytes"
	"slices"
	"testing"

	. "atmswitch/internal/wire/bisup" //nolint:revive // as in the other tests
)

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
