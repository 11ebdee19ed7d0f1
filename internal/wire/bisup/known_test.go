package bisup_test

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"atmswitch/hal"
	. "atmswitch/internal/wire/bisup" //nolint:revive // the tables name every parameter
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/q2931"
)

var (
	codes = DefaultCodes()
	unhex = capturetest.Hex
	aesa  = q2931.AESA{0x47, 0, 5, 0x80, 0xff, 0xe1, 0, 0, 0, 0xf2, 0x1a, 0x26, 0xd8, 0, 0x20, 0x48, 0x1a, 0x26, 0xd8, 7}
)

const aesaHex = "47 0005 80ffe1000000f21a26d8 0020481a26d8 07"

// The octets in this file are worked out from the formats, not recorded.
const iamHex = `01 0053 c3
	46 0006 0382 00000001
	48 0006 0382 0002 0020
	04 0006 0382 03 10 03 10
	09 0003 4182 0a
	51 000a 0382 84 001388 85 001388
	55 0006 0382 80 10 87 80
	7e 000b 1183 80 84 0000fa 85 0003e8
	31 0004 4080 0003
	3d 0003 0080 1f`

func rate(r hal.CellRate) q2931.Opt[hal.CellRate] { return q2931.Some(r) }
func us(n time.Duration) q2931.Opt[time.Duration] { return q2931.Some(n * time.Microsecond) }

func newIAM() *Message {
	m := New(IAM)
	OriginationSID.Set(m, 1)
	ConnectionElement.Set(m, CEI{VPCI: 2, VCI: 32})
	CalledNumber.Set(m, E164(NationalNumber, "3001"))
	CallingCategory.Set(m, OrdinaryCaller)
	CellRate.Set(m, q2931.Traffic{Forward: q2931.Rates{PCR: rate(5000)}, Backward: q2931.Rates{PCR: rate(5000)}})
	BearerCapability.Set(m, q2931.Bearer{Class: q2931.ClassX, ATC: q2931.Some(q2931.CBRCLR)})
	CDVT.Set(m, q2931.CDVT{Forward: q2931.Tolerances{PCR: us(250)}, Backward: q2931.Tolerances{PCR: us(1000)}})
	PropagationDelay.Set(m, 3*time.Millisecond)
	HopCounter.Set(m, MaxHops)
	return m
}

