// Package atmnic is the back end that drives ATM cards, through Linux's ATM
// sockets. It adds ports of kind hal.ATM to an XDP switch.
//
// Linux neither switches nor polices cells. What it can do is bridge two PPP
// channels, and a VCC can be one. So each VCC here is half of a circuit:
//
//	raw cells:    VCC = PPPoE session, and on through package join to the XDP switch
//	AAL5 frames:  VCC = VCC
//
// The XDP switch holds the ports and flows of raw cells, and does for them what
// it does for any. The flows of AAL5 frames are held here, and nothing polices or
// counts them. No cell or frame passes through this process.
//
// A circuit lasts as long as its sockets. They go into the service manager's
// descriptor store, under names that say all that the next process must know.
package atmnic

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"atmswitch/dataplane/atmnic/internal/join"
	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/internal/fdstore"
	"atmswitch/internal/linuxatm"
)

// maxFrameFlows bounds the flows of AAL5 frames. Each takes a descriptor.
const maxFrameFlows = 1 << 16

// Options say whose cards to open.
type Options struct {
	// Node is the name that the XDP switch was opened with.
	Node string

	// Log may be nil.
	Log *slog.Logger
}

// cellSwitch lends a Switch its methods, but no field through which a user could
// change its flows and leave the cards out.
type cellSwitch = xdp.Switch

// Switch is a hal.Switch and hal.Mixed, and whatever else the XDP switch is.
// It needs nothing of Linux's ATM until a card's port is set.
type Switch struct {
	*cellSwitch

	node           string
	log            *slog.Logger
	store          *fdstore.Store
	storeMayBeFull sync.Once

	portChanges chan struct{}
	stop        chan struct{}
	background  sync.WaitGroup

	// mu is held for writing by what touches a card, and for reading by the rest.
	mu       sync.RWMutex
	cards    map[string]*card
	flows    flowTable
	circuits map[linuxatm.Address]*circuit // under each of its VCCs
	released map[linuxatm.Address]time.Time
}

// Open adopts the cards' ports that cells has, and the sockets that systemd has
// kept for this process. The switch owns cells from then on, even if Open fails.
func Open(cells *xdp.Switch, options Options) (*Switch, error) {
	s := &Switch{
		cellSwitch: cells, node: options.Node, log: options.Log, portChanges: make(chan struct{}, 1), stop: make(chan struct{}),
		cards: map[string]*card{}, flows: newFlowTable(),
		circuits: map[linuxatm.Address]*circuit{}, released: map[linuxatm.Address]time.Time{},
	}
	if s.log == nil {
		s.log = slog.New(slog.DiscardHandler)
	}
	var err error
	if s.store, err = fdstore.Open(); err != nil {
		s.log.Warn("cannot use the descriptor store", "error", err)
	}
	if err := s.adopt(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.background.Go(s.forwardPortChanges)
	s.background.Go(s.followCards)
	return s, nil
}

// Close leaves the circuits to the descriptor store. Without one, they end.
func (s *Switch) Close() error {
	close(s.stop)
	s.background.Wait()
	for at, c := range s.circuits {
		if at == c.plan[0].At {
			c.closeSockets()
		}
	}
	return errors.Join(s.store.Close(), s.cellSwitch.Close())
}

// Unload removes the interfaces that joined a node's cards to its XDP switch.
func Unload(options Options) error {
	pairs, err := join.Pairs(options.Node)
	for _, pair := range pairs {
		err = errors.Join(err, pair.Remove())
	}
	return err
}

// Capabilities implements hal.Programmer.
func (s *Switch) Capabilities() hal.Capabilities {
	s.mu.RLock()
	defer s.mu.RUnlock()
	can := s.cellSwitch.Capabilities()
	can.Cards = true
	can.Persistent = can.Persistent && (len(s.cards) == 0 || s.store != nil)
	return can
}

// PortCapabilities implements hal.Mixed.
func (s *Switch) PortCapabilities(port hal.Port) hal.PortCapabilities {
	if !port.IsATM() {
		return hal.CapabilitiesOf(s.cellSwitch, port)
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	c := s.cards[port.Name]
	if c == nil || c.ATM != port.ATM {
		c, _ = findCard(port) // setting the port says why it is missing
	}
	return s.capabilitiesOf(c)
}

// capabilitiesOf takes nil for a port that is no card.
func (s *Switch) capabilitiesOf(c *card) hal.PortCapabilities {
	can := hal.CapabilitiesOf(s.cellSwitch, hal.Port{})
	if c == nil {
		return can
	}
	can.Backend, can.Cards, can.Persistent = "atmnic+"+can.Backend, true, can.Persistent && s.store != nil
	can.Pseudowires, can.UDPPorts, can.PathSwitching, can.MaxLeaves = false, false, false, 0
	if can.Frames = c.hasFrames(); can.Frames {
		can.Capabilities = hal.Capabilities{Backend: "atmnic", MaxPorts: can.MaxPorts, MaxFlows: maxFrameFlows, Cards: true, Persistent: s.store != nil}
	}
	if can.Missing = !c.present; c.present {
		can.MaxVPI, can.MaxVCI = c.device.MaxVPI, c.device.MaxVCI
	}
	if c.hasCarrier() { // a DSL line has no rate until it has trained
		can.LineRate = c.device.LineRate
	}
	return can
}

// Ports implements hal.Inspector.
func (s *Switch) Ports() ([]hal.PortStatus, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	ports, err := s.cellSwitch.Ports()
	if err != nil || len(s.cards) == 0 {
		return ports, err
	}
	for i := range ports {
		if c := s.cards[ports[i].Name]; c != nil {
			ports[i] = c.status(ports[i])
		}
	}
	for _, c := range s.cards {
		if c.hasFrames() {
			ports = append(ports, c.status(hal.PortStatus{Up: true, Counters: hal.PortCounters{Absent: true}}))
		}
	}
	slices.SortFunc(ports, func(a, b hal.PortStatus) int { return strings.Compare(a.Name, b.Name) })
	return ports, nil
}

// PortChanges implements hal.Inspector.
func (s *Switch) PortChanges() <-chan struct{} { return s.portChanges }

func (s *Switch) signalPortChange() {
	select {
	case s.portChanges <- struct{}{}:
	default:
	}
}

func (s *Switch) forwardPortChanges() {
	for {
		select {
		case <-s.stop:
			return
		case <-s.cellSwitch.PortChanges():
			s.signalPortChange()
		}
	}
}

// Flows implements hal.Inspector.
func (s *Switch) Flows(visit func(hal.Flow)) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.eachFlow(visit)
}

func (s *Switch) eachFlow(visit func(hal.Flow)) error {
	for _, flow := range s.flows.entering {
		if s.cards[flow.In.Port].hasFrames() {
			visit(flow)
		}
	}
	return s.cellSwitch.Flows(visit)
}

// ReadCounters implements hal.Inspector.
func (s *Switch) ReadCounters(ingress []hal.Endpoint, counters []hal.Counters) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	from := 0
	for i := 0; len(s.cards) > 0 && i < len(ingress); i++ {
		if !s.cards[ingress[i].Port].hasFrames() {
			continue
		}
		if _, exists := s.flows.entering[ingress[i]]; !exists {
			return fmt.Errorf("flow from %s: %w", ingress[i], hal.ErrNotFound)
		}
		if err := s.cellSwitch.ReadCounters(ingress[from:i], counters[from:i]); err != nil {
			return err
		}
		counters[i], from = hal.Counters{Absent: true}, i+1
	}
	return s.cellSwitch.ReadCounters(ingress[from:], counters[from:])
}
