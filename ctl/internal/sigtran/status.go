package sigtran

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// State is how far a link has come.
type State string

// The states. The last three have an association, and are those of RFC 4666 4.3.1.
const (
	Connecting State = "connecting"
	Listening  State = "listening"
	Down       State = "down"
	Inactive   State = "inactive"
	Active     State = "active"
)

// Traffic counts one direction of a link.
type Traffic struct {
	Messages uint64 // of every type
	Data     uint64 // the messages that were DATA
	Octets   uint64
}

func (t *Traffic) add(message []byte, bare bool) {
	t.Messages++
	t.Octets += uint64(len(message))
	if bare || isData(message) {
		t.Data++
	}
}

// Counters only grow for as long as a link of their name is configured.
type Counters struct {
	Sent        Traffic // counted when queued
	Received    Traffic
	Dropped     uint64 // DATA that met a full queue, or was queued when the last link failed
	Faults      uint64 // messages refused here, and ERR messages from the peer
	Refused     uint64 // connections turned away
	Activations uint64
}

// LinkStatus is a link as it is now.
type LinkStatus struct {
	Name      string
	Transport Transport
	Role      Role
	State     State
	Since     time.Time
	Fault     string // the latest, if there has been one; it may be long past
	FaultAt   time.Time
	Counters

	Reachable, Unreachable []mtp.PointCode // its destinations, by whether this link reaches them

	// Of the association, if there is one.
	Local, Remote  netip.AddrPort
	RoutingContext m3ua.Optional[m3ua.RoutingContext]
	Streams        uint16 // outbound; 0 over TCP
	Backlog        int    // octets not yet given to the kernel
	Congested      bool
}

// Links returns every link, in order of name.
func (n *Network) Links() []LinkStatus {
	n.mu.Lock()
	defer n.mu.Unlock()
	statuses := make([]LinkStatus, 0, len(n.links))
	for _, name := range slices.Sorted(maps.Keys(n.links)) {
		statuses = append(statuses, n.links[name].status())
	}
	return statuses
}

func (l *link) status() LinkStatus {
	s := LinkStatus{
		Name: l.name, Transport: l.Transport, Role: l.Role, State: l.state, Since: l.since,
		FaultAt: l.faultAt, Counters: *l.counters, RoutingContext: l.RoutingContext,
	}
	if l.fault != nil {
		s.Fault = l.fault.Error()
	}
	a := l.association
	for _, pc := range slices.Sorted(slices.Values(l.destinations)) {
		if a != nil && a.machine.Reaches(pc) {
			s.Reachable = append(s.Reachable, pc)
		} else {
			s.Unreachable = append(s.Unreachable, pc)
		}
	}
	if a != nil {
		s.Local, s.Remote = a.conn.addresses()
		s.RoutingContext, s.Streams = a.machine.RoutingContext(), a.conn.streams()
		s.Backlog, s.Congested = a.backlog(), a.backlog() >= congestionOnset
	}
	return s
}
