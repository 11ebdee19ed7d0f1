package bicc

import (
	"errors"
	"fmt"

	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/q2931"
)

// redirection moves a call to a new bearer between two serving nodes, with the
// indicators of Q.765.5 11.1.15. The new one is made before the old one is broken:
//
//	requester                                 peer
//	    -- forwards or backwards, BNC-ID, BIWF -->
//	    <------------ (bearer set-up) -------------
//	    <-------------- connected -----------------
//	    -------- cut-through, release-request ---->
//	    <----------- release-proceed --------------
//	    ------------ release-complete ------------>
type redirection struct {
	leg      *leg
	awaited  bat.Redirection // from the peer
	spare    *bearer.Bearer  // the new bearer, and after the switch the old
	switched bool
	timer    timer.Timer
	done     func(error)
}

func redirectData(steps ...bat.Redirection) *bat.Data {
	data := acting(bat.BearerRedirect)
	bat.RedirectionIndicators.Add(data, steps)
	return data
}

func (l *leg) beginRedirection(awaited bat.Redirection, done func(error)) *redirection {
	l.redirection = &redirection{leg: l, awaited: awaited, done: done}
	l.peer.u.timers.Start(&l.redirection.timer, timer.BearerReply, l.redirection)
	return l.redirection
}

func (l *leg) mayRedirect() bool { return l.redirectable && l.peer.config.Redirection }

// redirect asks the peer on one side for a new bearer.
func (s *session) redirect(side call.Side, done func(error)) error {
	l := s.link(side)
	switch {
	case l == nil:
		return errors.New("it has no BICC bearer on that side")
	case !l.mayRedirect():
		return fmt.Errorf("bearer redirection was not agreed with %q", l.peer.Name)
	case !s.stable():
		return errors.New("it is not through, or another change is under way")
	}
	direction := bat.RedirectForwardsRequest
	if side == call.Called {
		direction = bat.RedirectBackwardsRequest
	}
	data := redirectData(direction, bat.NewConnectionIdentifier)
	l.beginRedirection(bat.RedirectConnected, done).spare = l.expected(data)
	bat.Characteristics.Add(data, l.technology)
	l.sendData(data)
	return nil
}

func (l *leg) onRedirect(_ bat.Action, data *bat.Data) {
	steps, _ := bat.RedirectionIndicators.Get(data)
	for _, step := range steps {
		switch r := l.redirection; {
		case l.s == nil:
		case step == bat.RedirectForwardsRequest || step == bat.RedirectBackwardsRequest:
			l.acceptRedirection(data)
			return
		case step == bat.ConferenceRequest:
			l.sendData(redirectData(bat.ConferenceUnavailable))
		case r == nil:
		case step == r.awaited:
			r.step()
		case r.switched && step == bat.RedirectFailure: // the peer has stayed on the old bearer
			l.s.fail(call.TemporaryFailure)
		case step == bat.RedirectFailure || step == bat.RedirectTemporaryReject:
			r.end(fmt.Errorf("the peer replied %s", step))
		}
	}
}

func (l *leg) acceptRedirection(data *bat.Data) {
	s := l.s
	far, addressed := bat.BIWFAddress.Get(data)
	id, identified := bat.ConnectionID.Get(data)
	switch technology, stated := bat.Characteristics.Get(data); {
	case !l.mayRedirect() || !addressed || !identified || stated && technology != l.technology:
		l.sendData(redirectData(bat.RedirectFailure))
	case !s.stable():
		l.sendData(redirectData(bat.RedirectTemporaryReject))
	default:
		b := s.u.bearers.New(l.technology, s.traffic(s.codec, l.negotiates), l)
		l.beginRedirection(bat.RedirectReleaseRequest, nil).spare = b
		b.Establish(far, id)
	}
}

// arrived says that the new bearer is up.
func (r *redirection) arrived() {
	if r.spare.Owned() {
		r.leg.sendData(redirectData(bat.RedirectConnected))
	}
}

// step takes the word that was awaited.
func (r *redirection) step() {
	l := r.leg
	switch {
	case r.awaited == bat.RedirectReleaseProceed:
		r.end(nil)
		l.sendData(redirectData(bat.RedirectReleaseComplete))
	case !r.spare.IsUp():
		r.fail(errors.New("the new bearer is not through"))
	case !r.cutThrough():
	case r.awaited == bat.RedirectConnected:
		r.awaited = bat.RedirectReleaseProceed
		l.sendData(redirectData(bat.RedirectCutThroughRequest, bat.RedirectReleaseRequest))
	default:
		l.sendData(redirectData(bat.RedirectReleaseProceed))
		r.end(nil)
	}
}

func (r *redirection) cutThrough() bool {
	l := r.leg
	l.bearer, r.spare, r.switched = r.spare, l.bearer, true
	l.end, l.id, l.reused = l.bearer.End, l.bearer.ID, false
	return l.s.join()
}

// lost says that the spare bearer has gone. For the old one, that is as it should be.
func (r *redirection) lost(cause q2931.CauseValue) {
	if r.spare = nil; !r.switched {
		r.fail(fmt.Errorf("the new bearer failed with cause %d, %s", cause, cause.Text()))
	}
}

func (r *redirection) fail(err error) {
	if r.leg.s != nil {
		r.leg.sendData(redirectData(bat.RedirectFailure))
	}
	r.end(err)
}

// Expired stays on the old bearer, unless the call has left it.
func (r *redirection) Expired(id timer.ID) {
	err := fmt.Errorf("the peer did not reply within %v", r.leg.peer.u.timers.Value(id))
	if s := r.leg.s; r.switched && s != nil {
		s.fail(call.TimerExpiry)
		r.end(err)
	} else {
		r.fail(err)
	}
}

func (r *redirection) end(err error) {
	u := r.leg.peer.u
	u.timers.Stop(&r.timer)
	if r.leg.redirection = nil; err == nil {
		u.Totals.Redirections++
	} else {
		u.Totals.RedirectionsFailed++
	}
	if r.spare != nil {
		r.spare.Leave(0)
	}
	if r.done != nil {
		r.done(err)
	}
}
