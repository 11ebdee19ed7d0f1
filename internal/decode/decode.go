// Package decode explains signalling messages, given as hex or in a capture file.
//
// A protocol is one row of protocols: a function that explains a message, and
// the service indicator under which M3UA carries it.
package decode

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
)

// Message is the explanation of one message.
type Message struct {
	Protocol string          `json:"protocol"`
	Type     string          `json:"type,omitempty"`
	Summary  string          `json:"summary,omitempty"`
	Hex      string          `json:"hex,omitempty"`
	Error    string          `json:"error,omitempty"`
	Fields   []explain.Field `json:"fields,omitempty"`
	Payload  *Message        `json:"payload,omitempty"` // the user part's message inside an M3UA DATA

	bearerData bool // it carries BAT
}

// Decoder explains messages. Its zero value uses the built-in codes.
type Decoder struct {
	BISUPCodes *bisup.Codes
}

type protocol struct {
	name    string
	si      mtp.ServiceIndicator // 0 for one that is no user part
	explain func(Decoder, []byte) (Message, error)
}

func protocols() []protocol {
	return []protocol{
		{"bisup", mtp.BISUP, Decoder.explainBISUP},
		{"isup", mtp.ISUP, explainCall(isup.ISUP)},
		{biccName, mtp.BICC, explainCall(isup.BICC)},
		{batName, 0, Decoder.explainBAT},
		{"alcap", mtp.ALCAP, Decoder.explainALCAP},
		{m3uaName, 0, Decoder.explainM3UA},
	}
}

// Protocols lists the names that Explain takes.
func Protocols() (names []string) {
	for _, p := range protocols() {
		names = append(names, p.name)
	}
	return names
}

// findProtocol also takes a name as the standards write it, such as B-ISUP.
func findProtocol(name string) (protocol, error) {
	for _, p := range protocols() {
		if strings.EqualFold(strings.ReplaceAll(name, "-", ""), p.name) {
			return p, nil
		}
	}
	return protocol{}, fmt.Errorf("protocol %q is not one of %s", name, strings.Join(Protocols(), ", "))
}

// Explain reads one whole message of a protocol. A user part's message starts
// after the routing label. It fails if the message, or one inside it, is malformed.
func (d Decoder) Explain(name string, b []byte) (Message, error) {
	p, err := findProtocol(name)
	if err != nil {
		return Message{}, err
	}
	m := d.apply(p, b)
	return m, m.err()
}

func (d Decoder) apply(p protocol, b []byte) Message {
	m, err := p.explain(d, b)
	if err != nil {
		m = Message{Error: err.Error()}
	}
	m.Protocol, m.Hex = p.name, hex.EncodeToString(b)
	return m
}

func (m *Message) err() error {
	for ; m != nil; m = m.Payload {
		if m.Error != "" {
			return errors.New(m.Protocol + ": " + m.Error)
		}
	}
	return nil
}

func (d Decoder) explainBISUP(b []byte) (Message, error) {
	m, err := d.BISUPCodes.Decode(b)
	if err != nil {
		return Message{}, err
	}
	return Message{Type: m.Acronym(), Summary: m.String(), Fields: d.BISUPCodes.Explain(m)}, nil
}

func (m *Message) headline() string {
	if m.Error != "" {
		return explain.Printable(m.Protocol + " ! " + m.Error)
	}
	return explain.Printable(strings.TrimSpace(m.Protocol + " " + m.Summary))
}

// Line is m and its payload on one line.
func (m *Message) Line() string {
	if m.Payload == nil {
		return m.headline()
	}
	return m.headline() + " | " + m.Payload.Line()
}

// Text is m and its payload in full, a field on each line.
func (m *Message) Text() string {
	var text strings.Builder
	for ; m != nil; m = m.Payload {
		text.WriteString(m.headline() + "\n" + explain.Text(m.Fields, 1))
		if len(m.Fields) == 0 && m.Hex != "" {
			text.WriteString("  octets: " + m.Hex + "\n")
		}
	}
	return text.String()
}
