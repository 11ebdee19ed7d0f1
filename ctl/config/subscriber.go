package config

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"atmswitch/ctl/internal/call"
)

// DefaultRoute is the prefix that matches every number.
const DefaultRoute = "default"

// Route is the peers to try, in order, for the numbers with a prefix.
type Route []string

// Subscriber is a party on one of the switch's own ports.
type Subscriber struct {
	Pool
	Answer      string        `json:"answer"` // auto, manual or never
	AnswerDelay time.Duration `json:"answer_delay_ns"`
	AccessDelay time.Duration `json:"access_delay_ns"`
	CDVT        time.Duration `json:"cdvt_ns,omitempty"` // of its cells in a call that it answers; 0 takes the caller's
	Habits
}

// PermanentCall is a soft PVC.
type PermanentCall struct {
	At              Position
	From, To        string
	Contracts       [2]*Contract // by Direction, where a is the caller; never nil
	MaxBackwardCDVT time.Duration
	Clipping        bool

	Minimum, Alternative []*Contract // by Direction, or nil
	CallOptions
}

func parseNumber(text string) (string, error) {
	if call.CheckNumber(text) != nil {
		return "", fmt.Errorf("is not a number of 1 to %d decimal digits, such as 1001", call.MaxDigits)
	}
	return text, nil
}

func (l *loader) readSubscriber(written string, at Position, v value) {
	number, err := parseAddress(written)
	if err != nil {
		l.problems.Addf(at, "subscriber %q %v", written, err)
		number = written
	}
	l.declareAs(number, at, v)
	r, ok := v.record(append([]string{"at", "bandwidth", "min_vci", "max_vci", "answer", "answer_delay", "access_delay", "cdvt"}, habitKeys...)...)
	if !ok {
		return
	}
	s := Subscriber{Answer: "auto", Habits: readHabits(r)}
	read(r.get("answer"), &s.Answer, oneOf("auto", "manual", "never"))
	read(r.get("access_delay"), &s.AccessDelay, duration(0, maxDelay))
	read(r.get("cdvt"), &s.CDVT, parseTolerance)
	if delay := r.get("answer_delay"); read(delay, &s.AnswerDelay, duration(0, time.Hour)) && s.Answer != "auto" {
		delay.errorf("answer_delay has no meaning with answer: %s; it is for answer: auto", s.Answer)
	}
	s.Pool, ok = readPool(r, func(span Span) error {
		if span.Len() > 1 {
			return errors.New("is a range; write port/VPI, and narrow its VCIs with min_vci and max_vci")
		}
		return nil
	})
	if !ok {
		return
	}
	if !s.Endpoint.IsPath() && s.Endpoint.VCI < firstUserVCI {
		r.get("at").warnf("%q uses a VCI below %d, which is set aside for signalling and management", s.Endpoint, firstUserVCI)
	}
	l.config.Signalling.Subscribers[number] = s
}

func (l *loader) readPermanentCall(name string, at Position, v value) {
	r, ok := v.record(append([]string{"from", "to", "contract", "a_to_b", "b_to_a", "max_backward_cdvt", "clipping"}, callOptionKeys...)...)
	if !ok {
		return
	}
	p := PermanentCall{At: at, CallOptions: readCallOptions(r), Minimum: l.readFallback(r.get("minimum")), Alternative: l.readFallback(r.get("alternative"))}
	readReference(r.need("from", "1001"), "subscriber", &p.From, parseAddress)
	read(r.need("to", "3001"), &p.To, parseCalled)
	both := l.readContractUse(r.get("contract"), unpoliced)
	p.Contracts = [2]*Contract{l.readContractUse(r.get("a_to_b"), both), l.readContractUse(r.get("b_to_a"), both)}
	read(r.get("max_backward_cdvt"), &p.MaxBackwardCDVT, parseTolerance)
	read(r.get("clipping"), &p.Clipping, parseBool)
	l.config.Signalling.PermanentCalls[name] = p
}

// checkPermanentCalls finds the calls that could never be answered.
func (l *loader) checkPermanentCalls() {
	if l.problems.Count() > 0 {
		return // a contract that was refused has no category
	}
	s, holders := &l.config.Signalling, map[string]string{}
	for _, name := range asWritten(s.PermanentCalls, func(p PermanentCall) Position { return p.At }) {
		p := s.PermanentCalls[name]
		if forward, backward := p.Contracts[AToB].Category, p.Contracts[BToA].Category; forward != backward {
			l.problems.Addf(p.At, "permanent call %q: a_to_b is %v and b_to_a is %v; give both directions one category", name, forward, backward)
		}
		if _, local := s.Subscribers[p.To]; !local && p.TransitNetwork+s.Subscribers[p.From].TransitNetwork == "" && !s.hasRoute(p.To) {
			l.config.Warnings.Addf(p.At, "permanent call %q: %s is not a subscriber and has no route, so the call will fail", name, p.To)
		}
		for _, number := range []string{p.From, p.To} {
			if subscriber, local := s.Subscribers[number]; !local || subscriber.Endpoint.IsPath() {
				continue
			}
			if holder, held := holders[number]; held {
				l.problems.Addf(p.At, "permanent call %q: the one channel of subscriber %q is already used by %q (%s); put the subscriber at a port/VPI, or use another",
					name, number, holder, s.PermanentCalls[holder].At.SeenFrom(p.At))
			}
			holders[number] = name
		}
	}
}

func (s *Signalling) hasRoute(number string) bool {
	for _, address := range []string{strings.TrimPrefix(number, "+"), call.EmbeddedNumber(number)} {
		for ; address != ""; address = address[:len(address)-1] {
			if s.Routes[address] != nil || s.TemporaryRoutes[address] != nil {
				return true
			}
		}
	}
	return s.Routes[DefaultRoute] != nil || s.TemporaryRoutes[DefaultRoute] != nil
}
