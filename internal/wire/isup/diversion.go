package isup

import (
	"errors"
	"fmt"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// Reason says why a call was diverted (Q.763 3.45).
type Reason uint8

// The reasons.
const (
	UnknownReason Reason = iota
	UserBusy
	NoReply
	Unconditional
	DeflectedAlerting
	DeflectedImmediately
	NotReachable
)

var reasonNames = explain.Names{
	0: "unknown", 1: "busy", 2: "no-reply", 3: "unconditional", 4: "deflected-alerting", 5: "deflected", 6: "not-reachable",
}

func (r Reason) String() string { return reasonNames.Of(uint8(r)) }

// Redirection is redirection information (Q.763 3.45).
type Redirection struct {
	Indicator        uint8 // CallDiverted, or another that restricts presentation
	Original, Reason Reason
	Count            uint8 // 1 to 5
}

// CallDiverted is the redirecting indicator that restricts nothing.
const CallDiverted = 3

// decodeRedirection allows for the first edition, whose second octet was optional.
func decodeRedirection(b []byte) (Redirection, error) {
	if err := param.CheckRange(b, 1, 2); err != nil {
		return Redirection{}, err
	}
	r := Redirection{Indicator: b[0] & 7, Original: Reason(b[0] >> 4), Count: 1}
	if len(b) == 2 {
		r.Reason, r.Count = Reason(b[1]>>4), b[1]&7
	}
	return r, nil
}

// Append writes r.
func (r Redirection) Append(b []byte) ([]byte, error) {
	if max(r.Indicator, r.Count) > 7 || max(r.Original, r.Reason) > 15 {
		return nil, errors.New("indicator, reason or count is out of range")
	}
	return append(b, byte(r.Original)<<4|r.Indicator, byte(r.Reason)<<4|r.Count), nil
}

func (r Redirection) String() string { return fmt.Sprintf("%s,%d", r.Reason, r.Count) }

// Explain lists the fields of r.
func (r Redirection) Explain() []explain.Field {
	return []explain.Field{
		explain.Value("redirecting indicator", r.Indicator), reasonNames.Field("original reason", uint8(r.Original)),
		reasonNames.Field("reason", uint8(r.Reason)), explain.Value("count", r.Count),
	}
}

// Diversion is call diversion information (Q.763 3.6): a Reason, and what the caller may be told.
type Diversion uint8

// What the caller may be told.
const (
	NotificationMask    Diversion = 0x07
	TellNothing         Diversion = 1
	TellWithNumber      Diversion = 2
	TellWithoutNumber   Diversion = 3
	diversionReasonMask Diversion = 0x78
)

// CallIsDiverting is the content of the generic notification that goes with a Diversion.
const CallIsDiverting = 0xFB

// For returns d with a reason.
func (d Diversion) For(r Reason) Diversion {
	return d&^diversionReasonMask | Diversion(r<<3)&diversionReasonMask
}

// Reason returns why the call was diverted.
func (d Diversion) Reason() Reason { return Reason(d & diversionReasonMask >> 3) }

var diversionFormat = param.Indicators([]param.Indicator[Diversion]{
	{Mask: diversionReasonMask, Name: "reason", Values: reasonNames},
	{Mask: NotificationMask, Name: "notification", Values: explain.Names{0: "unknown", 1: "hidden", 2: "with-number", 3: "without-number"}},
}...)
