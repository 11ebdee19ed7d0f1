package bisup_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/q2931"
)

// tshark has no B-ISUP. These tests move our contents into ISUP and DSS2
// messages, and expect it to read the values that went in.

type verdict struct {
	content []byte
	code    byte
	want    []string
}

func content[T any](t *testing.T, field bisup.Field[T], value T) []byte {
	t.Helper()
	p, err := field.Param(value)
	if err != nil {
		t.Fatal(err)
	}
	return p.Content
}

func judge(t *testing.T, dissector string, verdicts []verdict, wrap func(verdict) []byte) {
	const userLinkType = 147
	var file bytes.Buffer
	pcap := pcapgo.NewWriter(&file)
	if err := pcap.WriteFileHeader(1500, userLinkType); err != nil {
		t.Fatal(err)
	}
	for _, v := range verdicts {
		packet := wrap(v)
		if err := pcap.WritePacket(gopacket.CaptureInfo{CaptureLength: len(packet), Length: len(packet)}, packet); err != nil {
			t.Fatal(err)
		}
	}
	out := capturetest.Tshark(t, file.Bytes(), "-V", "-o", `uat:user_dlts:"User 0 (DLT=147)","`+dissector+`","0","","0",""`)
	frames := strings.Split(out, "\nDLT: 147")[1:]
	if len(frames) != len(verdicts) {
		t.Fatalf("%d frames for %d messages:\n%s", len(frames), len(verdicts), out)
	}
	for i, v := range verdicts {
		for _, want := range v.want {
			if !strings.Contains(strings.ToLower(frames[i]), strings.ToLower(want)) {
				t.Errorf("%x: no %q in%s", v.content, want, frames[i])
			}
		}
	}
}

func isup[T any](t *testing.T, field bisup.Field[T], value T, want ...string) verdict {
	return verdict{content(t, field, value), codes.ParamCode(field.Name), want}
}

func TestContentsBorrowedFromISUP(t *testing.T) {
	t.Parallel()
	national := bisup.E164(bisup.NationalNumber, "12345")
	judge(t, "isup", []verdict{
		isup(t, bisup.CalledNumber, bisup.Number{Digits: "4420", Complete: true, Nature: bisup.InternationalNumber, Plan: 1, Indicator: true},
			"Called Party Number: 4420F", "international number (4)", "internal network number not allowed", "ISDN (Telephony)"),
		isup(t, bisup.CallingNumber, bisup.Number{Digits: "100", Nature: bisup.SubscriberNumber, Plan: 1, Presentation: 1, Screening: 3},
			"Calling Party Number: 100", "subscriber number", "presentation restricted (1)", "network provided (3)"),
		isup(t, bisup.SubsequentNumber, bisup.Subsequent{Digits: "567"}, "Subsequent Number: 567"),
		isup(t, bisup.LocationNumber, national, "Location Number: 12345", "national (significant)"),
		isup(t, bisup.ConnectedNumber, national, "Connected Number: 12345"),
		isup(t, bisup.OriginalCalledNumber, national, "Original Called Number: 12345"),
		isup(t, bisup.RedirectingNumber, national, "Redirecting Number: 12345"),
		isup(t, bisup.RedirectionNumber, national, "Redirection Number: 12345"),
		isup(t, bisup.TransitNetwork, bisup.Network{Digits: "288", Type: 2, Plan: 3}, "Transit Network Selection: 288", "national network identification (2)"),
		isup(t, bisup.CallingCategory, bisup.PriorityCaller, "calling subscriber with priority"),
		isup(t, bisup.Cause, q2931.Cause{Value: 17, Location: q2931.PublicRemote}, "User busy (17)", "Public network serving the remote user"),
		isup(t, bisup.SuspendResume, bisup.ByNetwork, "network initiated"),
		isup(t, bisup.CongestionLevel, 2, "Congestion level 2 exceeded"),
		isup(t, bisup.PropagationDelay, 258*time.Millisecond, "Propagation delay counter: 258"),
		isup(t, bisup.CallHistory, 513*time.Millisecond, "Call history info: propagation delay = 513 ms"),
		isup(t, bisup.HopCounter, 21, "Hop counter: 21"),
		isup(t, bisup.AccessDelivery, true, "No set-up message generated"),
		isup(t, bisup.TemporaryAlternativeRouting, true, "TAR controlled call"),
		isup(t, bisup.EchoControl, bisup.Echo{Outgoing: 2, Incoming: 3, OutgoingRequest: 2, IncomingRequest: 1},
			"outgoing echo control device included", "incoming echo control device not included but available",
			"outgoing echo control device deactivation request", "incoming echo control device activation request"),
	}, func(v verdict) []byte { // an ANM with one optional parameter
		return slices.Concat([]byte{1, 0, 0x09, 1, v.code, byte(len(v.content))}, v.content, []byte{0})
	})
}

