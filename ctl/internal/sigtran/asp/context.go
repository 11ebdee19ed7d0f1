package asp

import (
	"fmt"
	"slices"

	"atmswitch/internal/wire/m3ua"
)

// membership is whether the gateway has put this ASP in an application server.
//
// With no routing context configured, the ASP first trusts the gateway to know it by its address. Registering at
// once would give it a second server where it has one already. So it registers its point code (RFC 4666 4.4.1) only
// if the gateway has named no server, and either calls that point code unavailable or complains of the lack of one.
type membership uint8

const (
	unsure  membership = iota
	lacking            // a registration is under way
	settled            // there is a server, or nothing more to try
)

func (m *Machine) doubtsMembership() bool {
	return m.config.Gateway && m.membership == unsure && len(m.contexts) == 0
}

func (m *Machine) forgetMembership() {
	m.membership = unsure
	if !m.config.RoutingContext.Present {
		m.contexts = nil
	}
}

func (m *Machine) registration() m3ua.Message {
	return m3ua.Message{Type: m3ua.RegisterRequest, Keys: []m3ua.Key{{
		ID: 1, DPC: m.config.PointCode, TrafficMode: m.config.TrafficMode, NetworkAppearance: m.config.NetworkAppearance,
	}}}
}

func (m *Machine) onRegistered(key m3ua.Key) {
	if key.Status == m3ua.Registered || key.Status == m3ua.AlreadyRegistered {
		m.contexts = []m3ua.RoutingContext{key.Context}
	} else {
		m.out.Fault(fmt.Errorf("the gateway has no route to point code %v and will not register one: %v", m.config.PointCode, key.Status))
	}
	m.membership = settled
	m.ask()
}

// checkContext passes a message that names no routing context, or ours among others. An initiating end without
// one adopts the first that its peer names.
func (m *Machine) checkContext(msg *m3ua.Message) error {
	if len(msg.RoutingContexts) == 0 {
		return nil
	}
	if len(m.contexts) == 0 && m.config.Initiates {
		m.contexts = []m3ua.RoutingContext{msg.RoutingContexts[0]}
	}
	if len(m.contexts) > 0 && slices.Contains(msg.RoutingContexts, m.contexts[0]) {
		return nil
	}
	return m.checkForeignContexts(msg)
}

func (m *Machine) checkForeignContexts(msg *m3ua.Message) error {
	if foreign := m.foreignContexts(msg); len(foreign) > 0 {
		return fmt.Errorf("%w: %d in %v", m3ua.InvalidRoutingContext, foreign[0], msg.Type)
	}
	return nil
}

// foreignContexts returns the contexts of msg that are not ours, or as many as an ERR should quote.
func (m *Machine) foreignContexts(msg *m3ua.Message) []m3ua.RoutingContext {
	foreign := slices.DeleteFunc(slices.Clone(msg.RoutingContexts), func(rc m3ua.RoutingContext) bool {
		return slices.Contains(m.contexts, rc)
	})
	return foreign[:min(len(foreign), maxListed)]
}
