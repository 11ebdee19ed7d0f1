package call

import (
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// Q.2723.5 leaves open how an exchange derives CDVT. Here the tolerance that
// arrives grows by the switch's own amount and by the packing of the port where
// the cells enter, and the policer enforces the sum. A path's delta is added
// once, at the end that assigns the path.

// UnstatedCDVT stands for a CDVT that was not signalled.
const UnstatedCDVT time.Duration = -1

// growth is what the CDVT of cells gains from their arrival on a bearer to their policing.
func (c *Call) growth(b Bearer, contract hal.Contract) time.Duration {
	sum := b.DeltaCDVT + c.ctl.config.CDVT.Added
	if b.At.Port == "" || contract.PCR == 0 {
		return sum
	}
	held, pcr := time.Duration(max(c.ctl.fabric.Packing(b.At.Port)-1, 0)), time.Duration(contract.PCR)
	return sum + (held*1e6+pcr-1)/pcr*time.Microsecond // rounded up to what can be signalled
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
	*forward += c.growth(in, c.setup.Forward)
	*backward = min(*backward-in.DeltaCDVT, limits.Max)
	return *forward <= limits.Max && *backward >= 0
}

// onward is the set-up as it leaves on a bearer (Q.2723.5 6.1.1.1, 6.1.2.1; 2.6; 2.12).
func (c *Call) onward(out Bearer) (s Setup, ok bool) {
	s = c.setup
	s.Forward.CDVT += out.DeltaCDVT
	s.Backward.CDVT -= c.growth(out, s.Backward)
	s.Delay += out.Delay
	if s.Hops.Present {
		s.Hops.Value--
	} else {
		s.Hops = q2931.Some(c.ctl.config.HopCount)
	}
	return s, s.Forward.CDVT <= hal.MaxCDVT && s.Backward.CDVT >= 0
}

// answerCDVT takes the backward CDVT of an answer, and returns that to pass on (Q.2723.5 6.2).
func (c *Call) answerCDVT(received time.Duration) (onward time.Duration, ok bool) {
	if received == UnstatedCDVT {
		received = min(c.ctl.config.CDVT.Default, c.maxBackward)
	}
	policed := received + c.growth(c.bearers[Called], c.setup.Backward)
	if policed > c.setup.Backward.CDVT {
		return 0, false
	}
	c.backward = policed
	return policed + c.bearers[Calling].DeltaCDVT, true
}
