// Package sigtran gives user parts the service of the MTP, over M3UA links (RFC 4666) on SCTP or TCP.
// A bare link carries BICC alone, straight over SCTP (Q.2150.3).
//
// A Network has links, and destinations that each name the links which lead to them. A link keeps one association
// going, by connecting or by listening; package asp runs the procedure on it. A destination is available while any
// of its links reaches it. Every destination starts paused.
//
// Send only encodes into the association's queue, and a goroutine writes out whatever has gathered there. Another
// reads all that the socket holds into one inbox, which Receive hands over whole. So batches grow with the load, and
// an idle link adds no delay. A full inbox stops the reading of the links that filled it; a full queue refuses to
// take more.
package sigtran

import (
	"errors"
	"log/slog"
	"net/netip"
	"sync"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// Bounds of each association's queue, in octets, and of the inbox.
const (
	congestionOnset = 1 << 20
	queueLimit      = 8 << 20
	controlReserve  = 256 << 10 // above queueLimit, for all but DATA
	inboxEvents     = 4096
	inboxOctets     = 1 << 20
	linkShare       = 4 // each link may bring one part in so many of those, however full the others have made it
)

// Why Send dropped a message.
var (
	ErrUnreachable = errors.New("no link reaches the destination")
	ErrQueueFull   = errors.New("the link's queue is full")
	ErrTooLong     = errors.New("the message is too long for M3UA")
)

// Event is an indication if Indication.Kind is set, and otherwise a transfer from a configured destination.
type Event struct {
	Indication mtp.Indication
	Transfer   mtp.Transfer
}

// Traced is an M3UA message as it is queued or received.
type Traced struct {
	Link          string
	Sent          bool
	Local, Remote netip.AddrPort
	Stream        uint16 // over TCP, 1 for DATA and 0 for the rest, so that a capture can show it as SCTP
	Bare          bool   // Octets is a BICC message, with no M3UA around it
	Octets        []byte // valid only during the call
}

// Network is this switch's place in a signalling network. Its methods may be called from any goroutine.
type Network struct {
	log   *slog.Logger
	dial  dialFunc
	ready chan struct{}
	tasks sync.WaitGroup

	applying  sync.Mutex // taken before mu
	listeners map[string]*sharedListener
	closed    bool

	mu           sync.Mutex // also guards links and associations; never held during I/O
	pointCode    mtp.PointCode
	links        map[string]*link
	destinations map[mtp.PointCode]*destination
	inbox, lent  inbox
	batch        uint64        // counts calls of Receive
	room         chan struct{} // closed by Receive, if a reader waits for it
	tap          func(Traced)
}

type inbox struct {
	events []Event
	octets []byte // what the transfers point into
}

func (b *inbox) full() bool { return len(b.events) >= inboxEvents || len(b.octets) >= inboxOctets }

// New returns a network with no links.
func New(log *slog.Logger) *Network {
	return &Network{log: log, dial: dial, ready: make(chan struct{}, 1), listeners: map[string]*sharedListener{}, batch: 1}
}

// Send queues a copy of t, with this switch's point code and the link's network indicator. It never waits. Above a
// threshold the message is still taken, and a Congested indication follows.
func (n *Network) Send(t mtp.Transfer) error {
	if len(t.Data) > m3ua.MaxUserData {
		return ErrTooLong
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.route(t)
}

// Ready yields a value when Receive may have something to return.
func (n *Network) Ready() <-chan struct{} { return n.ready }

// Receive returns all that has happened since the last call, in order, without waiting. The events and their data
// are valid until the next call, so only one goroutine should receive.
func (n *Network) Receive() []Event {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.inbox, n.lent = inbox{n.lent.events[:0], n.lent.octets[:0]}, n.inbox
	n.batch++
	if n.room != nil {
		close(n.room)
		n.room = nil
	}
	return n.lent.events
}

// SetTap has every message shown to tap, or to nothing if tap is nil. All links wait while it runs, so it must be
// quick, and must not call the network.
func (n *Network) SetTap(tap func(Traced)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.tap = tap
}

func (n *Network) post(e Event) {
	if n.inbox.events = append(n.inbox.events, e); len(n.inbox.events) == 1 {
		signal(n.ready)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
