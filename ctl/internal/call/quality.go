package call

import (
	"errors"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// Capability is a transfer capability of I.371, or best effort.
type Capability uint8

// The capabilities.
const (
	DBR Capability = iota
	SBR1
	SBR2
	SBR3
	ABR
	ABTDelayed
	ABTImmediate
	UBR
	CapabilityCount
)

func (c Capability) String() string {
	return [...]string{"dbr", "sbr1", "sbr2", "sbr3", "abr", "abt-dt", "abt-it", "ubr"}[c]
}

// Capability is the transfer capability that s asks for.
func (s *Setup) Capability() Capability {
	uses := func(c hal.Conformance) bool { return s.Forward.Conformance == c || s.Backward.Conformance == c }
	switch {
	case s.ABT.Mode == q2931.ABTDelayed:
		return ABTDelayed
	case s.ABT.Mode == q2931.ABTImmediate:
		return ABTImmediate
	case s.Forward.Category == hal.UBR:
		return UBR
	case s.Forward.Category == hal.ABR:
		return ABR
	case uses(hal.VBR3):
		return SBR3
	case uses(hal.VBR2):
		return SBR2
	case uses(hal.VBR1):
		return SBR1
	}
	return DBR
}

// Set holds small numbers. The empty set stands for all of them.
type Set[T ~uint8] uint32

// With returns s with one more member.
func (s Set[T]) With(member T) Set[T] { return s | 1<<member }

// Allows reports whether s is empty or holds member.
func (s Set[T]) Allows(member T) bool { return s == 0 || s>>member&1 != 0 }

// Grade is what a path can promise. The zero value refuses nothing.
type Grade struct {
	Capabilities Set[Capability]
	Classes      Set[q2931.QoSClass] // the unspecified class is always carried
	CLR          uint8               // it loses at most one cell in 10^CLR
}

// checkQuality says why no network could give s what it asks for (2.3.8).
func (s *Setup) checkQuality() error {
	class, extended := s.Class.Value, q2931.ExtendedQoS{}
	if s.QoS != nil {
		extended = *s.QoS
	}
	var boundsCDV, boundsCLR bool
	for _, d := range qosDirections(&extended) {
		boundsCDV = boundsCDV || d.AcceptableCDV.Or(q2931.AnyCDV) != q2931.AnyCDV
		boundsCLR = boundsCLR || d.CLR.Or(q2931.AnyCLR) != q2931.AnyCLR
	}
	const stringent = 1
	switch category := s.Forward.Category; {
	case category == hal.UBR && (class != q2931.QoS{} || boundsCDV || boundsCLR):
		return errors.New("best effort promises no QoS class, delay variation or loss ratio")
	case category == hal.ABR && (class.Forward == stringent || class.Backward == stringent || boundsCDV):
		return errors.New("ABR promises neither QoS class 1 nor a delay variation")
	}
	return nil
}

func qosDirections(q *q2931.ExtendedQoS) [2]*q2931.QoSDirection {
	return [...]*q2931.QoSDirection{&q.Forward, &q.Backward}
}

// Suits says why the call cannot have what it asks for on a bearer, or returns
// 0 (2.2.1.1 a, 2.3.1, 2.3.2, 2.14).
func (c *Call) Suits(b Bearer) q2931.CauseValue {
	if cause := c.carriage(b); cause != 0 {
		return cause
	}
	s, grade := &c.setup, b.Grade
	if b.Narrowband != (s.Service != nil) || grade.Capabilities != 0 && !grade.Capabilities.Allows(s.Capability()) {
		return BearerUnimplemented
	}
	for _, class := range [...]q2931.QoSClass{s.Class.Value.Forward, s.Class.Value.Backward} {
		if class != 0 && !grade.Classes.Allows(class) {
			return QoSUnavailable
		}
	}
	if s.MaxDelay.Present && s.Delay+b.Delay > s.MaxDelay.Value {
		return QoSUnavailable
	}
	if s.QoS == nil {
		return 0
	}
	for i, d := range qosDirections(s.QoS) {
		acceptable, clr := d.AcceptableCDV.Or(q2931.AnyCDV), d.CLR.Or(q2931.AnyCLR)
		if acceptable != q2931.AnyCDV && d.CumulativeCDV.Value+b.CDV[i] > acceptable ||
			clr != q2931.AnyCLR && grade.CLR != 0 && grade.CLR < clr {
			return QoSUnavailable
		}
	}
	return 0
}

// addCDV is 2.14.1. A direction that asks nothing of the variation gathers none.
func (t *Terms) addCDV(added [2]time.Duration) {
	if t.QoS == nil {
		return
	}
	q := *t.QoS
	for i, d := range qosDirections(&q) {
		if d.AcceptableCDV.Present || d.CumulativeCDV.Present {
			d.CumulativeCDV = q2931.Some(min(d.CumulativeCDV.Value+added[i], q2931.MaxTime))
		}
	}
	t.QoS = &q
}
