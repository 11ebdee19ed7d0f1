// Package adjacent is what every user part knows of an adjacent signalling
// point: how to reach it, whether it can be reached, and how much traffic it
// should be spared.
package adjacent

import (
	"fmt"

	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/mtp"
)

// Message is an ISUP, BICC or ALCAP message as it was sent or received.
type Message struct {
	Peer     string
	Sent     bool
	Transfer mtp.Transfer
	Type     string       // its acronym, or else Unknown or Malformed: fit for a label
	Decoded  fmt.Stringer // nil if it is Malformed; not to be kept
}

// The types of message that have no acronym.
const (
	Unknown   = "unknown"
	Malformed = "malformed"
)

// MaxMessage is the most octets that broadband MTP carries. It bounds what a procedure stores.
const MaxMessage = 4096

// Network is the message transfer part, as one exchange sees it. Its functions must not call back.
type Network struct {
	Control   *call.Control
	PointCode mtp.PointCode
	Send      func(mtp.Transfer)
	Trace     func(Message) // may be nil

	reachable map[mtp.PointCode]bool // also of points that may become peers
}

// Indicate takes news of a destination, and reports whether user parts need to hear it.
func (n *Network) Indicate(i mtp.Indication) bool {
	if i.Kind != mtp.Pause && i.Kind != mtp.Resume {
		return true
	}
	if n.reachable[i.Affected] == (i.Kind == mtp.Resume) {
		return false
	}
	if n.reachable == nil {
		n.reachable = map[mtp.PointCode]bool{}
	}
	if delete(n.reachable, i.Affected); i.Kind == mtp.Resume {
		n.reachable[i.Affected] = true
	}
	return true
}

// Stranger reports a message that is from no peer.
func (n *Network) Stranger(t mtp.Transfer) {
	n.Control.Observer.Notice(call.Notice{Topic: "protocol", Alarm: true,
		Text: fmt.Sprintf("%s message from point code %s to %s discarded: not from a peer to this switch", t.SI, t.OPC, t.DPC)})
}

// Point is one user part of a peer.
type Point struct {
	Network   *Network
	Name      string
	PointCode mtp.PointCode
	SI        mtp.ServiceIndicator
	NI        mtp.NetworkIndicator
	Throttle
}

// Reachable reports whether messages can get to p.
func (p *Point) Reachable() bool { return p.Network.reachable[p.PointCode] }

// Indicate acts on news of p, and reports whether it has become reachable.
func (p *Point) Indicate(i mtp.Indication) (resumed bool) {
	switch {
	case i.Kind == mtp.Resume:
		p.Inform("availability", "destination available")
	case i.Kind == mtp.Pause:
		p.Alarm("availability", "destination unavailable")
	case i.Kind == mtp.Congested:
		if p.Congested(p.Network.Control.Timers) {
			p.Alarm("congestion", "signalling congestion: %d%% of calls are refused", p.Reduction())
		}
	case i.User == p.SI:
		p.Alarm("availability", "%s", i.Kind)
	}
	return i.Kind == mtp.Resume
}

// Transmit sends data, which is decoded once encoded.
func (p *Point) Transmit(data []byte, sls uint8, acronym string, decoded fmt.Stringer) {
	n := p.Network
	t := mtp.Transfer{OPC: n.PointCode, DPC: p.PointCode, SI: p.SI, NI: p.NI, SLS: sls, Data: data}
	if n.Trace != nil {
		n.Trace(Message{Peer: p.Name, Sent: true, Transfer: t, Type: acronym, Decoded: decoded})
	}
	n.Send(t)
}

// Decode reads and traces a message from p. One that cannot be read is reported.
func Decode[M fmt.Stringer](p *Point, t mtp.Transfer, decode func([]byte) (M, error), acronym func(M) string) (m M, ok bool) {
	var err error
	if len(t.Data) > MaxMessage {
		err = fmt.Errorf("%d octets are more than %d", len(t.Data), MaxMessage)
	} else {
		m, err = decode(t.Data)
	}
	if trace := p.Network.Trace; trace != nil && err == nil {
		trace(Message{Peer: p.Name, Transfer: t, Type: acronym(m), Decoded: m})
	} else if trace != nil {
		trace(Message{Peer: p.Name, Transfer: t, Type: Malformed})
	}
	if err != nil {
		p.Alarm("protocol", "message discarded: %v", err)
	}
	return m, err == nil
}

// Alarm reports that something is wrong.
func (p *Point) Alarm(topic, format string, args ...any) { p.notice(true, topic, format, args) }

// Inform reports a change that is no fault.
func (p *Point) Inform(topic, format string, args ...any) { p.notice(false, topic, format, args) }

func (p *Point) notice(alarm bool, topic, format string, args []any) {
	p.Network.Control.Observer.Notice(call.Notice{Topic: topic, Peer: p.Name, Text: fmt.Sprintf(format, args...), Alarm: alarm})
}
