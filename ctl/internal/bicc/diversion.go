package bicc

import (
	"cmp"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
)

// maxDiversions is the most that the redirection counter holds (Q.763 3.45). It ends a loop of forwarding.
const maxDiversions = 5

func (s *session) diversions() uint8 {
	redirection, _ := isup.RedirectionInformation.Get(s.iam)
	return redirection.Count
}

// noReply is a line as the owner of its timer for forwarding on no reply.
type noReply line

func (n *noReply) Expired(timer.ID) {
	if l := (*line)(n); l.subscriber.ForwardNoReply != "" {
		l.forward(isup.NoReply)
	}
}

// forward sends the call on to another number. A caller that is being alerted
// is told at once. Any other is told ahead of the first word from the new party,
// as address complete must not precede the choice of a codec.
func (l *line) forward(why isup.Reason) {
	s, sub := l.s, l.subscriber
	to := map[isup.Reason]string{isup.Unconditional: sub.ForwardAlways, isup.UserBusy: sub.ForwardBusy, isup.NoReply: sub.ForwardNoReply}[why]
	served := bisup.E164(bisup.NationalNumber, sub.number)
	if sub.CLIR {
		served.Presentation = restricted
	}
	redirection, again := isup.RedirectionInformation.Get(s.iam)
	if !again {
		isup.OriginalCalledNumber.Set(s.iam, served)
	}
	isup.RedirectingNumber.Set(s.iam, served)
	isup.RedirectionInformation.Set(s.iam, isup.Redirection{
		Indicator: isup.CallDiverted, Original: cmp.Or(redirection.Original, why), Reason: why, Count: redirection.Count + 1,
	})
	notice := isup.New(isup.ACM, 0)
	isup.BackwardCall.Add(notice, calledParty)
	isup.GenericNotification.Add(notice, []byte{isup.CallIsDiverting})
	isup.CallDiversion.Add(notice, isup.TellWithNumber.For(why))
	isup.RedirectionNumber.Add(notice, bisup.E164(bisup.NationalNumber, to))
	s.u.Totals.Diversions++
	if why == isup.NoReply {
		s.backward(call.Event{Kind: call.AddressComplete}, notice)
	} else {
		s.notice = notice
	}
	if !s.over() {
		l.Release(call.Network(call.NormalClearing), nil)
		s.call.Divert(to)
	}
}