func encode(t testing.TB, c *Codes, m *Message) []byte {
	t.Helper()
	b, err := c.Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func decode(t testing.TB, c *Codes, b []byte) *Message {
	t.Helper()
	m, err := c.Decode(b)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// framed puts a header and one compatibility octet before parameters.
func framed(code byte, params []byte) []byte {
	return append([]byte{code, byte((len(params) + 1) >> 8), byte(len(params) + 1), 0x80}, params...)
}

func TestInitialAddress(t *testing.T) {
	want := unhex(t, iamHex)
	if got := encode(t, codes, newIAM()); !bytes.Equal(got, want) || newIAM().Size() != len(want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
	const summary = "IAM osid=1 cei=2/32 called=3001 category=ordinary pcr=5000 bearer=x/cbr-clr cdvt=250us/1000us delay=3ms hops=31"
	if got := decode(t, codes, want).String(); got != summary {
		t.Errorf("got  %s\nwant %s", got, summary)
	}
}

// The last octet is from Q.2764 Table I.1.
func TestEveryMessageHeader(t *testing.T) {
	headers := map[Type]string{
		IAM: "01 0001 c3", IAA: "0a 0001 c3", IAR: "0b 0001 c3", SAM: "02 0001 c3", ACM: "06 0001 83", ANM: "09 0001 83",
		REL: "0c 0001 a9", RLC: "10 0001 a9", RSM: "12 0001 a9", RAM: "0f 0001 a9", UPT: "34 0001 a9", UPA: "35 0001 a9",
		BLO: "13 0001 a9", BLA: "15 0001 a9", UBL: "14 0001 a9", UBA: "16 0001 a9",
		CSR: "05 0001 a9", CSRA: "11 0001 a9", CCE: "17 0001 a9", CCEA: "18 0001 a9",
		MOD: "3c 0001 ad", MOA: "3a 0001 ad", MOR: "3b 0001 ad",
		CPG: "2c 0001 90", PRI: "42 0001 90", SGM: "38 0001 90", CFN: "2f 0001 91", NRM: "32 0001 91",
		SUS: "0d 0001 b0", RES: "0e 0001 b0", USR: "2d 0001 b0", COA: "3d 0001 b0", FOT: "08 0001 a8",
	}
	for kind := IAM; kind <= CCEA; kind++ {
		want := unhex(t, headers[kind])
		if got := encode(t, codes, New(kind)); !bytes.Equal(got, want) {
			t.Fatalf("%s: got %x, want %x", kind, got, want)
		}
		if parsed, _ := ParseType(kind.String()); parsed != kind || decode(t, codes, want).Type != kind {
			t.Errorf("%s does not come back", kind)
		}
	}
}

// answer is a parameter's value and its octets, in a message that may carry it.
type answer struct {
	in      Type
	name    Name
	hex     string
	summary string
	set     func(*Message)
	holds   func(*Message) bool
}

func known[T any](in Type, field Field[T], value T, hex, summary string) answer {
	return answer{in, field.Name, hex, summary, func(m *Message) { field.Set(m, value) }, func(m *Message) bool {
		got, ok := field.Get(m)
		return ok && reflect.DeepEqual(got, value)
	}}
}

// The two octets after each length are from Q.2764 Table II.1.
var answers = []answer{
	known(IAM, OriginationSID, 0x01020304, "46 0006 0382 01020304", "osid=16909060"),
	known(RLC, DestinationSID, 7, "47 0006 0382 00000007", "dsid=7"),
	known(IAA, ConnectionElement, CEI{VPCI: 258, VCI: 65535}, "48 0006 0382 0102 ffff", "cei=258/65535"),
	known(IAM, ExclusiveConnectionElement, CEI{VPCI: 1, VCI: 32}, "49 0006 1183 0001 0020", "ecei=1/32"),
	known(RSM, Resource, ResourceID{Kind: LocalSID, SID: 9}, "4a 0007 0382 00 00000009", "resource=local-sid:9"),
	known(RSM, Resource, ResourceID{Kind: RemoteSID, SID: 9}, "4a 0007 0382 01 00000009", "resource=remote-sid:9"),
	known(RSM, Resource, ResourceID{Kind: Channel, VPCI: 1, VCI: 33}, "4a 0007 0382 02 0001 0021", "resource=channel:1/33"),
	known(BLO, Resource, ResourceID{Kind: Path, VPCI: 5}, "4a 0005 0382 03 0005", "resource=path:5"),
	known(IAM, CalledNumber, E164(InternationalNumber, "44123"), "04 0007 0382 84 10 44 21 03", "called=+44123"),
	known(IAM, CalledNumber, Number{Digits: "1BC", Complete: true, Nature: 3, Plan: 1, Indicator: true}, "04 0006 0382 03 90 b1 fc", "called=1BCF"),
	known(IAM, CalledNumber, E164(UnknownNature, ""), "04 0004 0382 02 10", "called="),
	known(SAM, SubsequentNumber, Subsequent{Digits: "56", Complete: true}, "05 0005 0382 80 65 0f", "subsequent=56F"),
	known(IAM, CalledAESA, aesa, "4f 0018 0083 80 82"+aesaHex, "called-aesa=47.0005.80ffe1000000f21a26d8.0020481a26d8.07"),
	known(IAM, CallingCategory, TestCall, "09 0003 4182 0d", "category=test"),
	known(ACM, CalledIndicators, CalledParty{Alerting: true, Category: 1}, "50 0003 4082 05", "called-status=alerting"),
	known(REL, Cause, q2931.Cause{Value: 37, Location: q2931.Transit}, "12 0004 4180 83 a5", "cause=37"),
	known(CFN, Cause, q2931.Cause{Value: 110, Diagnostic: []byte{1, 0xf4}}, "12 0006 4180 80 ee 01 f4", "cause=110:01f4"),
	known(IAM, CellRate, q2931.Traffic{Forward: q2931.Rates{PCR0: rate(1), PCR: rate(hal.MaxCellRate), Tagging: true}, Backward: q2931.Rates{PCR: rate(0)}},
		"51 0010 0382 82 000001 84 ffffff 85 000000 bf 01", "pcr0=1/- pcr=16777215/0 forward-tagging"),
	known(IAM, CellRate, q2931.Traffic{Backward: q2931.Rates{FrameDiscard: true}, BestEffort: true},
		"51 0005 0382 be bf 40", "best-effort backward-frame-discard"),
	known(IAM, AdditionalCellRate, q2931.Traffic{
		Forward:  q2931.Rates{SCR0: rate(2), MBS0: q2931.Some[uint32](3), MCR: rate(6)},
		Backward: q2931.Rates{SCR: rate(4), MBS: q2931.Some[uint32](5), RM: rate(7)},
	}, "52 001a 0282 88 000002 91 000004 92 000006 a0 000003 b1 000005 c1 000007", "scr0=2/- scr=-/4 mcr=6/- mbs0=3/- mbs=-/5 rm=-/7"),
	known(MOD, AdditionalCellRate, q2931.Traffic{Forward: q2931.Rates{SCR: rate(2)}}, "52 0006 0d82 90 000002", "scr=2/-"),
	known(IAM, AlternativeCellRate, q2931.Traffic{Forward: q2931.Rates{PCR: rate(9)}}, "53 0006 1182 84 000009", "alternative-rate=(pcr=9/-)"),
	known(MOD, MinimumCellRate, q2931.Traffic{Backward: q2931.Rates{PCR0: rate(9)}}, "54 0006 1182 83 000009", "minimum-rate=(pcr0=-/9)"),
	known(IAM, BearerCapability, q2931.Bearer{Class: q2931.ClassA, Clipping: true, Multipoint: true}, "55 0005 0382 80 81 a1", "bearer=a,clipping,multipoint"),
	known(IAM, BearerCapability, q2931.Bearer{Class: q2931.ClassVP, ATC: q2931.Some(q2931.ABR)}, "55 0006 0382 80 18 8c 80", "bearer=vp/abr"),
	known(ANM, ATCSetup, q2931.ABRSetup{
		Forward:  q2931.ABRDirection{ICR: rate(100), RIF: q2931.Some[uint8](11)},
		Backward: q2931.ABRDirection{TBE: q2931.Some[uint32](256), RDF: q2931.Some[uint8](15)}, RoundTrip: us(2000),
	}, "56 0013 0382 80 c2 000064 c5 000100 c8 0b cb 0f c6 0007d0", "atc-setup=(icr=100/- tbe=-/256 rif=11/- rdf=-/15 round-trip=2000us)"),
	known(ANM, CDVT, q2931.CDVT{Backward: q2931.Tolerances{PCR: q2931.Some(hal.MaxCDVT), SCR0: us(1)}},
		"7e 000b 1183 80 85 989680 89 000001", "cdvt=(pcr=-/10000000us scr0=-/1us)"),
	known(IAM, QoS, q2931.QoS{Forward: 1, Backward: 3}, "57 0005 4183 80 01 03", "qos=1/3"),
	known(IAM, ExtendedQoS, q2931.ExtendedQoS{
		FromNetwork: true, Forward: q2931.QoSDirection{AcceptableCDV: q2931.Some(q2931.AnyCDV), CLR: q2931.Some[uint8](9)},
		Backward: q2931.QoSDirection{CumulativeCDV: us(16), CLR: q2931.Some[uint8](q2931.AnyCLR)},
	}, "58 0010 5183 80 01 94 ffffff 97 000010 a2 09 a3 ff", "extended-qos=(acceptable-cdv=16777215us/- cumulative-cdv=-/16us clr=9/255 from-network)"),
	known(IAM, PropagationDelay, 258*time.Millisecond, "31 0004 4080 0102", "delay=258ms"),
	known(ANM, CallHistory, time.Second, "2d 0004 4080 03e8", "history=1000ms"),
	known(IAM, MaxTransitDelay, MaxDelay, "59 0004 4183 ffff", "max-delay=65535ms"),
	known(IAM, DelayFromNetwork, true, "5a 0003 4083 01", "delay-from-network=yes"),
	known(IAM, HopCounter, 20, "3d 0003 0080 14", "hops=20"),
	known(REL, AutomaticRerouting, Rerouting{Inhibit: true, Count: 2}, "96 0003 4183 c2", "rerouting=2,inhibit"),
	known(IAM, TemporaryAlternativeRouting, true, "5b 0003 0080 01", "tar=yes"),
	known(IAM, TransitNetwork, Network{Digits: "288", Type: 2, Plan: 1}, "23 0005 4080 a1 82 08", "transit-network=288"),
	known(IAM, International, false, "5c 0003 4082 00", "international=no"),
	known(IAM, OriginationISC, 0x1234, "2b 0004 4080 3412", "isc=4660"),
	known(IAM, LocationNumber, E164(NationalNumber, "12"), "3f 0005 4080 03 10 21", "location=12"),
	known(IAR, CongestionLevel, 2, "27 0003 1183 02", "congestion=2"),
	known(CCEA, ConsistencyResult, CheckNotPerformed, "5d 0003 1183 02", "result=not-performed"),
	known(SUS, SuspendResume, ByNetwork, "22 0003 4080 01", "by=network"),
	known(REL, Segmentation, true, "5e 0003 4083 01", "segmented=yes"),
	known(MOA, ReportType, ConfirmModification, "5f 0004 4083 80 01", "report=confirm-modification"),
	known(IAM, ReportTypePrime, CompletionAvailable, "60 0004 4083 80 04", "report-prime=completion-available"),
	known(NRM, EchoControl, Echo{Outgoing: 2, Incoming: 3, IncomingRequest: 1}, "37 0003 4083 4e", "echo=2/3/0/1"),
	known(CPG, InBand, true, "61 0003 4083 01", "in-band=yes"),
	known(SGM, Progress, q2931.Progress{Location: q2931.Transit, Description: 8}, "62 0005 4083 80 83 88", "progress=8"),
	known(ACM, AccessDelivery, true, "2e 0003 4080 01", "not-delivered=yes"),
	known(ANM, Charge, true, "63 0003 4083 01", "charge=yes"),
	known(IAM, AAL, q2931.AAL{Type: q2931.AAL5, Subfields: []byte{0x8c, 0x23, 0xe4}}, "64 0007 4083 80 05 8c 23e4", "aal=5:8c23e4"),
	known(IAM, AALPrime, q2931.AAL{Type: q2931.AAL2}, "67 0004 4083 80 02", "aal-prime=2"),
	known(IAM, OAMDescriptor, q2931.OAM{Shaping: 1, Mandatory: true, FaultManagement: 1, Forward: 1, Backward: 4}, "68 0005 4083 80 b1 94", "oam=0.1%/1%"),
	known(SGM, BroadbandHighLayer, []byte{0x81, 1}, "69 0005 4083 80 8101", "b-hli=8101"),
	known(SGM, BroadbandLowLayer, []byte{0xcc}, "6a 0004 4083 80 cc", "b-lli=cc"),
	known(IAM, NarrowbandBearer, []byte{0x88, 0x90}, "1d 0005 0382 80 8890", "n-bc=8890"),
	known(IAM, NarrowbandHighLayer, []byte{0x91, 0x81}, "34 0005 4083 80 9181", "n-hlc=9181"),
	known(IAM, NarrowbandLowLayer, []byte{0x88, 0x90}, "6b 0005 4083 80 8890", "n-llc=8890"),
	known(IAM, ForwardInterworking, []byte{1}, "6c 0003 4082 01", "forward-interworking=01"),
	known(ACM, BackwardInterworking, []byte{1}, "6d 0003 4082 01", "backward-interworking=01"),
	known(IAM, LinkLayerCore, []byte{9}, "7a 0004 4083 80 09", "link-core=09"),
	known(IAM, LinkLayerProtocol, []byte{7}, "7b 0004 4083 80 07", "link-protocol=07"),
	known(COA, Notification, []byte{0x80}, "2c 0004 4080 80 80", "notification=80"),
	known(IAM, GenericIdentifier, q2931.GenericID{Application: q2931.ApplicationBICC, Identifiers: []byte{q2931.IdentifierBNCID, 2, 0x9c, 0x88}},
		"7c 0008 4083 80 09 0a 02 9c88", "generic-id=9/10:9c88"),
	known(IAM, CallingNumber, Number{Digits: "1001", Nature: 3, Plan: 1, Presentation: 1, Screening: 3}, "0a 0006 4080 03 17 01 10", "calling=1001"),
	known(IAM, CallingAESA, q2931.PartyAESA{Address: aesa, Presentation: 1, Screening: 3}, "7d 0019 4083 80 02 a3"+aesaHex,
		"calling-aesa=47.0005.80ffe1000000f21a26d8.0020481a26d8.07"),
	known(ANM, ConnectedNumber, E164(SubscriberNumber, "7"), "21 0005 4080 81 10 07", "connected=7"),
	known(IAM, CalledSubaddress, []byte{0xa0, 1}, "7f 0005 4083 80 a001", "called-subaddress=a001"),
	known(IAM, CallingSubaddress, []byte{0xa0, 2}, "80 0005 4083 80 a002", "calling-subaddress=a002"),
	known(ANM, ConnectedSubaddress, []byte{0xa0, 3}, "81 0005 4083 80 a003", "connected-subaddress=a003"),
	known(IAM, OriginalCalledNumber, E164(NationalNumber, "34"), "28 0005 4080 03 10 43", "original-called=34"),
	known(IAM, RedirectingNumber, E164(NationalNumber, "56"), "0b 0005 4080 03 10 65", "redirecting=56"),
	known(ACM, RedirectionNumber, E164(NationalNumber, "78"), "0c 0005 4080 03 10 87", "redirection=78"),
	known(IAM, RedirectionInformation, []byte{3, 1}, "13 0004 4080 0301", "redirection-info=0301"),
	known(CPG, DiversionInformation, []byte{2}, "36 0003 4080 02", "diversion-info=02"),
	known(ACM, DiversionMayOccur, true, "82 0003 4080 01", "may-divert=yes"),
	known(IAM, Precedence, []byte{4}, "3a 0003 4082 04", "precedence=04"),
	known(USR, UserToUser, []byte("\x04\x1b[2J"), "20 0007 4080 041b5b324a", "user-to-user=041b5b324a"),
	known(ACM, UserToUserIndicators, []byte{0x81}, "2a 0003 4080 81", "user-to-user-indicators=81"),
	known(PRI, ApplicationTransport, []byte{0x85}, "78 0003 4080 85", "application=85"),
}

func (a answer) message() *Message {
	m := New(a.in)
	a.set(m)
	return m
}

func TestEveryParameter(t *testing.T) {
	covered := map[string]bool{}
	for _, a := range answers {
		covered[a.name.String()] = true
		want := unhex(t, a.hex)
		if got := encode(t, codes, a.message())[4:]; !bytes.Equal(got, want) {
			t.Errorf("%s: got %x, want %x", a.name, got, want)
			continue
		}
		m := decode(t, codes, framed(codes.MessageCode(a.in), want))
		if !a.holds(m) || m.Params[0].String() != a.summary {
			t.Errorf("%s decodes as %s, want %s", a.hex, m, a.summary)
		}
		if field := codes.Explain(m)[2]; field.Problem != "" || len(field.Fields) < 2 {
			t.Errorf("%s is explained as %+v", a.name, field)
		}
	}
	for _, row := range codes.Rows() {
		if name, _ := ParseName(row.Key); row.Section == "parameters" && !covered[name.String()] {
			t.Errorf("%s has no known answer", row.Key)
		}
	}
}
