package bicc

import (
	"errors"
	"fmt"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
)

var (
	errReleased = errors.New("the call was released")
	errRefused  = errors.New("the far end refused, or another change crossed this one")
	errNoRoom   = errors.New("the bearer has no room for the codec")
)

// codecChange is a modification (8.1.7) or a mid-call negotiation, as it passes one node.
//
// A proposal of a codec travels to the last node that negotiates, and its result
// travels back. Each node enlarges the next bearer before it sends the proposal
// over it, and fits it to the result. A negotiation is a list that travels one
// way, and a proposal that comes back. Two changes that cross both fail.
type codecChange struct {
	s      *session
	side   call.Side  // where the list or the proposal went
	toward *leg       // on that side; nil if it ended here
	sent   bat.Action // to it; none while its bearer grows
	action bat.Action // the proposal
	codec  bat.Codec
	codecs bat.Codecs
	timer  timer.Timer
	done   func(error) // at the node that began it
}

// negotiator returns the leg on one side if the codec is negotiated over it.
func (s *session) negotiator(side call.Side) *leg {
	if l := s.link(side); l != nil && l.negotiates {
		return l
	}
	return nil
}

// stable reports whether the call is through, with no change under way.
func (s *session) stable() bool {
	for side := range s.halves {
		h := s.live(call.Side(side))
		if h == nil || h.leg != nil && (!h.up || h.leg.redirection != nil) {
			return false
		}
	}
	return s.change == nil && (s.settled || !s.speech)
}

// cutOff reports whether a change would be lost on its way, which would cost the call when its timer ran out.
func (s *session) cutOff() bool {
	lost := func(l *leg) bool { return l != nil && !l.peer.Reachable() }
	return lost(s.negotiator(call.Calling)) || lost(s.negotiator(call.Called))
}

// possible is those of some codecs that both halves can carry.
func (s *session) possible(codecs bat.Codecs) bat.Codecs {
	for side, h := range s.halves {
		if l := s.link(call.Side(side)); l != nil && !l.negotiates {
			codecs = common(codecs, bat.Codecs{s.codec}) // its peer cannot be told
		}
		codecs = common(codecs, h.codecs)
	}
	return s.carried(codecs[:min(len(codecs), 2*MaxCodecs)], s.halves[call.Called])
}

func (l *leg) onCodecChange(action bat.Action, data *bat.Data) {
	s, c := l.s, l.s.change
	codec, _ := bat.SingleCodec.Get(data)
	codecs, listed := bat.CodecList.Get(data)
	if !listed {
		codecs = s.codecs
	}
	awaited := c != nil && c.toward == l && c.sent != bat.NoAction
	switch action {
	case bat.ModifyCodec:
		if !l.negotiates || !s.stable() || s.cutOff() || !has(s.codecs, codec) || len(s.possible(bat.Codecs{codec})) == 0 {
			l.sendData(acting(bat.CodecModificationFailed))
			return
		}
		s.change = &codecChange{s: s}
		s.change.propose(l.side^1, action, codec, common(s.codecs, codecs))
	case bat.MidCallNegotiation:
		if !l.negotiates || !s.stable() || s.cutOff() || !listed || len(s.possible(codecs)) == 0 {
			l.sendData(acting(bat.MidCallNegotiationFailed))
			return
		}
		s.change = &codecChange{s: s}
		s.change.negotiate(l.side^1, s.possible(codecs))
	case bat.ModifyToSelectedCodec:
		if !awaited || c.sent != bat.MidCallNegotiation {
			l.sendData(acting(bat.CodecModificationFailed))
		} else if !has(c.codecs, codec) {
			l.sendData(acting(bat.CodecModificationFailed))
			c.conclude(errRefused)
		} else {
			c.propose(l.side^1, action, codec, common(c.codecs, codecs))
		}
	case bat.CodecModified:
		if awaited && c.sent != bat.MidCallNegotiation {
			c.conclude(nil)
		}
	default:
		if awaited {
			c.conclude(errRefused)
		}
	}
}

// negotiate sends a list to one side or, if negotiation ends here, proposes its first to the other.
func (c *codecChange) negotiate(to call.Side, codecs bat.Codecs) {
	if c.toward = c.s.negotiator(to); c.toward == nil {
		c.propose(to^1, bat.ModifyToSelectedCodec, codecs[0], codecs)
		return
	}
	data := acting(bat.MidCallNegotiation)
	c.codecs, c.side, c.action = codecs, to, bat.MidCallNegotiation
	bat.CodecList.Add(data, codecs)
	c.send(data)
}

