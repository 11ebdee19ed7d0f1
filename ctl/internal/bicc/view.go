package bicc

import (
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
)

// View is what is narrowband about a call.
type View struct {
	// Role is mediation, gateway, transit (BICC on both sides), interface (BICC
	// on one), or exchange (on neither).
	Role string

	Medium isup.Medium
	Codec  bat.Codec  // zero until it is chosen, for data, and at a mediation node
	Codecs bat.Codecs // that it may be modified to; not to be changed
	Joined bool       // its voice is connected in the dataplane
	A, B   Side       // calling and called
	Told
}

// Side is one side of a call. That of a call that has not been routed is zero.
type Side struct {
	Protocol string // isup, bicc or subscriber
	CIC      isup.CIC
	End      bearer.End // where its voice is, once that is known

	// Of BICC at a serving node.
	Technology bat.Bearer
	BNCID      bat.BNCID
	Forward    bool // the calling end sets the bearer up
	Reused     bool
}

// Describe returns what is narrowband about a call, if anything is. It reads the
// call as it is now, so it must be called where the exchange may be: in an
// observer, or between two inputs.
func Describe(v *call.View) (View, bool) {
	s, ok := v.Service.(*session)
	if !ok {
		return View{}, false
	}
	view := View{Medium: s.medium, Codec: s.codec, Joined: s.joint.Made(), Told: s.told}
	if s.settled {
		view.Codecs = s.codecs
	}
	links, gateway := 0, false
	for i, side := range [...]*Side{&view.A, &view.B} {
		h := s.halves[i]
		if h == nil {
			continue
		}
		if *side = h.describe(); side.Protocol == isup.BICC.String() {
			links++
		}
		gateway = gateway || h.leg != nil && h.leg.peer.config.Gateway
	}
	view.Role = [...]string{"exchange", "interface", "transit"}[links]
	if s.mediated {
		view.Role = "mediation"
	} else if gateway && links == 2 {
		view.Role = "gateway"
	}
	return view, true
}

const subscriberSide = "subscriber"

func (h *half) describe() Side {
	switch l := h.leg; {
	case h.former != nil:
		return *h.former
	case l != nil:
		return Side{l.peer.config.Protocol.String(), l.cic, h.end, l.technology, l.id, l.forward, l.reused}
	}
	return Side{Protocol: subscriberSide, End: h.end}
}

// PeerView is a peer's codes as they are now. A code may count under several heads.
type PeerView struct {
	Name     string
	Protocol isup.Protocol
	State    string // unreachable, resetting or available
	FirstCIC isup.CIC
	Circuits int

	Available, Busy, Resetting      int
	BlockedLocally, BlockedRemotely int
	Unequipped                      int // at the peer

	Reduction int // the percentage of calls that are refused for congestion
}

// Peers lists the peers by name.
func (u *UserPart) Peers() (views []PeerView) {
	for _, p := range u.peersInOrder() {
		v := PeerView{
			Name: p.Name, Protocol: p.config.Protocol, State: "available",
			FirstCIC: p.config.FirstCIC, Circuits: len(p.circuits), Reduction: p.Reduction(),
		}
		tally := func(count *int, is bool) {
			if is {
				*count++
			}
		}
		for i := range p.circuits {
			c := &p.circuits[i]
			tally(&v.Available, c.available())
			tally(&v.Busy, c.leg != nil)
			tally(&v.Resetting, c.resets > 0)
			tally(&v.BlockedLocally, c.blockedHere)
			tally(&v.BlockedRemotely, c.blockedFar || c.failedFar)
			tally(&v.Unequipped, c.unequipped)
		}
		if !p.Reachable() {
			v.State = "unreachable"
		} else if v.Resetting > 0 {
			v.State = "resetting"
		}
		views = append(views, v)
	}
	return views
}
