package atmnic

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/linuxatm"
)

// Check implements hal.Programmer. It opens no VCC, so it cannot know what a
// driver would refuse.
func (s *Switch) Check(c hal.Change) error {
	return s.transact(c, s.cellSwitch.Check, func(t *transaction) error {
		defer t.rollBack()
		return t.checkAddressesFree()
	})
}

// Apply implements hal.Programmer.
func (s *Switch) Apply(c hal.Change) error {
	return s.transact(c, s.cellSwitch.Apply, func(t *transaction) error {
		if err := t.commit(); err != nil {
			t.rollBack()
			return err
		}
		t.tidy()
		return nil
	})
}

// transaction is a draft on its way into force, with the way back.
type transaction struct {
	*Switch
	*draft
	before map[string]*card
	undo   []func()

	closing  []*circuit
	retuning map[*circuit]circuitPlan
	opening  []circuitPlan
}

func (s *Switch) transact(c hal.Change, cellsOnly func(hal.Change) error, finish func(*transaction) error) error {
	s.mu.RLock()
	if !s.touchesCards(&c) {
		defer s.mu.RUnlock()
		return cellsOnly(c)
	}
	s.mu.RUnlock()

	s.mu.Lock()
	defer s.mu.Unlock()
	d, err := s.divide(c)
	if err != nil {
		return err
	}
	t := &transaction{Switch: s, draft: d, before: s.cards, retuning: map[*circuit]circuitPlan{}}
	if err = t.enterFlows(); err == nil {
		err = t.planCircuits()
	}
	if err != nil {
		t.rollBack()
		return err
	}
	return finish(t)
}

func (t *transaction) rollBack() {
	for _, undo := range slices.Backward(t.undo) {
		undo()
	}
}

// enterFlows changes the tables, and nothing in the kernel.
func (t *transaction) enterFlows() error {
	t.cards = t.cardsAfter
	for _, flow := range t.removed {
		t.flows.remove(flow)
	}
	entered := 0
	t.undo = append(t.undo, func() {
		t.cards = t.before
		for _, flow := range t.added[:entered] {
			t.flows.remove(flow)
		}
		for _, flow := range t.removed {
			t.flows.add(flow)
		}
	})
	for _, flow := range t.added {
		if other, fed := t.flows.leaving[flow.Out]; fed && t.cards[flow.Out.Port] != nil {
			return &hal.FlowError{In: flow.In, Err: fmt.Errorf(
				"%w: a card's VCC has one contract, and %s is already fed from %s", hal.ErrConflict, flow.Out, other.In)}
		}
		t.flows.add(flow)
		entered++
	}
	return nil
}

// planCircuits compares the circuits at each changed flow's ends with what is now wanted there.
func (t *transaction) planCircuits() error {
	seen, staying := map[linuxatm.Address]bool{}, map[*circuit]bool{}
	for _, flow := range slices.Concat(t.added, t.removed) {
		for _, at := range []hal.Endpoint{flow.In, flow.Out} {
			plan, wanted, err := planCircuit(t.cards, t.flows, at)
			if err != nil {
				return err
			}
			if !wanted || seen[plan[0].At] {
				continue
			}
			seen[plan[0].At] = true
			switch old := t.circuits[plan[0].At]; {
			case old == nil || !old.plan.canBecome(&plan):
				t.opening = append(t.opening, plan)
			case old.plan != plan:
				t.retuning[old] = plan
				fallthrough
			default:
				staying[old] = true
			}
		}
	}
	for _, flow := range t.removed {
		t.noteClosing(flow, staying)
	}
	for _, flow := range t.added {
		t.noteClosing(flow, staying)
	}
	return nil
}

func (t *transaction) noteClosing(flow hal.Flow, settled map[*circuit]bool) {
	for _, at := range []hal.Endpoint{flow.In, flow.Out} {
		if c := t.before[at.Port]; c != nil {
			if old := t.circuits[c.address(at)]; old != nil && !settled[old] {
				t.closing, settled[old] = append(t.closing, old), true
			}
		}
	}
}

