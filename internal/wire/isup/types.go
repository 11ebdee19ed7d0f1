package isup

import "fmt"

// Type is a message type code.
type Type uint8

// The messages of Q.763 Table 4.
const (
	IAM  Type = 0x01
	SAM  Type = 0x02
	INR  Type = 0x03
	INF  Type = 0x04
	COT  Type = 0x05
	ACM  Type = 0x06
	CON  Type = 0x07
	FOT  Type = 0x08
	ANM  Type = 0x09
	REL  Type = 0x0C
	SUS  Type = 0x0D
	RES  Type = 0x0E
	RLC  Type = 0x10
	CCR  Type = 0x11
	RSC  Type = 0x12
	BLO  Type = 0x13
	UBL  Type = 0x14
	BLA  Type = 0x15
	UBA  Type = 0x16
	GRS  Type = 0x17
	CGB  Type = 0x18
	CGU  Type = 0x19
	CGBA Type = 0x1A
	CGUA Type = 0x1B
	FAR  Type = 0x1F
	FAA  Type = 0x20
	FRJ  Type = 0x21
	LPA  Type = 0x24
	PAM  Type = 0x28
	GRA  Type = 0x29
	CQM  Type = 0x2A
	CQR  Type = 0x2B
	CPG  Type = 0x2C
	USR  Type = 0x2D
	UCIC Type = 0x2E
	CFN  Type = 0x2F
	OLM  Type = 0x30
	CRG  Type = 0x31
	NRM  Type = 0x32
	FAC  Type = 0x33
	UPT  Type = 0x34
	UPA  Type = 0x35
	IDR  Type = 0x36
	IRS  Type = 0x37
	SGM  Type = 0x38
	LOP  Type = 0x40
	APM  Type = 0x41
	PRI  Type = 0x42
	SDM  Type = 0x43
)

// messageSpec is the layout of a message. The zero value, an optional part
// alone, is that of every message that a later edition adds.
type messageSpec struct {
	acronym, title string
	mandatory      []Name // in the order of the wire
	fixedCount     int    // how many of them have no pointer and no length
	closed         bool   // there is no optional part
}

func (s *messageSpec) fixed() []Name    { return s.mandatory[:s.fixedCount] }
func (s *messageSpec) variable() []Name { return s.mandatory[s.fixedCount:] }

func (s *messageSpec) pointers() int {
	if s.closed {
		return len(s.variable())
	}
	return len(s.variable()) + 1
}

