package xdp

import (
	"errors"
	"time"

	"atmswitch/dataplane/xdp/internal/tables"
	"atmswitch/hal"
)

const (
	// lookAgainEvery is how often neighbours are confirmed and the tick is checked.
	lookAgainEvery = time.Second

	// lookAtMostEvery keeps a storm of netlink events from keeping a CPU.
	lookAtMostEvery = 20 * time.Millisecond
)

// Check implements hal.Programmer.
func (s *Switch) Check(c hal.Change) error {
	if err := s.tables.Check(c, s.Capabilities()); err != nil || len(c.SetPorts) == 0 {
		return err
	}
	s.portMu.Lock()
	defer s.portMu.Unlock()
	return s.host.Do(func() error {
		defer s.wiring.releaseAddresses(s.portsInForce())
		return s.wiring.reserveAddresses(c.SetPorts)
	})
}

// Apply implements hal.Programmer. A change of flows alone makes no system
// call, unless the tables must grow.
func (s *Switch) Apply(c hal.Change) error {
	if len(c.SetPorts)+len(c.RemovePorts) == 0 {
		return s.tables.Apply(c, s.Capabilities(), nil)
	}
	s.portMu.Lock()
	defer s.portMu.Unlock()
	return s.host.Do(func() error {
		err := s.applyWithPorts(c)

		// Either way, let go of what no port needs now.
		if err := s.refresh(false); err != nil {
			s.log.Error("cannot follow the host's interfaces", "error", err)
		}
		return err
	})
}

func (s *Switch) applyWithPorts(c hal.Change) error {
	if err := s.tables.Check(c, s.Capabilities()); err != nil {
		return err
	}
	if err := s.wiring.reserveAddresses(c.SetPorts); err != nil {
		return err
	}
	found, err := s.wiring.survey(c.SetPorts, true)
	if err != nil {
		return err
	}
	if err := s.tables.Apply(c, s.Capabilities(), found.links()); err != nil {
		return err
	}
	s.signalPortChange()
	return nil
}

func (s *Switch) portsInForce() (ports []hal.Port) {
	for _, status := range s.tables.Ports() {
		ports = append(ports, status.Port)
	}
	return ports
}

// refresh brings the dataplane into line with the host. Call it in the namespace.
func (s *Switch) refresh(probeNeighbours bool) error {
	ports := s.portsInForce()
	found, err := s.wiring.survey(ports, probeNeighbours)
	if err != nil {
		return err
	}
	upOrDown, err := s.tables.SetLinks(found.links())
	if err != nil {
		return err
	}
	s.wiring.findings = found
	if upOrDown {
		s.signalPortChange()
	}
	s.wiring.releaseAddresses(ports)
	return s.wiring.releaseUnused()
}

func (s *Switch) followHost(changes <-chan struct{}, stop <-chan struct{}) {
	periodic := time.NewTicker(lookAgainEvery)
	defer periodic.Stop()
	lastFailure := ""
	for {
		isPeriodic := false
		select {
		case <-stop:
			return
		case <-changes:
		case <-periodic.C:
			isPeriodic = true
		}
		s.portMu.Lock()
		err := s.host.Do(func() error {
			if isPeriodic {
				return errors.Join(s.wiring.keepTicking(), s.refresh(true))
			}
			return s.refresh(false)
		})
		s.portMu.Unlock()

		if err == nil {
			lastFailure = ""
		} else if err.Error() != lastFailure {
			lastFailure = err.Error()
			s.log.Error("cannot follow the host's interfaces", "error", err)
		}
		time.Sleep(lookAtMostEvery)
	}
}

func (s *Switch) signalPortChange() {
	select {
	case s.portChanges <- struct{}{}:
	default:
	}
}

// PortChanges implements hal.Inspector.
func (s *Switch) PortChanges() <-chan struct{} { return s.portChanges }

// Ports implements hal.Inspector.
func (s *Switch) Ports() ([]hal.PortStatus, error) {
	s.portMu.Lock()
	defer s.portMu.Unlock()
	ports := s.tables.Ports()
	for i := range ports {
		found := s.wiring.findings[ports[i].Name]
		ports[i].Mode, ports[i].Detail = found.mode, found.detail
	}
	return ports, nil
}

// finding is what a look at the host has shown of one port.
type finding struct {
	link         tables.Link
	mode, detail string
	needsSysctls bool
}

type findings map[string]finding

func (f findings) links() map[string]tables.Link {
	links := make(map[string]tables.Link, len(f))
	for name, found := range f {
		links[name] = found.link
	}
	return links
}
