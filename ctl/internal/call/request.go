package call

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Request asks for a call from a local subscriber.
type Request struct {
	From, To string // numbers or AESAs; a plus makes To an international number

	// Forward and Backward are of one category. The CDVT of Backward is not
	// signalled: the called party states it, within MaxBackwardCDVT.
	Forward, Backward hal.Contract
	MaxBackwardCDVT   time.Duration // by default, the switch's limit

	Overlap  bool // more digits may follow
	Test     bool // a test call, which may use blocked paths
	Clipping bool // susceptible to clipping, so connected before the answer

	Fallback Fallback
	ABT      ABT
	ABR      q2931.ABRSetup // what it leaves out has its default

	Class    q2931.Opt[q2931.QoS]
	QoS      q2931.ExtendedQoS
	MaxDelay time.Duration // end to end; 0 for no limit

	TransitNetwork string
	Category       wire.Category // of the caller; ordinary by default
	Access         Access
}

func (r *Request) traffic() Traffic { return Traffic{r.Forward, r.Backward} }

// Check says what is wrong with r, whatever the configuration.
func (r *Request) Check() error {
	to := r.To
	if !IsAESA(to) {
		to = strings.TrimPrefix(to, "+")
	}
	if _, err := ParseAddress(to); err != nil {
		return err
	}
	if err := CheckNumber(r.TransitNetwork); err != nil && r.TransitNetwork != "" {
		return fmt.Errorf("transit network: %w", err)
	}
	suitsABT := func(c hal.Contract) bool { return c.Conformance == hal.CBR1 || c.Conformance == hal.VBR1 }
	switch {
	case r.Forward.Category != r.Backward.Category:
		return fmt.Errorf("a call has one service category, not %s forward and %s backward", r.Forward.Category, r.Backward.Category)
	case r.ABT.Mode != 0 && (!suitsABT(r.Forward) || !suitsABT(r.Backward)):
		return errors.New("block transfer takes a contract of cbr.1 or vbr.1")
	case r.ABT.Mode == 0 && r.ABT != ABT{}:
		return errors.New("a rate of RM cells is for block transfer only")
	case r.Forward.Category != hal.ABR && r.ABR != q2931.ABRSetup{}:
		return errors.New("ICR, TBE, RIF and RDF are for ABR only")
	case r.Overlap && IsAESA(r.To):
		return errors.New("an AESA cannot be sent in overlap")
	}
	setup := r.setup()
	return cmp.Or(r.Fallback.Check(r.traffic()), setup.checkQuality())
}

// setup maps the CDVT as Q.2723.5 10.2 maps that of SETUP to IAM.
func (r *Request) setup() Setup {
	s := Setup{
		From: canonical(r.From), Complete: !r.Overlap, Test: r.Test, Clipping: r.Clipping,
		Terms: Terms{Traffic: r.traffic(), Fallback: r.Fallback.orNil()}, ABT: r.ABT,
		Class: r.Class, MaxDelay: q2931.Opt[time.Duration]{Value: r.MaxDelay, Present: r.MaxDelay > 0},
		Network: r.TransitNetwork, Category: r.Category, Access: r.Access,
	}
	s.address(r.To)
	s.Backward.CDVT = cmp.Or(r.MaxBackwardCDVT, UnstatedCDVT)
	if r.Forward.Category == hal.ABR {
		abr := r.ABR
		s.ABR = &abr
	}
	if r.QoS != (q2931.ExtendedQoS{}) {
		qos := r.QoS
		s.QoS = &qos
	}
	return s
}
