package atmnic

import (
	"fmt"
	"maps"
	"slices"

	"atmswitch/hal"
	"atmswitch/internal/change"
	"atmswitch/internal/linuxatm"
)

// flowTable has the flows that enter at a card or leave by one.
type flowTable struct {
	entering, leaving map[hal.Endpoint]hal.Flow
}

func newFlowTable() flowTable {
	return flowTable{map[hal.Endpoint]hal.Flow{}, map[hal.Endpoint]hal.Flow{}}
}

func (t flowTable) add(f hal.Flow) { t.entering[f.In], t.leaving[f.Out] = f, f }

func (t flowTable) remove(f hal.Flow) {
	delete(t.entering, f.In)
	if t.leaving[f.Out].In == f.In {
		delete(t.leaving, f.Out)
	}
}

// endpoints yields both ends of every flow.
func (t flowTable) endpoints(yield func(hal.Endpoint) bool) {
	for _, f := range t.entering {
		if !yield(f.In) || !yield(f.Out) {
			return
		}
	}
}

// planCircuit returns the circuit that the flows need at an endpoint, if any.
func planCircuit(cards map[string]*card, flows flowTable, at hal.Endpoint) (plan circuitPlan, wanted bool, err error) {
	c := cards[at.Port]
	entering, enters := flows.entering[at]
	leaving, leaves := flows.leaving[at]
	if c == nil || !enters && !leaves {
		return plan, false, nil
	}
	if c.hasCells() {
		// Both directions are open whatever the flows, for OAM cells.
		plan[0] = planVCC(c, flows, at)
		plan[1] = vcc{Port: c.Name, terms: terms{At: plan[0].At, Session: true}}
		return plan, c.present, nil
	}

	peer := entering.Out
	if !enters {
		peer = leaving.In
	}
	if peer == at || enters && leaves && leaving.In != peer {
		return plan, false, &hal.FlowError{In: leaving.In, Err: fmt.Errorf(
			"%w: port %q joins its VCCs in pairs, and %s has no one partner; use `payload: cells`", hal.ErrUnsupported, at.Port, at)}
	}
	far := cards[peer.Port]
	plan = circuitPlan{planVCC(c, flows, at), planVCC(far, flows, peer)}
	plan[0].Peer, plan[1].Peer = plan[1].At, plan[0].At
	if plan[1].before(&plan[0]) {
		plan[0], plan[1] = plan[1], plan[0]
	}
	return plan, c.present && far.present && !c.Shutdown && !far.Shutdown && plan[0].QoS != linuxatm.QoS{}, nil
}

// planVCC has the card shape what leaves by the contract of the flow that feeds it.
func planVCC(c *card, flows flowTable, at hal.Endpoint) vcc {
	entering, enters := flows.entering[at]
	leaving, leaves := flows.leaving[at]
	v := vcc{Port: c.Name, terms: terms{At: c.address(at), Enters: enters, Leaves: leaves}}
	v.QoS = linuxatm.QoS{Send: trafficOf(leaving.Contract), Receive: trafficOf(entering.Contract)}
	if c.hasFrames() {
		v.Contract, v.UPC, v.HeldCells = entering.Contract, entering.UPC, entering.HeldCells
		if !enters || change.Closed(entering.Contract) {
			v.QoS.Receive = linuxatm.Traffic{}
		}
		if !leaves || change.Closed(leaving.Contract) {
			v.QoS.Send = linuxatm.Traffic{}
		}
	}
	// Linux wants one class, and only the sending one does anything.
	if v.QoS.Send.Class != linuxatm.Off && v.QoS.Receive.Class != linuxatm.Off {
		v.QoS.Receive.Class = v.QoS.Send.Class
	}
	return v
}

// trafficOf reserves the peak rate for real-time cells, and makes it a ceiling
// for the rest. Linux has no words for more; the XDP policer does that.
func trafficOf(c hal.Contract) linuxatm.Traffic {
	switch {
	case c.PCR == 0:
		return linuxatm.Traffic{Class: linuxatm.UBR}
	case c.Category >= hal.RTVBR:
		return linuxatm.Traffic{Class: linuxatm.CBR, PCR: c.PCR, CDV: c.CDVT}
	}
	return linuxatm.Traffic{Class: linuxatm.UBR, PCR: c.PCR, CDV: c.CDVT}
}

// frameState is a change.State of every card, with the flows of AAL5 frames.
type frameState struct{ *Switch }

func (s frameState) Port(name string) (hal.Port, bool) {
	if c := s.cards[name]; c != nil {
		return c.Port, true
	}
	return hal.Port{}, false
}

func (s frameState) PortNames() []string { return slices.Collect(maps.Keys(s.cards)) }

func (s frameState) Egress(in hal.Endpoint) (hal.Endpoint, bool) {
	flow, exists := s.flows.entering[in]
	return flow.Out, exists && s.cards[in.Port].hasFrames()
}

func (s frameState) FlowCount() int { return len(s.flows.entering) }

// Channels only keeps whole paths and channels apart, and a card has no whole paths.
func (frameState) Channels(hal.Endpoint) int { return 0 }

func (s frameState) Users(port string, visit func(hal.Endpoint)) {
	for in, flow := range s.flows.entering {
		if in.Port == port || flow.Out.Port == port {
			visit(in)
		}
	}
}
