package atmnic

import (
	"encoding/base64"
	"encoding/binary"
	"strings"
	"time"

	"atmswitch/dataplane/atmnic/internal/join"
	"atmswitch/hal"
	"atmswitch/internal/linuxatm"
)

// A stored socket's name is a prefix, which changes with the layout of terms,
// then its terms and its port in base 64.
const (
	anyPrefix  = "vcc"
	namePrefix = anyPrefix + "1."
)

// terms is all that a later process must know of a socket.
type terms struct {
	At      linuxatm.Address
	Session bool // it is the PPPoE session that stands for At
	QoS     linuxatm.QoS

	Enters, Leaves bool // whether a flow does

	// For AAL5 frames: the other VCC, and the flow that enters here.
	Peer      linuxatm.Address
	Contract  hal.Contract
	UPC       hal.UPC
	HeldCells uint8
}

func (v *vcc) storedName() string {
	octets, _ := binary.Append(nil, binary.BigEndian, &v.terms) // every member has a fixed size
	return namePrefix + base64.RawURLEncoding.EncodeToString(append(octets, v.Port...))
}

func parseStoredName(name string) (v vcc, ok bool) {
	encoded, ok := strings.CutPrefix(name, namePrefix)
	octets, err := base64.RawURLEncoding.DecodeString(encoded)
	if !ok || err != nil {
		return v, false
	}
	size, err := binary.Decode(octets, binary.BigEndian, &v.terms)
	v.Port = string(octets[size:])
	return v, err == nil
}

// keep stores a circuit's sockets. One that is not stored works until the next restart.
func (s *Switch) keep(c *circuit) {
	for i := range c.plan {
		if err := s.store.Keep(c.plan[i].storedName(), int(c.sockets[i])); err != nil {
			s.log.Warn("a VCC will not outlive the daemon", "vcc", c.plan[i].endpoint(), "error", err)
		}
	}
}

func (s *Switch) forget(c *circuit) {
	for i := range c.plan {
		s.drop(c.plan[i].storedName())
	}
}

func (s *Switch) drop(name string) {
	if err := s.store.Drop(name); err != nil {
		s.log.Error("the service manager still holds a VCC; stop the service to free it", "error", err)
	}
}

// adopt finds the ports and flows of raw cells in the XDP switch, and those of
// AAL5 frames in the store. Circuits that agree with them are not touched.
func (s *Switch) adopt() error {
	ports, err := s.cellSwitch.Ports()
	if err != nil {
		return err
	}
	for _, status := range ports {
		if pair, ours := join.Find(s.node, status.Pseudowire.Interface); ours {
			port := status.Port
			port.Pseudowire, port.ATM = hal.Pseudowire{}, hal.ATM{Device: pair.Device, Payload: hal.RawCells}
			s.adoptCard(port).pairIndex = pair.Index()
		}
	}
	if len(s.cards) > 0 {
		err := s.cellSwitch.Flows(func(f hal.Flow) {
			if s.cards[f.In.Port] != nil || s.cards[f.Out.Port] != nil {
				s.flows.add(f)
			}
		})
		if err != nil {
			return err
		}
	}
	inherited := s.inherit()
	for _, c := range inherited {
		s.adoptFrames(&c.plan)
	}
	kept := 0
	for _, c := range inherited {
		s.circuits[c.plan[0].At], s.circuits[c.plan[1].At] = c, c
		plan, wanted, _ := planCircuit(s.cards, s.flows, c.plan[0].endpoint())
		if wanted && plan == c.plan {
			kept++
		} else {
			s.closeCircuit(c)
		}
	}
	for _, c := range s.cards {
		s.noteFault(c, s.mend(c))
	}
	if len(s.cards) > 0 {
		s.log.Info("cards adopted", "ports", len(s.cards), "circuits_kept", kept)
	}
	return nil
}

func (s *Switch) adoptCard(port hal.Port) *card {
	if s.cards[port.Name] == nil {
		s.cards[port.Name], _ = findCard(port) // a missing device is a port that is down
	}
	return s.cards[port.Name]
}

func (s *Switch) adoptFrames(plan *circuitPlan) {
	if plan[1].Session {
		return
	}
	for i := range plan {
		// A crash in the middle of an apply may have left the name or the device to another port.
		for name, c := range s.cards {
			if (name == plan[i].Port) != (c.ATM == plan[i].At.ATM) {
				return
			}
		}
		s.adoptCard(hal.Port{Name: plan[i].Port, ATM: plan[i].At.ATM})
	}
	for i := range plan {
		if v := &plan[i]; v.Enters {
			s.flows.add(hal.Flow{In: v.endpoint(), Out: plan[i^1].endpoint(), Contract: v.Contract, UPC: v.UPC, HeldCells: v.HeldCells})
		}
	}
}

// inherit pairs the stored sockets, and lets go of those that are left over.
func (s *Switch) inherit() (circuits []*circuit) {
	if s.store == nil {
		return nil
	}
	type identity struct {
		at      linuxatm.Address
		session bool
	}
	stored := map[identity]vcc{}
	for name := range s.store.Inherited {
		if v, ok := parseStoredName(name); ok {
			stored[identity{v.At, v.Session}] = v
			s.released[v.At] = time.Now() // or soon may be
		}
	}
	take := func(v *vcc) linuxatm.Socket {
		defer delete(s.store.Inherited, v.storedName())
		return linuxatm.Socket(s.store.Inherited[v.storedName()])
	}
	for _, v := range stored {
		partner, found := stored[identity{v.At, true}]
		if v.At.Payload == hal.AAL5Frames {
			partner, found = stored[identity{v.Peer, false}]
			found = found && partner.Peer == v.At && v.before(&partner)
		}
		if found && !v.Session {
			circuits = append(circuits, &circuit{circuitPlan{v, partner}, [2]linuxatm.Socket{take(&v), take(&partner)}})
		}
	}
	for name, fd := range s.store.Inherited {
		if strings.HasPrefix(name, anyPrefix) {
			s.drop(name)
			linuxatm.Socket(fd).Close()
		}
	}
	return circuits
}
