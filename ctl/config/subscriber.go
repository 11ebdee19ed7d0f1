package config

import (
	"errors"
	"time"
)

// Subscriber is a party on one of the switch's own ports.
type Subscriber struct {
	Pool
	Answer      string        `json:"answer"` // auto, manual or never
	AnswerDelay time.Duration `json:"answer_delay_ns"`
	AccessDelay time.Duration `json:"access_delay_ns"`
	CDVT        time.Duration `json:"cdvt_ns,omitempty"` // of its cells in a call that it answers; 0 takes the caller's
	Habits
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

// Habits is how a subscriber takes part in the procedures beyond the basic call.
type Habits struct {
	AALs           []string `json:"aal,omitempty"` // all by default
	Confirm        bool     `json:"confirm,omitempty"`
	Multihomed     bool     `json:"multihomed,omitempty"`
	TransitNetwork string   `json:"transit_network,omitempty"`
	Tones          bool     `json:"tones,omitempty"`
	Announcement   uint8    `json:"announcement,omitempty"` // a cause
}

var habitKeys = []string{"aal", "confirm", "multihomed", "transit_network", "tones", "announcement"}

func readHabits(r record) (h Habits) {
	h.AALs = readSet(r.get("aal"), oneOf("1", "2", "3/4", "5", "voice", "user"))
	read(r.get("confirm"), &h.Confirm, parseBool)
	read(r.get("multihomed"), &h.Multihomed, parseBool)
	read(r.get("transit_network"), &h.TransitNetwork, parseNumber)
	read(r.get("tones"), &h.Tones, parseBool)
	if v := r.get("announcement"); read(v, &h.Announcement, whole[uint8](1, 127)) && r.get("answer").given() {
		v.errorf("a subscriber with an announcement never answers; leave answer out")
	}
	return h
}
