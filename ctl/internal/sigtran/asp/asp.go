// Package asp is the M3UA procedure of one association (RFC 4666 4). It does no I/O and reads no clock: messages
// and the time go in, and what follows from them comes out through an Output.
//
// One end initiates: it asks to be up, then active, and asks again whenever it loses either. The other end answers.
// This is an ASP's part towards a gateway, and the single exchange between two IPSPs. While the association is
// active, the machine also knows which destinations can be reached over it.
package asp

import (
	"errors"
	"fmt"
	"time"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// Timers.
const (
	AckTimeout    = 2 * time.Second  // T(ack), RFC 4666 4.3.4.1
	UpTimeout     = 10 * time.Second // for which an association may stay in ASP-DOWN
	AuditInterval = 10 * time.Second // between audits of an unavailable destination
)

// diagnosticSize is how much of an offending message an ERR quotes (RFC 4666 3.8.1).
const diagnosticSize = 40

// State is the state of the initiating end, as either end sees it (RFC 4666 4.3.1).
type State uint8

// The states. Only Active carries traffic.
const (
	Down State = iota
	Inactive
	Active
)

func (s State) String() string { return [...]string{"down", "inactive", "active"}[s] }

// Config is what a machine knows beforehand.
type Config struct {
	PointCode         mtp.PointCode
	Initiates         bool
	Gateway           bool // the peer is a gateway, which tells what lies behind it
	RoutingContext    m3ua.Optional[m3ua.RoutingContext]
	NetworkIndicator  m3ua.Optional[mtp.NetworkIndicator]
	NetworkAppearance m3ua.Optional[uint32]
	ASPIdentifier     m3ua.Optional[uint32]
	TrafficMode       m3ua.TrafficMode
	Heartbeat         time.Duration // T(beat); none unless positive
}

// Output takes a machine's results. Arguments are valid only during the call.
type Output interface {
	Send(*m3ua.Message)
	Deliver(*mtp.Transfer)
	Indicate(mtp.Indication) // MTP-STATUS; pause and resume depend on the other links too
	Changed()                // State or Reaches has another answer
	Fault(error)             // a message was refused, here or by the peer
}

// Machine is the procedure for one association, from its start to its end.
type Machine struct {
	config Config
	out    Output
	now    time.Time

	state    State
	contexts []m3ua.RoutingContext // the one configured or learned, if any
	routes   map[mtp.PointCode]*route

	pending    m3ua.Type // the request that awaits its answer, or none
	standby    bool      // another ASP has taken the traffic
	stopped    bool
	membership membership

	askAt, beatAt      time.Time
	heardAt, downSince time.Time

	received m3ua.Message
	raw      []byte // received, as it came
}

// none is the absence of a request; ERR is never one.
const none = m3ua.ERR

// New returns the machine for an association that has just been established. The first Tick sets it going.
func New(now time.Time, config Config, out Output) *Machine {
	m := &Machine{config: config, out: out, now: now, heardAt: now, downSince: now}
	if config.RoutingContext.Present {
		m.contexts = []m3ua.RoutingContext{config.RoutingContext.Value}
	}
	return m
}

// State returns the present state.
func (m *Machine) State() State { return m.state }

// RoutingContext returns the context in use, whether configured or learned from the peer.
func (m *Machine) RoutingContext() (rc m3ua.Optional[m3ua.RoutingContext]) {
	if len(m.contexts) > 0 {
		rc = m3ua.Some(m.contexts[0])
	}
	return rc
}

// Data returns the message that carries t on this association.
func (m *Machine) Data(t mtp.Transfer) m3ua.Message {
	t.OPC, t.NI = m.config.PointCode, m.config.NetworkIndicator.Value
	return m3ua.Message{Type: m3ua.DATA, NetworkAppearance: m.config.NetworkAppearance, RoutingContexts: m.contexts, Transfer: t}
}

// Tick runs the timers. An error means that the association is of no more use.
func (m *Machine) Tick(now time.Time) error {
	m.now = now
	beat := m.config.Heartbeat
	switch {
	case m.stopped:
		return nil
	case m.state == Down && now.Sub(m.downSince) >= UpTimeout:
		return fmt.Errorf("the exchange of ASPUP was not complete after %v", UpTimeout)
	case m.state == Down || beat <= 0:
	case now.Sub(m.heardAt) >= 2*beat: // RFC 4666 4.3.4.6
		return fmt.Errorf("the peer has been silent for %v", 2*beat)
	case !now.Before(m.beatAt):
		m.Probe(now)
	}
	if !now.Before(m.askAt) {
		m.ask()
	}
	m.audit()
	return nil
}

// Probe sends a heartbeat ahead of its time.
func (m *Machine) Probe(now time.Time) {
	if m.state != Down {
		m.beatAt = now.Add(m.config.Heartbeat)
		m.out.Send(&m3ua.Message{Type: m3ua.BEAT})
	}
}

// Excuse overlooks the peer's silence until now, for a caller that has not been reading.
func (m *Machine) Excuse(now time.Time) { m.heardAt = now }

// Stop takes leave of the peer, and ignores it from then on.
func (m *Machine) Stop() {
	if m.config.Initiates && m.state != Down {
		m.out.Send(&m3ua.Message{Type: m3ua.ASPDown})
	}
	m.stopped = true
	m.enter(Down)
}

// Receive takes one message. streamZero tells that it came on SCTP's stream 0.
func (m *Machine) Receive(now time.Time, raw []byte, streamZero bool) {
	if m.stopped {
		return
	}
	m.now, m.heardAt, m.raw = now, now, raw
	msg := &m.received
	err := msg.Decode(raw)
	if err == nil {
		err = m.dispatch(msg, streamZero)
	}
	if err != nil {
		m.refuse(err)
	}
}

func (m *Machine) dispatch(msg *m3ua.Message, streamZero bool) error {
	switch msg.Type {
	case m3ua.DATA:
		if streamZero { // RFC 4666 1.4.7
			return fmt.Errorf("%w: DATA on stream 0", m3ua.InvalidStream)
		}
		return m.onData(msg)
	case m3ua.DUNA, m3ua.DAVA, m3ua.DAUD, m3ua.SCON, m3ua.DUPU, m3ua.DRST:
		return m.onNetworkManagement(msg)
	case m3ua.ASPUp, m3ua.ASPDown, m3ua.ASPActive, m3ua.ASPInactive:
		return m.onRequest(msg)
	case m3ua.ASPUpAck, m3ua.ASPDownAck, m3ua.ASPActiveAck, m3ua.ASPInactiveAck, m3ua.RegisterResponse:
		return m.onAnswer(msg)
	case m3ua.BEAT:
		m.out.Send(&m3ua.Message{Type: m3ua.BEATAck, Heartbeat: msg.Heartbeat})
	case m3ua.NTFY:
		m.onNotify(msg)
	case m3ua.ERR:
		m.onError(msg)
	case m3ua.RegisterRequest:
		return fmt.Errorf("%w: routing keys cannot be registered here", m3ua.UnsupportedClass)
	}
	return nil
}

// refuse reports the received message, and answers with an ERR if err has a code. An ERR never gets one.
func (m *Machine) refuse(err error) {
	m.out.Fault(err)
	msg := &m.received
	reply := m3ua.Message{Type: m3ua.ERR, Diagnostic: m.raw[:min(len(m.raw), diagnosticSize)]}
	if !errors.As(err, &reply.Error) || msg.Type == m3ua.ERR {
		return
	}
	switch reply.Error {
	case m3ua.InvalidRoutingContext:
		reply.RoutingContexts = m.foreignContexts(msg)
	case m3ua.InvalidNetworkAppearance:
		reply.NetworkAppearance = msg.NetworkAppearance
	}
	m.out.Send(&reply)
}

func (m *Machine) unexpected(msg *m3ua.Message) error {
	return fmt.Errorf("%w: %v while %v", m3ua.UnexpectedMessage, msg.Type, m.state)
}

func (m *Machine) enter(state State) {
	if state == m.state {
		return
	}
	if m.state == Down {
		m.beatAt = m.now.Add(m.config.Heartbeat)
	}
	m.state, m.pending, m.standby, m.askAt = state, none, false, m.now.Add(AckTimeout)
	if state == Down {
		m.downSince = m.now
		m.forgetMembership()
	}
	for _, r := range m.routes {
		*r = m.newRoute()
	}
	m.out.Changed()
}
