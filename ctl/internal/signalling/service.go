package signalling

import (
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

var blockModes = map[string]q2931.ATC{"dt": q2931.ABTDelayed, "it": q2931.ABTImmediate}

// largestFactorCode codes the factor 1.
const largestFactorCode = 15

func factorCode(f config.Factor) q2931.Opt[uint8] {
	return q2931.Opt[uint8]{Value: uint8((largestFactorCode - bits.TrailingZeros16(uint16(f))) * int(min(f, 1))), Present: f != 0}
}

func factorOf(code q2931.Opt[uint8]) config.Factor { return 1 << (largestFactorCode - code.Value) }

func unlessZero[T comparable](value T) q2931.Opt[T] {
	var zero T
	return q2931.Opt[T]{Value: value, Present: value != zero}
}

// checkOptions checks the ranges that a configuration file's reader would have.
func checkOptions(o *config.CallOptions) error {
	switch {
	case o.QoSClass != nil && (*o.QoSClass < 0 || *o.QoSClass > int(q2931.MaxQoSClass)):
		return fmt.Errorf("QoS class %d is outside 0 to %d", *o.QoSClass, q2931.MaxQoSClass)
	case o.MaxCDV < 0 || o.MaxCDV > hal.MaxCDVT:
		return fmt.Errorf("a delay variation of %v is outside 0 to %v", o.MaxCDV, hal.MaxCDVT)
	case o.MaxDelay != 0 && (o.MaxDelay < time.Millisecond || o.MaxDelay > wire.MaxDelay):
		return fmt.Errorf("a transit delay of %v is outside 1ms to %v", o.MaxDelay, wire.MaxDelay)
	case o.CLR > 15:
		return fmt.Errorf("a cell loss ratio of 1e-%d is below 1e-15", o.CLR)
	case o.ABT != "" && blockModes[o.ABT] == 0:
		return fmt.Errorf("block transfer %.80q is unknown; use dt or it", o.ABT)
	case max(o.RMRate, o.ICR) > hal.MaxCellRate || o.TBE > hal.MaxBurstSize:
		return fmt.Errorf("a rate or a number of cells is above %d", hal.MaxCellRate)
	case o.RIF&(o.RIF-1) != 0 || o.RDF&(o.RDF-1) != 0:
		return errors.New("RIF and RDF are reciprocals of powers of two")
	}
	return nil
}

// addOptions completes a request.
func addOptions(r *call.Request, o *config.CallOptions) (err error) {
	if err := checkOptions(o); err != nil {
		return err
	}
	if o.QoSClass != nil {
		r.Class = q2931.Some(q2931.QoS{Forward: q2931.QoSClass(*o.QoSClass), Backward: q2931.QoSClass(*o.QoSClass)})
	}
	qos := q2931.QoSDirection{AcceptableCDV: unlessZero(o.MaxCDV.Truncate(time.Microsecond)), CLR: unlessZero(uint8(o.CLR))}
	abr := q2931.ABRDirection{ICR: unlessZero(o.ICR), TBE: unlessZero(o.TBE), RIF: factorCode(o.RIF), RDF: factorCode(o.RDF)}
	r.QoS, r.ABR = q2931.ExtendedQoS{Forward: qos, Backward: qos}, q2931.ABRSetup{Forward: abr, Backward: abr}
	r.ABT = call.ABT{Mode: blockModes[o.ABT], ForwardRM: o.RMRate, BackwardRM: o.RMRate}
	r.MaxDelay, r.TransitNetwork = o.MaxDelay.Truncate(time.Millisecond), o.TransitNetwork
	if o.Category != "" {
		if r.Category, err = wire.ParseCategory(o.Category); err != nil {
			return fmt.Errorf("calling category %w", err)
		}
	}
	if len(o.Parameters) > 0 {
		r.Access, err = call.ParseAccess(wire.IAM, o.Parameters...)
	}
	return err
}

// fallbackOf takes a pair of contracts, or none, for each kind.
func fallbackOf(minimum, alternative []*config.Contract) (call.Fallback, error) {
	kind, pair := call.Minimum, minimum
	switch {
	case minimum == nil && alternative == nil:
		return call.Fallback{}, nil
	case minimum == nil:
		kind, pair = call.Alternative, alternative
	case alternative != nil:
		return call.Fallback{}, errors.New("a call has a minimum contract or an alternative one, not both")
	}
	return call.Fallback{Kind: kind, Traffic: call.Traffic{Forward: pair[config.AToB].Contract, Backward: pair[config.BToA].Contract}}, nil
}

// namedFallback is fallbackOf for one or two names of each kind.
func (r *Runner) namedFallback(minimum, alternative []string) (call.Fallback, error) {
	var pairs [2][]*config.Contract
	for i, names := range [...][]string{minimum, alternative} {
		if len(names) > 2 {
			return call.Fallback{}, errors.New("a minimum or an alternative is one contract, or one for each direction")
		}
		for _, name := range names {
			if r.config.Contracts[name] == nil {
				return call.Fallback{}, fmt.Errorf("there is no contract %.80q; %s", name, choices(r.config.Contracts))
			}
		}
		if len(names) > 0 {
			pairs[i] = []*config.Contract{r.config.Contracts[names[0]], r.config.Contracts[names[len(names)-1]]}
		}
	}
	return fallbackOf(pairs[0], pairs[1])
}

func permanentRequest(p *config.PermanentCall) (r call.Request, err error) {
	r = call.Request{
		From: p.From, To: p.To, MaxBackwardCDVT: p.MaxBackwardCDVT, Clipping: p.Clipping,
		Forward: p.Contracts[config.AToB].Contract, Backward: p.Contracts[config.BToA].Contract,
	}
	if r.Fallback, err = fallbackOf(p.Minimum, p.Alternative); err != nil {
		return r, err
	}
	if err := addOptions(&r, &p.CallOptions); err != nil {
		return r, err
	}
	return r, r.Check()
}

// checkPermanentCalls finds the options that do not suit their call's contracts.
func checkPermanentCalls(cfg *config.Config, problems *config.Problems) {
	if problems.Count() > 0 {
		return // a contract that was refused has no category
	}
	for _, name := range slices.Sorted(maps.Keys(cfg.Signalling.PermanentCalls)) {
		p := cfg.Signalling.PermanentCalls[name]
		if _, err := permanentRequest(&p); err != nil {
			problems.Addf(p.At, "permanent call %q: %v", name, err)
		}
	}
}

// addRouting fills in how calls find their way, beyond the ordinary routes.
func addRouting(c *call.Config, s *config.Signalling) {
	c.TemporaryRoutes, c.TransitNetworks = routesOf(s.TemporaryRoutes), routesOf(s.TransitNetworks)
	c.TransitNetwork, c.Translations, c.CDV = s.TransitNetwork, s.Translations, s.CDV
	c.MaxReroutes, c.NoRerouting = s.MaxReroutes, s.MaxReroutes == 0
	c.ABR = call.ABRLimits{ICR: s.ABR.ICR, TBE: s.ABR.TBE, RIF: factorCode(s.ABR.RIF), Delay: s.ABR.Delay}
	c.International = call.International{
		CountryCode: s.International.CountryCode, Prefix: s.International.Prefix, MaxCDVT: s.International.CDVTMax, Peers: map[string]string{},
	}
	for name, peer := range s.Peers {
		if peer.International {
			c.International.Peers[name] = peer.CountryCode
		}
	}
}

func routesOf(routes map[string]config.Route) map[string][]string {
	peers := make(map[string][]string, len(routes))
	for prefix, route := range routes {
		if prefix == config.DefaultRoute {
			prefix = ""
		}
		peers[prefix] = route
	}
	return peers
}

func gradeOf(q config.Quality) call.Grade {
	grade := call.Grade{CLR: uint8(q.CLR)}
	for _, class := range q.QoSClasses {
		grade.Classes = grade.Classes.With(q2931.QoSClass(class))
	}
	for c := range call.CapabilityCount {
		if slices.Contains(q.Capabilities, c.String()) {
			grade.Capabilities = grade.Capabilities.With(c)
		}
	}
	return grade
}

func withHabits(s call.Subscriber, h config.Habits) call.Subscriber {
	s.Confirm, s.Multihomed, s.TransitNetwork = h.Confirm, h.Multihomed, h.TransitNetwork
	s.Tones, s.Announcement = h.Tones, q2931.CauseValue(h.Announcement)
	for _, name := range h.AALs {
		if aal, err := q2931.ParseAALType(name); err == nil {
			s.AALs = s.AALs.With(aal)
		}
	}
	return s
}
