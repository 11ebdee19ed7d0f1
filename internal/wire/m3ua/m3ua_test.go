package m3ua

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"

	"atmswitch/internal/wire/mtp"
)

func octets(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

var (
	rc7  = []RoutingContext{7}
	pc2  = []Affected{{0, 2}}
	data = Message{Type: DATA, RoutingContexts: rc7, Transfer: mtp.Transfer{
		OPC: 1, DPC: 4901, SI: mtp.BISUP, NI: mtp.National, Priority: 1, SLS: 5, Data: []byte{0xaa},
	}}
)

// examples has one message of each type, and the values that tshark should find in its fields.
var examples = []struct {
	message Message
	octets  string
	fields  string
}{
	{data, "01000101 00000024 00060008 00000007 02100011 00000001 00001325 09020105 aa000000",
		"routing_context=7 protocol_data_opc=1 protocol_data_dpc=4901 protocol_data_si=9 protocol_data_ni=2 protocol_data_mp=1 protocol_data_sls=5"},
	{Message{Type: ERR, Error: InvalidRoutingContext, RoutingContexts: rc7, Diagnostic: []byte{1, 0}},
		"01000000 00000020 000c0008 00000019 00060008 00000007 00070006 01000000",
		"error_code=25 routing_context=7 diagnostic_information=0100"},
	{Message{Type: NTFY, Status: ASActive}, "01000001 00000010 000d0008 00010003", "status_type=1 status_info=3"},
	{Message{Type: DUNA, NetworkAppearance: Some[uint32](0), Affected: []Affected{{3, 8}, {0, 2}}},
		"01000201 0000001c 02000008 00000000 0012000c 03000008 00000002",
		"network_appearance=0 affected_point_code_mask=3,0 affected_point_code_pc=8,2"},
	{Message{Type: DAVA, Affected: pc2}, "01000202 00000010 00120008 00000002", "affected_point_code_pc=2"},
	{Message{Type: DAUD, Affected: pc2}, "01000203 00000010 00120008 00000002", "affected_point_code_pc=2"},
	{Message{Type: SCON, Affected: pc2, Concerned: Some[mtp.PointCode](1), Congestion: Some[uint8](3)},
		"01000204 00000020 00120008 00000002 02060008 00000001 02050008 00000003", "concerned_dpc=1 congestion_level=3"},
	{Message{Type: DUPU, Affected: pc2, User: mtp.BISUP, Cause: Inaccessible},
		"01000205 00000018 00120008 00000002 02040008 00020009", "unavailability_cause=2 user_identity=9"},
	{Message{Type: DRST, Affected: pc2}, "01000206 00000010 00120008 00000002", "affected_point_code_pc=2"},
	{Message{Type: ASPUp, ASPIdentifier: Some[uint32](9), Info: "hi"},
		"01000301 00000018 00110008 00000009 00040006 68690000", "asp_identifier=9 info_string=hi"},
	{Message{Type: ASPDown}, "01000302 00000008", "message_class=3 message_type=2"},
	{Message{Type: BEAT, Heartbeat: []byte{1, 2, 3}}, "01000303 00000010 00090007 01020300", "heartbeat_data=010203"},
	{Message{Type: ASPUpAck}, "01000304 00000008", "message_class=3 message_type=4"},
	{Message{Type: ASPDownAck}, "01000305 00000008", "message_class=3 message_type=5"},
	{Message{Type: BEATAck}, "01000306 00000008", "message_class=3 message_type=6"},
	{Message{Type: ASPActive, TrafficMode: Loadshare, RoutingContexts: []RoutingContext{7, 8}},
		"01000401 0000001c 000b0008 00000002 0006000c 00000007 00000008", "traffic_mode_type=2 routing_context=7,8"},
	{Message{Type: ASPInactive}, "01000402 00000008", "message_class=4 message_type=2"},
	{Message{Type: ASPActiveAck}, "01000403 00000008", "message_class=4 message_type=3"},
	{Message{Type: ASPInactiveAck}, "01000404 00000008", "message_class=4 message_type=4"},
	{Message{Type: RegisterRequest, Keys: []Key{{ID: 1, DPC: 2, TrafficMode: Override}}},
		"01000901 00000024 0207001c 020a0008 00000001 000b0008 00000001 020b0008 00000002", "local_rk_identifier=1 dpc_pc=2"},
	{Message{Type: RegisterResponse, Keys: []Key{{ID: 1, Status: 5, Context: 7}}},
		"01000902 00000024 0208001c 020a0008 00000001 02120008 00000005 00060008 00000007", "registration_status=5 routing_context=7"},
}

func TestKnownAnswers(t *testing.T) {
	for _, e := range examples {
		want := octets(t, e.octets)
		if got := e.message.Append([]byte{0xff})[1:]; !bytes.Equal(got, want) {
			t.Errorf("%v encodes as %x, want %x", &e.message, got, want)
		}
		if got, err := Decode(want); err != nil || !reflect.DeepEqual(got, e.message) {
			t.Errorf("%x decodes as %v, %v; want %v", want, &got, err, &e.message)
		}
	}
}

func TestLiberalForms(t *testing.T) {
	for form, text := range map[string]string{
		"parameters out of order": "01000101 00000024 02100011 00000001 00001325 09020105 aa000000 00060008 00000007",
		"padding not counted":     "01000101 00000021 00060008 00000007 02100011 00000001 00001325 09020105 aa000000",
		"padding not sent":        "01000101 00000021 00060008 00000007 02100011 00000001 00001325 09020105 aa",
		"unknown parameter":       "01000101 0000002c 7fff0005 01000000 00060008 00000007 02100011 00000001 00001325 09020105 aa000000",
	} {
		if got, err := Decode(octets(t, text)); err != nil || !reflect.DeepEqual(got, data) {
			t.Errorf("%s: got %v, %v; want %v", form, &got, err, &data)
		}
	}
}

func TestEmptyContextList(t *testing.T) {
	if got, err := Decode(octets(t, "01000201 00000014 00060004 00120008 00000002")); err != nil || got.String() != "DUNA pc=2" {
		t.Errorf("got %v, %v", &got, err)
	}
}

func TestMalformed(t *testing.T) {
	for text, want := range map[string]ErrorCode{
		"010003":                                                ProtocolError,
		"01000301 00000004":                                     ProtocolError,
		"01000301 0000000c":                                     ProtocolError,
		"01000301 ffffffff":                                     ProtocolError,
		"01000301 00000008 00000000":                            ProtocolError,
		"02000301 00000008":                                     InvalidVersion,
		"01000a01 00000008":                                     UnsupportedClass,
		"01000307 00000008":                                     UnsupportedType,
		"01000101 00000008":                                     MissingParameter,
		"01000205 00000010 00120008 00000002":                   MissingParameter,
		"01000301 0000000a 0004":                                ParameterFieldError,
		"01000301 0000000c 00040000":                            ParameterFieldError,
		"01000301 0000000c 00040008":                            ParameterFieldError,
		"01000301 00000010 00110006 00000000":                   ParameterFieldError,
		"01000401 00000010 00060006 00000000":                   ParameterFieldError,
		"01000201 00000010 00120007 00000000":                   ParameterFieldError,
		"01000101 00000010 02100008 00000001":                   ParameterFieldError,
		"01000401 00000018 00060008 00000001 00060008 00000002": UnexpectedParameter,
	} {
		if _, err := Decode(octets(t, text)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
}

func TestDataNeedsNoAllocation(t *testing.T) {
	var m Message
	var b []byte
	if n := testing.AllocsPerRun(10, func() {
		b = data.Append(b[:0])
		if err := m.Decode(b); err != nil {
			t.Fatal(err)
		}
	}); n != 0 {
		t.Errorf("%v allocations for each message", n)
	}
}

func FuzzDecode(f *testing.F) {
	for _, e := range examples {
		f.Add(octets(f, e.octets))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := Decode(b)
		if err != nil {
			if !errors.As(err, new(ErrorCode)) {
				t.Fatalf("%v has no error code", err)
			}
			return
		}
		encoded := m.Append(nil)
		if len(encoded) > MaxSize {
			return // an incomplete key grew
		}
		again, err := Decode(encoded)
		if err != nil || again.String() != m.String() || m.Type == DATA && !bytes.Equal(again.Transfer.Data, m.Transfer.Data) {
			t.Fatalf("%v came back as %v, %v", &m, &again, err)
		}
	})
}
