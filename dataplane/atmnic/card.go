package atmnic

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"atmswitch/dataplane/atmnic/internal/join"
	"atmswitch/hal"
	"atmswitch/internal/linuxatm"
)

const (
	// lookEvery is how often each carrier is read. Linux announces no change.
	lookEvery = 100 * time.Millisecond

	// mendEvery is how often all else is read, and what has failed is tried again.
	mendEvery = time.Second
)

// card is a port of kind ATM.
type card struct {
	hal.Port
	present  bool
	device   linuxatm.Device
	counters hal.CardCounters

	pairIndex int   // of a port of raw cells
	fault     error // why some of its VCCs are not open
}

func (c *card) hasFrames() bool  { return c != nil && c.ATM.Payload == hal.AAL5Frames }
func (c *card) hasCells() bool   { return c != nil && c.ATM.Payload == hal.RawCells }
func (c *card) hasCarrier() bool { return c.present && c.device.Carrier }

func (c *card) address(e hal.Endpoint) linuxatm.Address {
	return linuxatm.Address{ATM: c.ATM, VPI: e.VPI, VCI: e.VCI}
}

func (s *Switch) pair(device uint16) join.Pair { return join.Pair{Node: s.node, Device: device} }

// findCard returns a card even with an error.
func findCard(port hal.Port) (*card, error) {
	c := &card{Port: port}
	devices, err := linuxatm.Devices(func(number uint16) bool { return number == port.ATM.Device })
	if errors.Is(err, linuxatm.ErrNoATM) {
		return c, fmt.Errorf("port %q: %w: %w", port.Name, hal.ErrUnsupported, err)
	}
	if err != nil {
		return c, fmt.Errorf("port %q: %w", port.Name, err)
	}
	if c.observe(devices); c.present {
		return c, nil
	}
	var names []string
	for _, number := range slices.Sorted(maps.Keys(devices)) {
		names = append(names, fmt.Sprintf("%d (%s)", number, devices[number].Name))
	}
	return c, fmt.Errorf("port %q: ATM device %d: %w; the kernel has %s", port.Name, port.ATM.Device, hal.ErrNotFound,
		cmp.Or(strings.Join(names, ", "), "none, so load the card's driver"))
}

// observe takes in a new look at the devices, and reports whether the card has come or gone.
func (c *card) observe(devices map[uint16]linuxatm.Device) (replaced bool) {
	before := c.device
	c.device, c.present = devices[c.ATM.Device]
	if replaced = c.device.Serial != before.Serial; replaced {
		before = linuxatm.Device{}
	}
	was, is := before.Cells, c.device.Cells
	if c.hasFrames() {
		was, is = before.Frames, c.device.Frames
	}
	c.counters.Received += uint64(is.Received - was.Received)
	c.counters.Sent += uint64(is.Sent - was.Sent)
	c.counters.ReceiveErrors += uint64(is.ReceiveErrors - was.ReceiveErrors)
	c.counters.SendErrors += uint64(is.SendErrors - was.SendErrors)
	c.counters.Dropped += uint64(is.Dropped - was.Dropped)
	return replaced
}

// status adds what the card knows to what the XDP switch says of its port.
func (c *card) status(status hal.PortStatus) hal.PortStatus {
	status.Port, status.Mode = c.Port, c.device.Name
	if c.present {
		status.Card = new(c.counters)
	}
	switch {
	case c.Shutdown:
		status.Up, status.Detail = false, "shut down"
	case !c.present:
		status.Up, status.Detail = false, fmt.Sprintf("ATM device %d has gone", c.ATM.Device)
	case !c.device.Carrier:
		status.Up, status.Detail = false, "no carrier on "+c.device.Name
	case c.fault != nil:
		status.Detail = c.fault.Error()
	case status.Up:
		status.Detail = "" // any caution is about the private pair
	}
	return status
}

func (s *Switch) followCards() {
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	for mended := time.Now(); ; {
		select {
		case <-s.stop:
			return
		case <-ticker.C:
		}
		thorough := time.Since(mended) >= mendEvery
		if !s.needsLook(thorough) {
			continue
		}
		s.mu.Lock()
		s.look(thorough)
		s.mu.Unlock()
		if thorough {
			mended = time.Now()
		}
	}
}

func (s *Switch) needsLook(thorough bool) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, c := range s.cards {
		if thorough || c.present && c.device.Stale() {
			return true
		}
	}
	return false
}

// look follows each card's carrier, and gives one that is back its VCCs. A
// thorough look also tries again what has failed.
func (s *Switch) look(thorough bool) {
	devices, err := linuxatm.Devices(func(number uint16) bool {
		for _, c := range s.cards {
			if c.ATM.Device == number {
				return true
			}
		}
		return false
	})
	if err != nil && !errors.Is(err, linuxatm.ErrNoATM) {
		for _, c := range s.cards {
			s.noteFault(c, err)
		}
		return
	}
	var ailing []*card
	for _, c := range s.cards {
		hadCarrier := c.hasCarrier()
		replaced := c.observe(devices)
		if c.hasCarrier() != hadCarrier {
			s.signalPortChange()
			if c.hasCells() {
				s.noteFault(c, cmp.Or(s.pair(c.ATM.Device).SetCarrier(c.hasCarrier()), c.fault))
			}
		}
		if replaced || thorough && (c.fault != nil || c.hasCells() && !s.pairStands(c)) {
			ailing = append(ailing, c)
		}
	}
	for _, c := range ailing {
		s.noteFault(c, s.mend(c))
	}
}

func (s *Switch) noteFault(c *card, err error) {
	if err != nil && (c.fault == nil || c.fault.Error() != err.Error()) {
		s.log.Error("a card is not carrying all its connections; trying again", "port", c.Name, "error", err)
	}
	c.fault = err
}

func (s *Switch) pairStands(c *card) bool {
	return c.pairIndex != 0 && s.pair(c.ATM.Device).Index() == c.pairIndex
}

// joinCard gives a port of raw cells its pair.
func (s *Switch) joinCard(c *card) (err error) {
	pair := s.pair(c.ATM.Device)
	if c.pairIndex, err = pair.Ensure(); err != nil {
		return fmt.Errorf("port %q: %w", c.Name, err)
	}
	return pair.SetCarrier(c.hasCarrier())
}

// mend closes a card's dead circuits, and opens those that its flows lack.
func (s *Switch) mend(c *card) (first error) {
	sessionsLost := c.hasCells() && !s.pairStands(c)
	for at, circuit := range s.circuits {
		if at.ATM == c.ATM && (sessionsLost || circuit.orphaned()) {
			s.closeCircuit(circuit)
		}
	}
	if c.hasCells() {
		if err := s.joinCard(c); err != nil {
			return err
		}
	}
	for at := range s.flows.endpoints {
		if at.Port != c.Name || s.circuits[c.address(at)] != nil {
			continue
		}
		plan, wanted, err := planCircuit(s.cards, s.flows, at)
		if wanted {
			err = s.openCircuit(plan)
		}
		first = cmp.Or(first, err)
	}
	return first
}
