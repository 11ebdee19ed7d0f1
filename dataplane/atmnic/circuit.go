package atmnic

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"time"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
	"atmswitch/internal/linuxatm"
)

// The descriptor store lets go of a socket a little after it is told to. Until
// then the socket holds its address and its bandwidth.
const (
	awaitAddress   = 5 * time.Second
	awaitBandwidth = 200 * time.Millisecond
)

// vcc is one socket of a circuit.
type vcc struct {
	Port string
	terms
}

// circuitPlan is a VCC and then its session, or two VCCs in order of address.
type circuitPlan [2]vcc

// circuit is two sockets that the kernel relays between.
type circuit struct {
	plan    circuitPlan
	sockets [2]linuxatm.Socket
}

func (v *vcc) endpoint() hal.Endpoint {
	return hal.Endpoint{Port: v.Port, VPI: v.At.VPI, VCI: v.At.VCI}
}

func (v *vcc) before(other *vcc) bool {
	a, b := v.At, other.At
	return cmp.Or(cmp.Compare(a.Device, b.Device), cmp.Compare(a.VPI, b.VPI), cmp.Compare(a.VCI, b.VCI)) < 0
}

// refusal blames a flow that uses the VCC.
func (s *Switch) refusal(v *vcc, err error) error {
	at := v.endpoint()
	in := at
	if feeder, fed := s.flows.leaving[at]; fed {
		in = feeder.In
	}
	return &hal.FlowError{In: in, Err: fmt.Errorf("port %q: %d/%d: %w", v.Port, at.VPI, at.VCI, err)}
}

var errInUse = fmt.Errorf("%w: the VCC is already in use, by another program or the device's other port; /proc/net/atm/pvc lists those that are", hal.ErrConflict)

func (v *vcc) explain(err error) error {
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return errInUse
	case errors.Is(err, unix.EMFILE):
		return fmt.Errorf("%w: %w; each VCC takes up to two, so raise LimitNOFILE", hal.ErrFull, err)
	case errors.Is(err, unix.EPERM):
		return fmt.Errorf("%w; a VCI below 32 needs CAP_NET_BIND_SERVICE", err)
	}
	advice := "try another VCI or a smaller contract"
	if v.At.Payload == hal.RawCells {
		advice += ", or `payload: aal5` if the driver has no raw cells"
	}
	return fmt.Errorf("the driver refused it (%w); %s", err, advice)
}

// canBecome reports whether the sockets can stay open. Linux cannot change a
// class, and not every driver can give a direction its first rate.
func (p *circuitPlan) canBecome(next *circuitPlan) bool {
	for i := range p {
		was, is := &p[i], &next[i]
		if was.At != is.At || was.QoS.Send.Class != is.QoS.Send.Class || was.QoS.Receive.Class != is.QoS.Receive.Class ||
			was.Leaves != is.Leaves && was.QoS != is.QoS {
			return false
		}
	}
	return true
}

func (s *Switch) openCircuit(plan circuitPlan) (err error) {
	c := &circuit{plan: plan, sockets: [2]linuxatm.Socket{-1, -1}}
	for i := range plan {
		if c.sockets[i], err = s.openPatiently(&plan[i]); err != nil {
			c.closeSockets()
			return s.refusal(&plan[i], err)
		}
	}
	if plan[1].Session {
		err = c.sockets[0].DropLeadingZero()
	}
	if err = cmp.Or(err, c.sockets[0].Bridge(c.sockets[1])); err != nil {
		c.closeSockets()
		return s.refusal(&plan[0], err)
	}
	s.circuits[plan[0].At], s.circuits[plan[1].At] = c, c
	s.keep(c)
	return nil
}

func (s *Switch) openPatiently(v *vcc) (linuxatm.Socket, error) {
	for {
		socket, err := s.openSocket(v)
		if err == nil || !s.awaitsRelease(v.At, err) {
			return socket, err
		}
		time.Sleep(2 * time.Millisecond)
	}
}

func (s *Switch) awaitsRelease(at linuxatm.Address, err error) bool {
	taken := errors.Is(err, errInUse) || errors.Is(err, unix.EALREADY)
	for other, when := range s.released {
		since := time.Since(when)
		if other.Device == at.Device && (since < awaitBandwidth || taken && since < awaitAddress && other.VPI == at.VPI && other.VCI == at.VCI) {
			return true
		}
	}
	return false
}

func (s *Switch) openSocket(v *vcc) (linuxatm.Socket, error) {
	if v.Session {
		return s.pair(v.At.Device).Session(v.At.VPI, v.At.VCI)
	}
	socket, err := linuxatm.Open(v.At, v.QoS)
	if err != nil {
		return -1, v.explain(err)
	}
	if err := socket.MakeChannel(); err != nil {
		socket.Close()
		return -1, err
	}
	return socket, nil
}

// retune gives a live circuit new terms, or leaves it the old ones.
func (s *Switch) retune(c *circuit, plan circuitPlan) error {
	for i := range plan {
		if err := c.setQoS(i, c.plan[i].QoS, plan[i].QoS); err != nil {
			if i > 0 {
				err = errors.Join(err, c.setQoS(0, plan[0].QoS, c.plan[0].QoS))
			}
			return s.refusal(&plan[i], err)
		}
	}
	s.forget(c)
	c.plan = plan
	s.keep(c)
	return nil
}

func (c *circuit) setQoS(i int, old, qos linuxatm.QoS) error {
	if qos == old {
		return nil
	}
	err := c.sockets[i].SetQoS(c.plan[i].At.Payload, qos)
	switch {
	case err == nil:
		return nil
	case !errors.Is(err, unix.EOPNOTSUPP) && !errors.Is(err, unix.ENOSYS):
		return fmt.Errorf("the driver refused the new contract (%w); try a smaller one", err)
	case qos.Send == old.Send:
		return nil // a card does nothing with the rate that it receives
	}
	return fmt.Errorf("changing a live contract is %w by the driver; remove the connection, apply, and add it again", hal.ErrUnsupported)
}

func (s *Switch) closeCircuit(c *circuit) {
	delete(s.circuits, c.plan[0].At)
	delete(s.circuits, c.plan[1].At)
	if s.store != nil {
		s.forget(c)
		// The store's copies would relay a little longer. If this fails, they are dead already.
		_ = c.sockets[0].Unbridge()
		s.noteRelease(c.plan[0].At, c.plan[1].At)
	}
	c.closeSockets()
}

func (s *Switch) noteRelease(addresses ...linuxatm.Address) {
	now := time.Now()
	maps.DeleteFunc(s.released, func(_ linuxatm.Address, when time.Time) bool { return now.Sub(when) > awaitAddress })
	for _, at := range addresses {
		s.released[at] = now
	}
}

func (c *circuit) closeSockets() {
	for _, socket := range c.sockets {
		if socket >= 0 {
			socket.Close()
		}
	}
}

func (c *circuit) orphaned() bool {
	return c.sockets[0].Orphaned() || !c.plan[1].Session && c.sockets[1].Orphaned()
}
