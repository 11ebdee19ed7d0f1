package asp

import (
	"fmt"

	"atmswitch/internal/wire/m3ua"
)

// ask sends the initiating end's next request, and is called again each T(ack) until the machine is active.
func (m *Machine) ask() {
	if !m.config.Initiates || m.standby {
		return
	}
	if m.pending == m3ua.RegisterRequest || m.pending == m3ua.ASPInactive {
		m.membership = settled // a gateway need not answer
	}
	var request m3ua.Message
	switch {
	case m.state == Down:
		request = m3ua.Message{Type: m3ua.ASPUp, ASPIdentifier: m.config.ASPIdentifier}
	case m.state == Inactive && m.membership == lacking:
		request = m.registration()
	case m.state == Inactive:
		request = m3ua.Message{Type: m3ua.ASPActive, TrafficMode: m.config.TrafficMode, RoutingContexts: m.contexts}
	case m.membership == lacking:
		request = m3ua.Message{Type: m3ua.ASPInactive}
	default:
		return
	}
	m.pending, m.askAt = request.Type, m.now.Add(AckTimeout)
	m.out.Send(&request)
}

// onAnswer takes an acknowledgement. One that was not asked for is how a gateway puts an ASP out of service: the
// ASP follows, and works its way back after T(ack) (RFC 4666 4.3.4.1, 4.3.4.2, 4.3.4.4).
func (m *Machine) onAnswer(msg *m3ua.Message) error {
	if !m.config.Initiates {
		return m.unexpected(msg)
	}
	switch t := msg.Type; {
	case t == m3ua.ASPUpAck && m.state == Down, t == m3ua.ASPInactiveAck && m.pending == m3ua.ASPInactive:
		m.enter(Inactive)
		m.ask()
	case t == m3ua.ASPUpAck && m.state == Active:
		err := m.unexpected(msg)
		m.enter(Inactive)
		return err
	case t == m3ua.ASPActiveAck && m.pending == m3ua.ASPActive:
		if err := m.checkContext(msg); err != nil {
			return err
		}
		m.enter(Active)
		m.audit()
	case t == m3ua.RegisterResponse && m.pending == m3ua.RegisterRequest:
		m.onRegistered(msg.Keys[0])
	case t == m3ua.ASPDownAck:
		m.enter(Down)
	case t == m3ua.ASPInactiveAck && m.state != Down:
		m.enter(Inactive)
	case t == m3ua.ASPUpAck, t == m3ua.ASPActiveAck && m.state == Active:
		// The answer to a request that was repeated.
	default:
		return m.unexpected(msg)
	}
	return nil
}

// onRequest answers the initiating end. A request for the state that already holds is acknowledged too.
func (m *Machine) onRequest(msg *m3ua.Message) error {
	if m.config.Gateway {
		return m.unexpected(msg)
	}
	switch msg.Type {
	case m3ua.ASPDown: // RFC 4666 4.3.4.2
		m.grant(Down, m3ua.Message{Type: m3ua.ASPDownAck})
		return nil
	case m3ua.ASPUp: // RFC 4666 4.3.4.1
		var err error
		if m.state == Active {
			err = m.unexpected(msg)
		}
		m.grant(Inactive, m3ua.Message{Type: m3ua.ASPUpAck})
		return err
	}
	if m.state == Down {
		return m.unexpected(msg)
	}
	if err := m.checkContext(msg); err != nil {
		return err
	}
	var contexts []m3ua.RoutingContext
	if len(msg.RoutingContexts) > 0 {
		contexts = m.contexts
	}
	switch mode, ours := msg.TrafficMode, m.config.TrafficMode; {
	case msg.Type == m3ua.ASPInactive: // RFC 4666 4.3.4.4
		m.grant(Inactive, m3ua.Message{Type: m3ua.ASPInactiveAck, RoutingContexts: contexts})
	case mode > m3ua.Broadcast || mode != 0 && ours != 0 && mode != ours:
		return fmt.Errorf("%w: %v", m3ua.UnsupportedTrafficMode, mode)
	default: // RFC 4666 4.3.4.3
		m.grant(Active, m3ua.Message{Type: m3ua.ASPActiveAck, TrafficMode: mode, RoutingContexts: contexts})
	}
	return m.checkForeignContexts(msg)
}

// grant acknowledges a request, and only then tells of the application server's new state (RFC 4666 4.3.4.5).
func (m *Machine) grant(state State, ack m3ua.Message) {
	m.out.Send(&ack)
	if state != m.state && state != Down {
		status := m3ua.ASInactive
		if state == Active {
			status = m3ua.ASActive
		}
		m.out.Send(&m3ua.Message{Type: m3ua.NTFY, Status: status, RoutingContexts: m.contexts})
	}
	m.enter(state)
}

func (m *Machine) onNotify(msg *m3ua.Message) {
	if !m.config.Initiates || m.state == Down || m.checkContext(msg) != nil {
		return
	}
	if m.membership == unsure {
		m.membership = settled
	}
	switch msg.Status {
	case m3ua.AlternateASPActive: // RFC 4666 4.3.4.3: asking again would only take the traffic back
		m.enter(Inactive)
		m.pending, m.standby = none, true
	case m3ua.ASPending, m3ua.ASInactive, m3ua.InsufficientASPs:
		if m.standby {
			m.standby = false
			m.ask()
		}
	}
}

func (m *Machine) onError(msg *m3ua.Message) {
	m.out.Fault(fmt.Errorf("the peer reports: %v", msg.Error.Error()))
	switch {
	case m.pending == m3ua.RegisterRequest:
		m.ask()
	case m.state != Down && m.doubtsMembership() && (msg.Error == m3ua.NoConfiguredAS || msg.Error == m3ua.InvalidRoutingContext):
		m.membership = lacking
		m.ask()
	}
}
