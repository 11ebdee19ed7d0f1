package config

import (
	"time"

	"atmswitch/ctl/internal/bicc"
)

// NarrowbandSubscriber is a local party to ISUP and BICC calls.
type NarrowbandSubscriber struct {
	At          Position      `json:"-"`
	Lines       int           `json:"lines"`
	Media       Media         `json:"media,omitzero"`
	Codecs      []string      `json:"codecs,omitempty"`
	Answer      string        `json:"answer"` // auto, manual or never
	AnswerDelay time.Duration `json:"answer_delay_ns,omitempty"`

	Services     []string `json:"services,omitempty"` // of clip, clir, colp and colr
	SpeechOnly   bool     `json:"speech_only,omitempty"`
	EchoControl  bool     `json:"echo_control,omitempty"`
	Tones        bool     `json:"tones,omitempty"`
	Announcement uint8    `json:"announcement,omitempty"` // a cause

	ForwardAlways  string        `json:"forward_always,omitempty"`
	ForwardBusy    string        `json:"forward_busy,omitempty"`
	ForwardNoReply string        `json:"forward_no_reply,omitempty"`
	NoReply        time.Duration `json:"no_reply_ns"`
}

func (l *loader) readNarrowbandSubscriber(number string, at Position, v value) {
	before := l.problems.Count()
	if _, err := parseNumber(number); err != nil {
		l.problems.Addf(at, "narrowband subscriber %q %v", number, err)
	}
	r, _ := v.record("lines", "media", "codecs", "answer", "answer_delay", "services", "speech_only", "echo_control", "tones",
		"announcement", "forward_always", "forward_busy", "forward_no_reply", "no_reply")
	s := NarrowbandSubscriber{
		At: at, Lines: 1, Answer: "auto", NoReply: bicc.DefaultNoReply,
		Codecs: readCodecs(r.get("codecs")), Services: readEach(r.get("services"), oneOf("clip", "clir", "colp", "colr")),
	}
	read(r.get("lines"), &s.Lines, whole(1, bicc.MaxCircuits))
	s.Media = readMedia(r.get("media"), s.Lines, s.Codecs)
	read(r.get("answer"), &s.Answer, oneOf("auto", "manual", "never"))
	if delay := r.get("answer_delay"); read(delay, &s.AnswerDelay, duration(0, time.Hour)) && s.Answer != "auto" {
		delay.errorf("answer_delay is for answer: auto, not %s", s.Answer)
	}
	read(r.get("speech_only"), &s.SpeechOnly, parseBool)
	read(r.get("echo_control"), &s.EchoControl, parseBool)
	read(r.get("tones"), &s.Tones, parseBool)
	read(r.get("announcement"), &s.Announcement, whole[uint8](1, 127))
	read(r.get("forward_always"), &s.ForwardAlways, parseNumber)
	read(r.get("forward_busy"), &s.ForwardBusy, parseNumber)
	read(r.get("forward_no_reply"), &s.ForwardNoReply, parseNumber)
	read(r.get("no_reply"), &s.NoReply, duration(100*time.Millisecond, 3*time.Minute))
	if l.problems.Count() == before {
		l.config.Signalling.NarrowbandSubscribers[number] = s
	}
}