var messages = [256]messageSpec{
	IAM: {acronym: "IAM", title: "initial address", fixedCount: 4, mandatory: []Name{
		NatureOfConnection.Name, ForwardCall.Name, CallingCategory.Name, MediumRequirement.Name, CalledNumber.Name,
	}},
	SAM: {acronym: "SAM", title: "subsequent address", mandatory: []Name{SubsequentNumber.Name}},
	INR: {acronym: "INR", title: "information request", fixedCount: 1, mandatory: []Name{InformationRequest.Name}},
	INF: {acronym: "INF", title: "information", fixedCount: 1, mandatory: []Name{Information.Name}},
	COT: {acronym: "COT", title: "continuity", closed: true, fixedCount: 1, mandatory: []Name{Continuity.Name}},
	ACM: {acronym: "ACM", title: "address complete", fixedCount: 1, mandatory: []Name{BackwardCall.Name}},
	CON: {acronym: "CON", title: "connect", fixedCount: 1, mandatory: []Name{BackwardCall.Name}},
	FOT: {acronym: "FOT", title: "forward transfer"},
	ANM: {acronym: "ANM", title: "answer"},
	REL: {acronym: "REL", title: "release", mandatory: []Name{Cause.Name}},
	SUS: {acronym: "SUS", title: "suspend", fixedCount: 1, mandatory: []Name{SuspendResume.Name}},
	RES: {acronym: "RES", title: "resume", fixedCount: 1, mandatory: []Name{SuspendResume.Name}},
	RLC: {acronym: "RLC", title: "release complete"},
	CCR: {acronym: "CCR", title: "continuity check request", closed: true},
	RSC: {acronym: "RSC", title: "reset circuit", closed: true},
	BLO: {acronym: "BLO", title: "blocking", closed: true},
	UBL: {acronym: "UBL", title: "unblocking", closed: true},
	BLA: {acronym: "BLA", title: "blocking acknowledgement", closed: true},
	UBA: {acronym: "UBA", title: "unblocking acknowledgement", closed: true},
	GRS: {acronym: "GRS", title: "group reset", closed: true, mandatory: []Name{RangeAndStatus.Name}},
	CGB: {acronym: "CGB", title: "group blocking", closed: true, fixedCount: 1, mandatory: []Name{GroupSupervision.Name, RangeAndStatus.Name}},
	CGU: {acronym: "CGU", title: "group unblocking", closed: true, fixedCount: 1, mandatory: []Name{GroupSupervision.Name, RangeAndStatus.Name}},
	CGBA: {acronym: "CGBA", title: "group blocking acknowledgement", closed: true, fixedCount: 1, mandatory: []Name{
		GroupSupervision.Name, RangeAndStatus.Name,
	}},
	CGUA: {acronym: "CGUA", title: "group unblocking acknowledgement", closed: true, fixedCount: 1, mandatory: []Name{
		GroupSupervision.Name, RangeAndStatus.Name,
	}},
	FAR:  {acronym: "FAR", title: "facility request", fixedCount: 1, mandatory: []Name{Facility.Name}},
	FAA:  {acronym: "FAA", title: "facility accepted", fixedCount: 1, mandatory: []Name{Facility.Name}},
	FRJ:  {acronym: "FRJ", title: "facility reject", fixedCount: 1, mandatory: []Name{Facility.Name, Cause.Name}},
	LPA:  {acronym: "LPA", title: "loop back acknowledgement", closed: true},
	PAM:  {acronym: "PAM", title: "pass-along", closed: true},
	GRA:  {acronym: "GRA", title: "group reset acknowledgement", closed: true, mandatory: []Name{RangeAndStatus.Name}},
	CQM:  {acronym: "CQM", title: "group query", closed: true, mandatory: []Name{RangeAndStatus.Name}},
	CQR:  {acronym: "CQR", title: "group query response", closed: true, mandatory: []Name{RangeAndStatus.Name, CircuitStates.Name}},
	CPG:  {acronym: "CPG", title: "call progress", fixedCount: 1, mandatory: []Name{EventInformation.Name}},
	USR:  {acronym: "USR", title: "user-to-user information", mandatory: []Name{UserToUser.Name}},
	UCIC: {acronym: "UCIC", title: "unequipped CIC", closed: true},
	CFN:  {acronym: "CFN", title: "confusion", mandatory: []Name{Cause.Name}},
	OLM:  {acronym: "OLM", title: "overload", closed: true},
	CRG:  {acronym: "CRG", title: "charge information", closed: true},
	NRM:  {acronym: "NRM", title: "network resource management"},
	FAC:  {acronym: "FAC", title: "facility"},
	UPT:  {acronym: "UPT", title: "user part test"},
	UPA:  {acronym: "UPA", title: "user part available"},
	IDR:  {acronym: "IDR", title: "identification request"},
	IRS:  {acronym: "IRS", title: "identification response"},
	SGM:  {acronym: "SGM", title: "segmentation"},
	LOP:  {acronym: "LOP", title: "loop prevention"},
	APM:  {acronym: "APM", title: "application transport"},
	PRI:  {acronym: "PRI", title: "pre-release information"},
	SDM:  {acronym: "SDM", title: "subsequent directory number"},
}

// fixedSize is the octets of each parameter that can stand in a fixed part.
var fixedSize = func() (size [256]int) {
	for _, name := range []Name{
		NatureOfConnection.Name, CallingCategory.Name, MediumRequirement.Name, Continuity.Name,
		SuspendResume.Name, GroupSupervision.Name, Facility.Name, EventInformation.Name,
	} {
		size[name] = 1
	}
	for _, name := range []Name{ForwardCall.Name, BackwardCall.Name, InformationRequest.Name, Information.Name} {
		size[name] = 2
	}
	return size
}()

// Known reports whether t is one of the messages above.
func (t Type) Known() bool { return messages[t].acronym != "" }

// TakesOptional reports whether a message of this type has an optional part.
func (t Type) TakesOptional() bool { return !messages[t].closed }

func (t Type) String() string {
	if !t.Known() {
		return fmt.Sprintf("%#02x", uint8(t))
	}
	return messages[t].acronym
}
