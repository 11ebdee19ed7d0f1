package config

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"atmswitch/hal"
)

// Span is one end of a connection: a virtual path, a virtual channel, or a
// range of channels in one path.
type Span struct {
	hal.Endpoint         // the path, or the first channel
	LastVCI      hal.VCI // VCI again, except in a range
}

// Len counts the endpoints in s.
func (s Span) Len() int { return int(s.LastVCI-s.VCI) + 1 }

// Member returns the endpoint at an offset below Len.
func (s Span) Member(offset int) hal.Endpoint {
	s.VCI += hal.VCI(offset)
	return s.Endpoint
}

// String returns what ParseSpan reads.
func (s Span) String() string {
	if s.Len() == 1 {
		return s.Endpoint.String()
	}
	return fmt.Sprintf("%v-%d", s.Endpoint, s.LastVCI)
}

// ParseSpan reads port/VPI, port/VPI/VCI or port/VPI/VCI-VCI. Its error is
// worded to follow the text.
func ParseSpan(text string) (span Span, err error) {
	fields := strings.Split(text, "/")
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	if len(fields) == 4 {
		return Span{}, errors.New("names an AAL2 channel, which has no place here; write port/VPI/VCI for its whole VCC")
	}
	if len(fields) < 2 || len(fields) > 3 || fields[0] == "" {
		return Span{}, errors.New("is not an endpoint; write port/VPI, port/VPI/VCI or port/VPI/VCI-VCI")
	}
	span.Port = normalName(fields[0])
	if span.VPI, err = whole(0, hal.MaxVPI)(fields[1]); err != nil {
		return Span{}, fmt.Errorf("has a VPI that %w", err)
	}
	if len(fields) == 2 {
		return span, nil
	}
	first, last, isRange := strings.Cut(strings.Replace(fields[2], "–", "-", 1), "-")
	if !isRange {
		last = first
	}
	vci := whole[hal.VCI](1, math.MaxUint16)
	if span.VCI, err = vci(strings.TrimSpace(first)); err == nil {
		span.LastVCI, err = vci(strings.TrimSpace(last))
	}
	if err != nil {
		return Span{}, fmt.Errorf("has a VCI that %w", err)
	}
	if span.LastVCI < span.VCI {
		return Span{}, fmt.Errorf("has a range that runs backwards; write %d-%d", span.LastVCI, span.VCI)
	}
	return span, nil
}

// MarshalText returns what ParseSpan reads.
func (s Span) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText is ParseSpan.
func (s *Span) UnmarshalText(text []byte) (err error) {
	if *s, err = ParseSpan(string(text)); err != nil {
		return fmt.Errorf("%.80q %w", text, err)
	}
	return nil
}
