package m3ua

import (
	"fmt"
	"slices"

	"atmswitch/internal/wire/mtp"
)

const pointCodeBits = 1<<24 - 1

// Size returns the length of the message that b starts with, for framing a byte stream. It needs only the header.
func Size(b []byte) (int, error) {
	if len(b) < HeaderSize {
		return 0, fmt.Errorf("%w: %d octets are too few for a header", ProtocolError, len(b))
	}
	size := be.Uint32(b[4:])
	if size < HeaderSize || size > MaxSize {
		return 0, fmt.Errorf("%w: message length %d is outside %d to %d", ProtocolError, size, HeaderSize, MaxSize)
	}
	return int(size), nil
}

// Decode reads one whole message, whose octet strings then point into b.
func Decode(b []byte) (Message, error) {
	var m Message
	err := m.Decode(b)
	return m, err
}

// Decode replaces m, and reuses its lists so that a receiver need not allocate. Parameters may come in any order
// (RFC 4666 3.2), and unknown ones are skipped. After an error, only Type is to be relied on, if b has a header.
func (m *Message) Decode(b []byte) error {
	*m = Message{RoutingContexts: m.RoutingContexts[:0], Affected: m.Affected[:0]}
	if len(b) >= HeaderSize {
		m.Type = Type(be.Uint16(b[2:]))
		if b[0] != version {
			return fmt.Errorf("%w: %d, where only %d is defined", InvalidVersion, b[0], version)
		}
	}
	size, err := Size(b)
	if err != nil {
		return err
	}
	// A sender may leave the last padding out of the length (RFC 4666 3.1.4).
	if len(b) < size || len(b) > padded(size) {
		return fmt.Errorf("%w: message length is %d, but there are %d octets", ProtocolError, size, len(b))
	}
	definition, ok := messages[m.Type]
	switch {
	case m.Type.class() > ASPActive.class() && m.Type.class() != RegisterRequest.class():
		return fmt.Errorf("%w: %d", UnsupportedClass, m.Type.class())
	case !ok:
		return fmt.Errorf("%w: %v", UnsupportedType, m.Type)
	}

	seen := make([]tag, 0, 16)
	for rest := b[HeaderSize:size]; len(rest) > 0; {
		var t tag
		var value []byte
		if t, value, rest, err = cut(rest); err != nil {
			return err
		}
		repeated := slices.Contains(seen, t)
		if repeated && t != tagRoutingKey && t != tagRegistration {
			return fmt.Errorf("%w: %#04x comes twice in %v", UnexpectedParameter, t, m.Type)
		}
		known, fits := m.set(t, value)
		if !fits {
			return fmt.Errorf("%w: the %d octets of parameter %#04x do not fit its format", ParameterFieldError, len(value), t)
		}
		if known && !repeated {
			seen = append(seen, t)
		}
	}
	for _, t := range definition.mandatory {
		if !slices.Contains(seen, t) {
			return fmt.Errorf("%w: %v lacks %#04x", MissingParameter, m.Type, t)
		}
	}
	return nil
}

// cut takes the first parameter off b.
func cut(b []byte) (t tag, value, rest []byte, err error) {
	if len(b) < parameterSize {
		return 0, nil, nil, fmt.Errorf("%w: %d stray octets", ParameterFieldError, len(b))
	}
	t, length := tag(be.Uint16(b)), int(be.Uint16(b[2:]))
	if length < parameterSize || length > len(b) {
		return 0, nil, nil, fmt.Errorf("%w: parameter %#04x has length %d, with %d octets left", ParameterFieldError, t, length, len(b))
	}
	return t, b[parameterSize:length:length], b[min(padded(length), len(b)):], nil
}

func padded(size int) int { return (size + 3) &^ 3 }

func (m *Message) set(t tag, value []byte) (known, fits bool) {
	switch t {
	case tagProtocolData:
		if len(value) < labelSize {
			return true, false
		}
		m.Transfer = mtp.Transfer{
			OPC: mtp.PointCode(be.Uint32(value)), DPC: mtp.PointCode(be.Uint32(value[4:])),
			SI: mtp.ServiceIndicator(value[8]), NI: mtp.NetworkIndicator(value[9]), Priority: value[10], SLS: value[11],
			Data: value[labelSize:],
		}
	case tagRoutingContext:
		for ; len(value) >= 4; value = value[4:] {
			m.RoutingContexts = append(m.RoutingContexts, RoutingContext(be.Uint32(value)))
		}
		return true, len(value) == 0 // osmo-stp sends an empty list to an ASP that has no context
	case tagAffected:
		for ; len(value) >= 4; value = value[4:] {
			m.Affected = append(m.Affected, Affected{value[0], mtp.PointCode(be.Uint32(value) & pointCodeBits)})
		}
		return true, len(value) == 0 && len(m.Affected) > 0
	case tagRoutingKey, tagRegistration:
		return true, m.addKey(value)
	case tagHeartbeat:
		m.Heartbeat = value
	case tagDiagnostic:
		m.Diagnostic = value
	case tagInfo:
		m.Info = string(value)
	default:
		var word [4]byte
		copy(word[:], value)
		known = m.setWord(t, be.Uint32(word[:]))
		return known, !known || len(value) == len(word)
	}
	return true, true
}

func (m *Message) addKey(fields []byte) (fits bool) {
	var k Key
	for len(fields) > 0 {
		t, value, rest, err := cut(fields)
		if err != nil {
			return false
		}
		if fields = rest; len(value) != 4 {
			continue
		}
		switch word := be.Uint32(value); t {
		case tagKeyIdentifier:
			k.ID = word
		case tagDestination:
			k.DPC = mtp.PointCode(word & pointCodeBits)
		case tagTrafficMode:
			k.TrafficMode = TrafficMode(word)
		case tagNetworkAppearance:
			k.NetworkAppearance = Some(word)
		case tagRegistrationStatus:
			k.Status = RegistrationStatus(word)
		case tagRoutingContext:
			k.Context = RoutingContext(word)
		}
	}
	m.Keys = append(m.Keys, k)
	return true
}

func (m *Message) setWord(t tag, word uint32) (known bool) {
	switch t {
	case tagNetworkAppearance:
		m.NetworkAppearance = Some(word)
	case tagCorrelation:
		m.Correlation = Some(word)
	case tagASPIdentifier:
		m.ASPIdentifier = Some(word)
	case tagConcerned:
		m.Concerned = Some(mtp.PointCode(word & pointCodeBits))
	case tagCongestion:
		m.Congestion = Some(uint8(word))
	case tagUserCause:
		m.Cause, m.User = Cause(word>>16), mtp.ServiceIndicator(word)
	case tagTrafficMode:
		m.TrafficMode = TrafficMode(word)
	case tagStatus:
		m.Status = Status(word)
	case tagErrorCode:
		m.Error = ErrorCode(word)
	default:
		return false
	}
	return true
}