func TestContentsBorrowedFromDSS2(t *testing.T) {
	t.Parallel()
	size := q2931.Some[uint32] // tshark does not know the subfields of ABR and ABT
	bearer := func(class q2931.BearerClass, atc q2931.ATC) []byte {
		return content(t, bisup.BearerCapability, q2931.Bearer{Class: class, ATC: q2931.Some(atc), Multipoint: true})[1:]
	}
	judge(t, "q2931", []verdict{
		{content(t, bisup.CellRate, q2931.Traffic{
			Forward:  q2931.Rates{PCR0: rate(11), PCR: rate(70000), SCR0: rate(13), MBS0: size(14), Tagging: true},
			Backward: q2931.Rates{PCR: rate(22), SCR: rate(23), MBS: size(24), FrameDiscard: true},
		}), 0x59, []string{
			"Forward peak cell rate (CLP = 0) (0x82)\n        Value: 11 cells/s",
			"Forward peak cell rate (CLP = 0 + 1) (0x84)\n        Value: 70000 cells/s",
			"Backward peak cell rate (CLP = 0 + 1) (0x85)\n        Value: 22 cells/s",
			"Forward sustainable cell rate (CLP = 0) (0x88)\n        Value: 13 ",
			"Backward sustainable cell rate (CLP = 0 + 1) (0x91)\n        Value: 23 ",
			"Forward maximum burst size (CLP = 0) (0xa0)\n        Value: 14 ",
			"Backward maximum burst size (CLP = 0 + 1) (0xb1)\n        Value: 24 ",
			"Tagging in forward direction: Requested", "Tagging in backward direction: Not Requested",
			"discard in forward direction: Not Allowed", "discard in backward direction: Allowed",
		}},
		{bearer(q2931.ClassX, q2931.RTVBR), 0x5e, []string{"BCOB-X", "Capability: Real time VBR", "Point-to-multipoint"}},
		{bearer(q2931.ClassA, q2931.CBR), 0x5e, []string{"BCOB-A", "Capability: CBR"}},
		{bearer(q2931.ClassC, q2931.ABR), 0x5e, []string{"BCOB-C", "Capability: ABR"}},
		{bearer(q2931.ClassVP, q2931.NRTVBR), 0x5e, []string{"Transparent VP", "Capability: Non-real time VBR"}},
		{content(t, bisup.QoS, q2931.QoS{Forward: 0, Backward: 3})[1:], 0x5c, []string{"forward: Unspecified", "backward: Unknown (0x03)"}},
		{content(t, bisup.Cause, q2931.Cause{Value: 37, Location: q2931.International}), 0x08, []string{"User cell rate not available", "International network"}},
		{content(t, bisup.Progress, q2931.Progress{Location: q2931.Transit, Description: q2931.InBandAvailable})[1:], 0x1e,
			[]string{"Transit network", "In-band information"}},
		{content(t, bisup.OAMDescriptor, q2931.OAM{Mandatory: true, FaultManagement: 1, Backward: 4})[1:], 0x5b,
			[]string{"F5 flow: Mandatory", "User-originated fault", "0% of the forward", ": 1% of the backward"}},
		{content(t, bisup.AAL, q2931.AAL{Type: q2931.AAL5, Subfields: []byte{0x8c, 0x23, 0xe4}})[1:], 0x58,
			[]string{"AAL type 5", "Forward maximum CPCS-SDU size: 9188"}},
		{content(t, bisup.CalledAESA, aesa)[1:], 0x70, []string{"NSAP addressing", "End System Identifier: 0020481a26d8", "Selector: 0x07"}},
		{content(t, bisup.CallingAESA, q2931.PartyAESA{Address: aesa, Presentation: 1, Screening: 3})[1:], 0x6c,
			[]string{".01. .... = Presentation indicator", "Network-provided", "Selector: 0x07"}},
	}, func(v verdict) []byte { // a SETUP with one element
		length := byte(len(v.content))
		return append([]byte{9, 3, 0, 0, 1, 0x05, 0x80, 0, length + 4, v.code, 0x80, 0, length}, v.content...)
	})
}
