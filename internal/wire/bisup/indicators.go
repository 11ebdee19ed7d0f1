package bisup

import (
	"errors"
	"fmt"
	"strconv"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

// Category is a calling party's category (Q.763 3.11).
type Category uint8

// The categories. 1 to 8 are operators, by language.
const (
	UnknownCategory  Category = 0x00
	EnglishOperator  Category = 0x02
	OrdinaryCaller   Category = 0x0A
	PriorityCaller   Category = 0x0B
	DataCall         Category = 0x0C
	TestCall         Category = 0x0D
	PayphoneCategory Category = 0x0F
)

var categoryNames = explain.Names{
	0: "unknown", 1: "operator-french", 2: "operator-english", 3: "operator-german", 4: "operator-russian",
	5: "operator-spanish", 6: "operator-6", 7: "operator-7", 8: "operator-8", 9: "operator-national",
	0x0A: "ordinary", 0x0B: "priority", 0x0C: "data", 0x0D: "test", 0x0F: "payphone",
}

func (c Category) String() string { return categoryNames.Of(uint8(c)) }

// Congestion is an automatic congestion level: 1, or the more severe 2 (Q.763 3.4).
type Congestion uint8

var congestionNames = explain.Names{1: "1", 2: "2"}

// CheckResult is the outcome of a VPCI consistency check (Q.2764 3.9).
type CheckResult uint8

// The outcomes.
const (
	CheckFailed CheckResult = iota
	CheckPassed
	CheckNotPerformed
)

var checkResultNames = explain.Names{0: "failed", 1: "passed", 2: "not-performed"}

func (r CheckResult) String() string { return checkResultNames.Of(uint8(r)) }

// Initiator says who suspended or resumed a call (Q.763 3.52).
type Initiator uint8

// The initiators.
const (
	ByUser Initiator = iota
	ByNetwork
)

var initiatorNames = explain.Names{0: "user", 1: "network"}

func (i Initiator) String() string { return initiatorNames.Of(uint8(i)) }

// Report is a broadband report type (Q.2931 4.5.25).
type Report uint8

// The report types.
const (
	ConfirmModification Report = 1
	ClockRecovery       Report = 2
	CompletionAvailable Report = 4 // the end-to-end completion procedure
	CompletionRequested Report = 5
	Completed           Report = 6
)

var reportNames = explain.Names{
	1: "confirm-modification", 2: "clock-recovery", 4: "completion-available", 5: "completion-requested", 6: "completed",
}

func (r Report) String() string { return reportNames.Of(uint8(r)) }

// CalledParty holds the called party's indicators.
type CalledParty struct {
	Alerting bool
	Category uint8 // 0 no indication, 1 ordinary, 2 payphone
}

var calledCategoryNames = explain.Names{0: "no indication", 1: "ordinary", 2: "payphone"}

func decodeCalledParty(b []byte) (CalledParty, error) {
	if err := q2931.CheckLength(b, 1); err != nil {
		return CalledParty{}, err
	}
	status, category := b[0]&3, b[0]>>2&3
	if status > 1 || category > 2 {
		return CalledParty{}, fmt.Errorf("status %d or category %d is spare", status, category)
	}
	return CalledParty{status == 1, category}, nil
}

// Append writes c.
func (c CalledParty) Append(b []byte) ([]byte, error) {
	if c.Category > 2 {
		return nil, fmt.Errorf("category %d is spare", c.Category)
	}
	return append(b, c.Category<<2|bit(c.Alerting, 1)), nil
}

func (c CalledParty) String() string {
	if c.Alerting {
		return "alerting"
	}
	return "none"
}

// Explain lists the fields of c.
func (c CalledParty) Explain() []explain.Field {
	return []explain.Field{explain.Flag("alerting", c.Alerting), calledCategoryNames.Field("category", c.Category)}
}

// Limits of the counters.
const (
	MaxHops     = 31 // Q.763 3.80
	MaxReroutes = 63 // Q.2764 2.13.1.1
)

// Rerouting is the automatic re-routing parameter (Q.2764 2.13).
type Rerouting struct {
	Inhibit bool // "do not re-route"
	Count   uint8
}

// decodeRerouting passes over the reason octet that Q.763 allows after the first.
func decodeRerouting(b []byte) (Rerouting, error) {
	length := 1
	if len(b) > 0 && b[0]&lastOctet == 0 {
		length++
	}
	if err := q2931.CheckLength(b, length); err != nil {
		return Rerouting{}, err
	}
	return Rerouting{b[0]&0x40 != 0, b[0] & MaxReroutes}, nil
}

// Append writes r.
func (r Rerouting) Append(b []byte) ([]byte, error) {
	if r.Count > MaxReroutes {
		return nil, fmt.Errorf("count %d is above %d", r.Count, MaxReroutes)
	}
	return append(b, lastOctet|bit(r.Inhibit, 0x40)|r.Count), nil
}

func (r Rerouting) String() string {
	if r.Inhibit {
		return strconv.Itoa(int(r.Count)) + ",inhibit"
	}
	return strconv.Itoa(int(r.Count))
}

// Explain lists the fields of r.
func (r Rerouting) Explain() []explain.Field {
	return []explain.Field{explain.Flag("do not re-route", r.Inhibit), explain.Value("count", r.Count)}
}

// Echo is echo control information (Q.763 3.19).
type Echo struct {
	// 0 no information, 1 not included and not available, 2 included, 3 not included but available.
	Outgoing, Incoming uint8

	// 0 no information, 1 activate, 2 deactivate.
	OutgoingRequest, IncomingRequest uint8
}

var (
	echoDeviceNames  = explain.Names{0: "no information", 1: "not included", 2: "included", 3: "not included but available"}
	echoRequestNames = explain.Names{0: "no information", 1: "activate", 2: "deactivate"}
)

func decodeEcho(b []byte) (Echo, error) {
	if err := q2931.CheckLength(b, 1); err != nil {
		return Echo{}, err
	}
	return Echo{b[0] & 3, b[0] >> 2 & 3, b[0] >> 4 & 3, b[0] >> 6}, nil
}

// Append writes e.
func (e Echo) Append(b []byte) ([]byte, error) {
	if max(e.Outgoing, e.Incoming, e.OutgoingRequest, e.IncomingRequest) > 3 {
		return nil, errors.New("an indicator is above 3")
	}
	return append(b, e.Outgoing|e.Incoming<<2|e.OutgoingRequest<<4|e.IncomingRequest<<6), nil
}

func (e Echo) String() string {
	return fmt.Sprintf("%d/%d/%d/%d", e.Outgoing, e.Incoming, e.OutgoingRequest, e.IncomingRequest)
}

// Explain lists the fields of e.
func (e Echo) Explain() []explain.Field {
	return []explain.Field{
		echoDeviceNames.Field("outgoing device", e.Outgoing), echoDeviceNames.Field("incoming device", e.Incoming),
		echoRequestNames.Field("outgoing request", e.OutgoingRequest), echoRequestNames.Field("incoming request", e.IncomingRequest),
	}
}
