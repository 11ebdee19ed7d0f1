package decode

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"atmswitch/internal/wire/capture"
)

// Captured is the explanation of a message in a capture file.
type Captured struct {
	Frame     int               `json:"frame"`
	Time      time.Time         `json:"time"`
	From      netip.AddrPort    `json:"from"`
	To        netip.AddrPort    `json:"to"`
	Transport capture.Transport `json:"transport"`
	Message
}

// Origin says when and where the message was seen.
func (c *Captured) Origin() string {
	return fmt.Sprintf("%d %s %v > %v", c.Frame, c.Time.Format("2006-01-02T15:04:05.000000Z"), c.From, c.To)
}

// Capture calls visit for each message in a pcap or pcapng file or, if only
// names a protocol, for those that hold it or might have. It goes on past
// messages that are malformed or incomplete, and then fails with their number.
func (d Decoder) Capture(file io.Reader, only string, visit func(*Captured) error) error {
	var wanted protocol
	if only != "" {
		var err error
		if wanted, err = findProtocol(only); err != nil {
			return err
		}
	}
	reader, err := capture.NewReader(file)
	if err != nil {
		return err
	}
	var found, failed int
	for {
		m, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		c := d.captured(m)
		if only != "" && !c.mayHold(wanted.name) {
			continue
		}
		if found++; c.err() != nil {
			failed++
		}
		if err := visit(c); err != nil {
			return err
		}
	}
	switch {
	case failed > 0:
		return fmt.Errorf("%d of %d messages could not be decoded", failed, found)
	case found == 0 && reader.Frames() > 0:
		return fmt.Errorf("no %s message in %d packets", cmp.Or(wanted.name, m3uaName), reader.Frames())
	}
	return nil
}

// mayHold counts in an M3UA message that is too damaged to tell.
func (c *Captured) mayHold(name string) bool {
	if c.Protocol == m3uaName && c.Error != "" {
		return true
	}
	for m := &c.Message; m != nil; m = m.Payload {
		if m.Protocol == name || name == batName && m.bearerData {
			return true
		}
	}
	return false
}

func (d Decoder) captured(m capture.Message) *Captured {
	transport, _ := findProtocol(m3uaName)
	if m.BICC {
		transport, _ = findProtocol(biccName)
	}
	c := &Captured{Frame: m.Frame, Time: m.Time.UTC(), From: m.From, To: m.To, Transport: m.Transport}
	if year := c.Time.Year(); year < 0 || year > 9999 {
		c.Time = time.Time{} // a damaged timestamp, which JSON could not hold
	}
	if m.Lost != nil {
		c.Message = Message{Protocol: transport.name, Error: m.Lost.Error()}
	} else {
		c.Message = d.apply(transport, m.Data)
	}
	return c
}