func (t *transaction) checkAddressesFree() error {
	if len(t.opening) == 0 {
		return nil
	}
	inUse, err := linuxatm.InUse()
	if err != nil {
		return fmt.Errorf("list the VCCs that are open: %w", err)
	}
	bare := func(at linuxatm.Address) linuxatm.Address { at.Payload = 0; return at }
	for at, when := range t.released {
		if time.Since(when) < awaitAddress && t.circuits[at] == nil {
			delete(inUse, bare(at))
		}
	}
	for _, c := range t.closing {
		delete(inUse, bare(c.plan[0].At))
		delete(inUse, bare(c.plan[1].At))
	}
	for _, plan := range t.opening {
		for _, v := range &plan {
			if !v.Session && inUse[bare(v.At)] {
				return t.refusal(&v, errInUse)
			}
			inUse[bare(v.At)] = true
		}
	}
	return nil
}

// commit frees what goes before it asks the cards for what comes.
func (t *transaction) commit() error {
	for _, port := range t.frames.SetPorts {
		if c := t.cards[port.Name]; c.hasCells() && c.pairIndex == 0 {
			t.undo = append(t.undo, func() { t.removePairUnless(t.before, c) })
			if err := t.joinCard(c); err != nil {
				return err
			}
		}
	}
	for _, c := range t.closing {
		t.closeCircuit(c)
		t.onRollBack(&c.plan, func() error { return t.openCircuit(c.plan) })
	}
	for _, falling := range []bool{true, false} {
		for c, plan := range t.retuning {
			if old := c.plan; old != plan && plan.sendRate() < old.sendRate() == falling {
				if err := t.retune(c, plan); err != nil {
					return err
				}
				t.onRollBack(&old, func() error { return t.retune(c, old) })
			}
		}
	}
	for _, plan := range t.opening {
		if err := t.openCircuit(plan); err != nil {
			return err
		}
		t.undo = append(t.undo, func() { t.closeCircuit(t.circuits[plan[0].At]) })
	}
	return t.cellSwitch.Apply(t.cells)
}

func (p *circuitPlan) sendRate() hal.CellRate { return p[0].QoS.Send.PCR + p[1].QoS.Send.PCR }

// onRollBack leaves a circuit that cannot be restored to the next look at its card.
func (t *transaction) onRollBack(plan *circuitPlan, restore func() error) {
	t.undo = append(t.undo, func() {
		if err := restore(); err != nil {
			if c := t.circuits[plan[0].At]; c != nil {
				t.closeCircuit(c)
			}
			t.noteFault(t.before[plan[0].Port], errors.Join(errors.New("undoing a change"), err))
		}
	})
}

func (t *transaction) tidy() {
	if len(t.frames.RemovePorts)+len(t.frames.SetPorts) > 0 {
		for _, old := range t.before {
			t.removePairUnless(t.cards, old)
		}
		t.signalPortChange()
		if len(t.before) == 0 && len(t.cards) > 0 && t.store == nil {
			t.log.Warn("there is no descriptor store, so the cards' VCCs will close when the daemon does; " +
				"run it under systemd with FileDescriptorStoreMax")
		}
	}
	// A circuit has two sockets, and one or two entries.
	if len(t.opening) > 0 && t.store != nil && t.store.Room >= 0 && 2*len(t.circuits) > t.store.Room {
		t.storeMayBeFull.Do(func() {
			t.log.Warn("the descriptor store may be too small for every VCC to outlive the daemon; raise FileDescriptorStoreMax", "room", t.store.Room)
		})
	}
}

// removePairUnless removes a card's pair if none of the cards needs it.
func (t *transaction) removePairUnless(cards map[string]*card, c *card) {
	for _, other := range cards {
		if other.ATM == c.ATM {
			return
		}
	}
	if c.hasCells() {
		if err := t.pair(c.ATM.Device).Remove(); err != nil {
			t.log.Error("cannot remove a card's veth pair", "port", c.Name, "error", err)
		}
	}
}
