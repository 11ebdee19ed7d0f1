package asp

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// maxListed bounds the point codes or contexts in a message of ours, for peers with small buffers.
const maxListed = 32

type availability uint8

const (
	unasked availability = iota
	asked                // an audit awaits its answer
	unavailable
	available
)

// route is what the peer has said of one destination.
type route struct {
	availability
	due time.Time // of the next audit, or of the end of the wait for one
}

func (m *Machine) newRoute() route {
	if m.config.Gateway {
		return route{availability: unasked}
	}
	return route{availability: available}
}

// SetDestinations names the point codes that this association serves, and keeps what is known of any that stay.
func (m *Machine) SetDestinations(now time.Time, destinations []mtp.PointCode) {
	m.now = now
	routes := make(map[mtp.PointCode]*route, len(destinations))
	for _, pc := range destinations {
		if routes[pc] = m.routes[pc]; routes[pc] == nil {
			routes[pc] = new(m.newRoute())
		}
	}
	m.routes = routes
	m.audit()
}

// Reaches reports whether traffic for pc may be sent on this association.
func (m *Machine) Reaches(pc mtp.PointCode) bool {
	r := m.routes[pc]
	return m.state == Active && r != nil && r.availability == available
}

func (m *Machine) destinations() []mtp.PointCode { return slices.Sorted(maps.Keys(m.routes)) }

// audit asks after destinations that are new or unavailable (RFC 4666 4.5.3). Where a gateway leaves the first
// audit unanswered, the destination is taken to be available, as it would be without audits.
func (m *Machine) audit() {
	if m.state != Active || m.membership == lacking {
		return
	}
	var list []m3ua.Affected
	changed := false
	for _, pc := range m.destinations() {
		switch r := m.routes[pc]; {
		case r.availability == available || m.now.Before(r.due):
			continue
		case r.availability == asked:
			r.availability, changed = available, true
			continue
		case r.availability == unasked:
			*r = route{asked, m.now.Add(AckTimeout)}
		default:
			r.due = m.now.Add(AuditInterval)
		}
		list = append(list, m3ua.Affected{PointCode: pc})
	}
	if len(list) > 0 && m.doubtsMembership() {
		list = slices.Insert(list, 0, m3ua.Affected{PointCode: m.config.PointCode})
	}
	m.sendAffected(m3ua.DAUD, list)
	if changed {
		m.out.Changed()
	}
}

func (m *Machine) sendAffected(t m3ua.Type, list []m3ua.Affected) {
	for part := range slices.Chunk(list, maxListed) {
		m.out.Send(&m3ua.Message{Type: t, NetworkAppearance: m.config.NetworkAppearance, RoutingContexts: m.contexts, Affected: part})
	}
}

func (m *Machine) checkNetwork(msg *m3ua.Message) error {
	if ours, theirs := m.config.NetworkAppearance, msg.NetworkAppearance; ours.Present && theirs.Present && ours != theirs {
		return fmt.Errorf("%w: %d, where this link has %d", m3ua.InvalidNetworkAppearance, theirs.Value, ours.Value)
	}
	return m.checkContext(msg)
}

func (m *Machine) onData(msg *m3ua.Message) error {
	if m.state != Active {
		return m.unexpected(msg)
	}
	if err := m.checkNetwork(msg); err != nil {
		return err
	}
	t, ni := &msg.Transfer, m.config.NetworkIndicator
	r := m.routes[t.OPC]
	switch {
	case r == nil:
		return fmt.Errorf("DATA from point code %v, which is not a peer on this link", t.OPC)
	case t.DPC != m.config.PointCode:
		return fmt.Errorf("DATA for point code %v, where this switch is %v", t.DPC, m.config.PointCode)
	case ni.Present && t.NI != ni.Value:
		return fmt.Errorf("DATA with network indicator %v, where this link has %v", t.NI, ni.Value)
	case r.availability == asked: // it overtook the audit's answer, and its user will want to reply
		r.availability = available
		m.out.Changed()
	}
	m.out.Deliver(t)
	return nil
}

var unavailableUser = map[m3ua.Cause]mtp.IndicationKind{
	m3ua.Unequipped: mtp.UserUnequipped, m3ua.Inaccessible: mtp.UserInaccessible,
}

// onNetworkManagement follows RFC 4666 4.5.2. Until it is active an ASP has no use for news, as it will audit.
func (m *Machine) onNetworkManagement(msg *m3ua.Message) error {
	if m.state == Down {
		return m.unexpected(msg)
	}
	if err := m.checkNetwork(msg); err != nil {
		return err
	}
	switch {
	case msg.Type == m3ua.DAUD:
		m.answerAudit(msg.Affected)
		return nil
	case m.state != Active || m.membership == lacking:
		return nil
	case msg.Type == m3ua.DUNA && m.doubtsMembership() && covers(msg.Affected, m.config.PointCode):
		m.membership = lacking
		m.ask()
		return nil
	}
	for _, pc := range m.destinations() {
		if !covers(msg.Affected, pc) {
			continue
		}
		switch r := m.routes[pc]; msg.Type {
		case m3ua.DUNA:
			*r = route{unavailable, m.now.Add(AuditInterval)}
		case m3ua.DAVA, m3ua.DRST:
			r.availability = available
		case m3ua.SCON:
			// Level 0 says that there is no congestion, as in the answer to an audit (RFC 4666 3.4.4).
			if msg.Congestion != m3ua.Some[uint8](0) {
				m.out.Indicate(mtp.Indication{Kind: mtp.Congested, Affected: pc, Level: min(msg.Congestion.Value, 3)})
			}
		case m3ua.DUPU:
			m.out.Indicate(mtp.Indication{Kind: cmp.Or(unavailableUser[msg.Cause], mtp.UserUnavailable), Affected: pc, User: msg.User})
		}
	}
	m.out.Changed()
	return nil
}

// answerAudit speaks for an end point: it relays to no other.
func (m *Machine) answerAudit(list []m3ua.Affected) {
	own := m.config.PointCode
	m.sendAffected(m3ua.DUNA, slices.DeleteFunc(slices.Clone(list), func(a m3ua.Affected) bool { return a.Covers(own) }))
	if covers(list, own) {
		m.sendAffected(m3ua.DAVA, []m3ua.Affected{{PointCode: own}})
	}
}

func covers(list []m3ua.Affected, pc mtp.PointCode) bool {
	return slices.ContainsFunc(list, func(a m3ua.Affected) bool { return a.Covers(pc) })
}
