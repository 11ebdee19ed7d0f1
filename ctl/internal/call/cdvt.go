package call

import (
	"time"

	"atmswitch/hal"
)

// Q.2723.5 leaves open how an exchange derives CDVT. Here the tolerance that
// arrives grows by the switch's own amount and by the packing of the port where
// the cells enter, and the policer enforces the sum. A path's delta is added
// once, at the end that assigns the path.

// UnstatedCDVT stands for a CDVT that was not signalled.
const UnstatedCDVT time.Duration = -1

// growth is what the CDVT of cells gains from their arrival on a bearer to their policing.
func (c *Call) growth(b Bearer, contract hal.Contract) time.Duration {
	return b.DeltaCDVT + c.ctl.config.CDVT.Added + c.packing(b, contract)
}

// packing is how long the sender on a bearer may hold a cell back to fill a frame.
func (c *Call) packing(b Bearer, contract hal.Contract) time.Duration {
	if b.At.Port == "" || contract.PCR == 0 {
		return 0
	}
	held, pcr := time.Duration(max(c.ctl.fabric.Packing(b.At.Port)-1, 0)), time.Duration(contract.PCR)
	return (held*1e6 + pcr - 1) / pcr * time.Microsecond // rounded up to what can be signalled
}

// slowestForward is the contract that packing delays most, of those that may be
// agreed. The CDVT goes on before the rate is settled, and must serve them all (12.1.1).
func (t *Terms) slowestForward() hal.Contract {
	if f := t.Fallback; f != nil && f.Forward.PCR > 0 && f.Forward.PCR < t.Forward.PCR {
		return f.Forward
	}
	return t.Forward
}

// admitCDVT works out the forward CDVT, and the most that the backward one may
// be here (Q.2723.5 6.1.1.2, 6.1.2.2).
func (c *Call) admitCDVT() bool {
	limits, in := c.ctl.config.CDVT, c.bearers[Calling]
	forward, backward := &c.setup.Forward.CDVT, &c.setup.Backward.CDVT
	if *forward == UnstatedCDVT {
		*forward = limits.Default
	}
	if *backward == UnstatedCDVT {
		*backward = hal.MaxCDVT
	}
	if c.exceedsBorder(*forward + in.DeltaCDVT) {
		return false
	}
	slowest := c.setup.slowestForward()
	*forward += c.growth(in, slowest)
	c.packed[Calling] = c.packing(in, slowest)
	*backward = min(*backward-in.DeltaCDVT, limits.Max)
	return *forward <= limits.Max && *backward >= 0
}

// onwardCDVT gives s the tolerances with which it leaves on a bearer (Q.2723.5 6.1.1.1, 6.1.2.1).
func (c *Call) onwardCDVT(s *Setup, out Bearer) bool {
	s.Forward.CDVT += out.DeltaCDVT
	s.Backward.CDVT -= c.growth(out, s.Backward)
	if border := &c.ctl.config.International; border.isAbroad(out.Peer) {
		s.Backward.CDVT = border.limit(s.Backward.CDVT)
	}
	return s.Forward.CDVT <= hal.MaxCDVT && s.Backward.CDVT >= 0
}

// exceedsBorder reports whether an incoming international exchange refuses a CDVT (2.2.1.5.1, 2.2.6.4).
func (c *Call) exceedsBorder(cdvt time.Duration) bool {
	return cdvt > c.ctl.config.International.limit(cdvt) && c.ExpectedGateway() == Incoming
}

// answerCDVT takes the backward CDVT of an answer, and returns that to pass on (Q.2723.5 6.2).
func (c *Call) answerCDVT(received time.Duration) (onward time.Duration, ok bool) {
	if received == UnstatedCDVT {
		received = min(c.ctl.config.CDVT.Default, c.maxBackward)
	}
	policed := received + c.growth(c.bearers[Called], c.setup.Backward)
	if received > c.maxBackward || policed > c.setup.Backward.CDVT || c.exceedsBorder(policed) {
		return 0, false
	}
	c.backward, c.packed[Called] = policed, c.packing(c.bearers[Called], c.setup.Backward)
	return policed + c.bearers[Calling].DeltaCDVT, true
}