// propose sends a codec to one side or, if negotiation ends here, accepts it.
func (c *codecChange) propose(to call.Side, action bat.Action, codec bat.Codec, codecs bat.Codecs) {
	s := c.s
	c.toward, c.side, c.sent = s.negotiator(to), to, bat.NoAction
	c.action, c.codec, c.codecs = action, codec, including(codecs, codec)
	if c.toward == nil {
		c.conclude(nil)
		return
	}
	s.u.timers.Start(&c.timer, timer.BearerReply, c)
	c.toward.bearer.Resize(s.traffic(s.codec, true).Max(s.traffic(codec, true)))
}

func (c *codecChange) resized(l *leg, ok bool) {
	switch {
	case l != c.toward || c.sent != bat.NoAction:
	case !ok:
		c.conclude(errNoRoom)
	default:
		data := acting(c.action)
		bat.SingleCodec.Add(data, c.codec)
		bat.CodecList.Add(data, c.codecs)
		c.send(data)
	}
}

func (c *codecChange) send(data *bat.Data) {
	c.sent = c.action
	c.s.u.timers.Start(&c.timer, timer.BearerReply, c)
	c.toward.sendData(data)
}

// conclude puts the outcome in force, and passes it to whoever awaits it.
func (c *codecChange) conclude(err error) {
	s, result := c.s, bat.CodecModified
	switch {
	case err == nil:
		s.codec, s.codecs = c.codec, c.codecs
		if !s.join() {
			return
		}
	case c.action == bat.MidCallNegotiation:
		result = bat.MidCallNegotiationFailed
	default:
		result = bat.CodecModificationFailed
	}
	if c.action == bat.ModifyToSelectedCodec && c.toward != nil && c.sent == bat.NoAction {
		c.toward.sendData(acting(bat.MidCallNegotiationFailed)) // it still awaits a reply to its list
	}
	if from := s.negotiator(c.side ^ 1); from != nil {
		from.sendData(acting(result))
	}
	if c.end(err); c.toward != nil && c.action != bat.MidCallNegotiation {
		c.toward.bearer.Resize(s.traffic(s.codec, true))
	}
}

func (c *codecChange) end(err error) {
	u := c.s.u
	u.timers.Stop(&c.timer)
	c.s.changed()
	if c.s.change = nil; err == nil {
		u.Totals.CodecChanges++
	} else {
		u.Totals.CodecChangesFailed++
	}
	if c.done != nil {
		c.done(err)
	}
}

// Expired releases the call, as its two ends may now disagree about the codec.
func (c *codecChange) Expired(timer.ID) { c.s.fail(call.TimerExpiry) }

// beginChange returns a change that starts here, and the side that it goes to.
func (s *session) beginChange(done func(error)) (*codecChange, call.Side, error) {
	calling, called := s.negotiator(call.Calling), s.negotiator(call.Called)
	switch {
	case calling == nil && called == nil:
		return nil, 0, errors.New("its codec was not negotiated at this switch")
	case calling != nil && called != nil:
		return nil, 0, errors.New("its codec is changed at either end, not in transit")
	case !s.stable():
		return nil, 0, errors.New("it is not through, or another change is under way")
	case s.cutOff():
		return nil, 0, errors.New("its peer cannot be reached")
	case calling != nil:
		return &codecChange{s: s, done: done}, call.Calling, nil
	}
	return &codecChange{s: s, done: done}, call.Called, nil
}

func (s *session) modifyCodec(codec bat.Codec, done func(error)) error {
	c, to, err := s.beginChange(done)
	if err != nil {
		return err
	}
	if !has(s.possible(s.codecs), codec) {
		return fmt.Errorf("%s is not among its codecs, %s; negotiate anew", codec, s.codecs)
	}
	s.change = c
	c.propose(to, bat.ModifyCodec, codec, s.codecs)
	return nil
}

func (s *session) negotiateCodec(codecs bat.Codecs, done func(error)) error {
	c, to, err := s.beginChange(done)
	if err != nil {
		return err
	}
	possible := s.possible(codecs)
	if len(possible) == 0 {
		return fmt.Errorf("this switch can carry none of %q for it", codecs.String())
	}
	s.change = c
	c.negotiate(to, possible)
	return nil
}
