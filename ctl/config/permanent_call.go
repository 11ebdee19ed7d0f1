package config

import "time"

// PermanentCall is a soft PVC.
type PermanentCall struct {
	At              Position
	From, To        string
	Contracts       [2]*Contract // by Direction, where a is the caller; never nil
	MaxBackwardCDVT time.Duration
	Clipping        bool

	Minimum, Alternative []*Contract // by Direction, or nil
	CallOptions
}

func (l *loader) readPermanentCall(name string, at Position, v value) {
	r, ok := v.record(append([]string{"from", "to", "contract", "a_to_b", "b_to_a", "max_backward_cdvt", "clipping"}, callOptionKeys...)...)
	if !ok {
		return
	}
	p := PermanentCall{At: at, CallOptions: readCallOptions(r), Minimum: l.readFallback(r.get("minimum")), Alternative: l.readFallback(r.get("alternative"))}
	readReference(r.need("from", "1001"), "subscriber", &p.From, parseAddress)
	read(r.need("to", "3001"), &p.To, parseCalled)
	both := l.readContractUse(r.get("contract"), unpoliced)
	p.Contracts = [2]*Contract{l.readContractUse(r.get("a_to_b"), both), l.readContractUse(r.get("b_to_a"), both)}
	read(r.get("max_backward_cdvt"), &p.MaxBackwardCDVT, parseTolerance)
	read(r.get("clipping"), &p.Clipping, parseBool)
	l.config.Signalling.PermanentCalls[name] = p
}

// readFallback reads one contract for both directions, or a list of two. It is nil if left out.
func (l *loader) readFallback(v value) []*Contract {
	var contracts []*Contract
	for _, item := range v.items() {
		contracts = append(contracts, l.readContractUse(item, unpoliced))
	}
	switch {
	case len(contracts) == 1:
		return append(contracts, contracts[0])
	case len(contracts) != 2 && v.given():
		v.errorf("%s takes one contract, or a list of two: a_to_b and b_to_a", v.key)
		return nil
	}
	return contracts
}

// checkPermanentCalls finds the calls that could never be answered.
func (l *loader) checkPermanentCalls() {
	if l.problems.Count() > 0 {
		return // a contract that was refused has no category
	}
	s, holders := &l.config.Signalling, map[string]string{}
	for _, name := range asWritten(s.PermanentCalls, func(p PermanentCall) Position { return p.At }) {
		p := s.PermanentCalls[name]
		if forward, backward := p.Contracts[AToB].Category, p.Contracts[BToA].Category; forward != backward {
			l.problems.Addf(p.At, "permanent call %q: a_to_b is %v and b_to_a is %v; give both directions one category", name, forward, backward)
		}
		if _, local := s.Subscribers[p.To]; !local && p.TransitNetwork+s.Subscribers[p.From].TransitNetwork == "" && !s.hasRoute(p.To) {
			l.config.Warnings.Addf(p.At, "permanent call %q: %s is not a subscriber and has no route, so the call will fail", name, p.To)
		}
		for _, number := range []string{p.From, p.To} {
			if subscriber, local := s.Subscribers[number]; !local || subscriber.Endpoint.IsPath() {
				continue
			}
			if holder, held := holders[number]; held {
				l.problems.Addf(p.At, "permanent call %q: the one channel of subscriber %q is already used by %q (%s); put the subscriber at a port/VPI, or use another",
					name, number, holder, s.PermanentCalls[holder].At.SeenFrom(p.At))
			}
			holders[number] = name
		}
	}
}
