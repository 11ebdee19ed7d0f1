package bicc

import (
	"cmp"

	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/q2931"
)

// phase is how far the set-up of a leg's bearer has come.
type phase uint8

const (
	noBearer        phase = iota // ISUP, or mediation
	awaitingData                 // incoming: the IAM's bearer data is not whole
	awaitingRoute                // incoming: for the call to be routed, and its codec chosen
	awaitingAddress              // outgoing and forward: for where to set the bearer up to
	connecting
	connected
)

// connection is the backbone network connection of a BICC leg.
type connection struct {
	technology bat.Bearer
	phase      phase
	forward    bool // the calling end sets the bearer up
	negotiates bool // its codec
	selected   bool // outgoing: the peer has replied to the list

	far q2931.AESA // as the peer gave them
	id  bat.BNCID

	bearer   *bearer.Bearer
	deadline timer.Timer // for the bearer, then T5

	unconfirmed   bool // the peer is yet to say "connected" or "switched"
	owesConnected bool
	reused        bool

	redirectable bool // the peer said so in the IAM
	redirection  *redirection
}

// bearerActions says what an action indicator does, once the IAM is done with.
var bearerActions [256]func(*leg, bat.Action, *bat.Data)

func init() {
	for _, row := range []struct {
		first, last bat.Action
		act         func(*leg, bat.Action, *bat.Data)
	}{
		{bat.ConnectForwardNoNotification, bat.ConnectForwardNotifyCodec, (*leg).onAddress},
		{bat.UseIdle, bat.UseIdle, (*leg).onUseIdle},
		{bat.Connected, bat.Switched, (*leg).onConfirmed},
		{bat.SelectedCodec, bat.SelectedCodec, (*leg).onSelectedCodec},
		{bat.ModifyCodec, bat.MidCallNegotiationFailed, (*leg).onCodecChange},
		{bat.StartSignalNotify, bat.StopSignal, (*leg).onSignal},
		{bat.StartSignalAcknowledge, bat.StopSignalAcknowledge, (*leg).onSignalReply},
		{bat.BearerRedirect, bat.BearerRedirect, (*leg).onRedirect},
	} {
		for action := row.first; action <= row.last; action++ {
			bearerActions[action] = row.act
		}
	}
}

var bothLaws = bat.Codecs{bat.G711A, bat.G711U}

func (l *leg) useBearer(technology bat.Bearer, negotiates bool) {
	l.technology, l.negotiates, l.up, l.end.Kind = technology, negotiates, false, bearer.KindOf(technology)
	if !negotiates {
		l.codecs = bothLaws
	}
}

// expect gives the leg a bearer for the peer to set up, and says in data where.
func (l *leg) expect(data *bat.Data) {
	l.bearer, l.phase = l.expected(data), connecting
	l.id = l.bearer.ID
}

func (l *leg) expected(data *bat.Data) *bearer.Bearer {
	bearers := l.peer.u.bearers
	b := bearers.New(l.technology, l.s.traffic(l.s.codec, l.negotiates), l)
	b.Expect()
	bat.ConnectionID.Add(data, b.ID)
	bat.BIWFAddress.Add(data, bearers.Address())
	return b
}

func (l *leg) awaitBearer() {
	if !l.up && !l.deadline.Running() {
		l.peer.u.timers.Start(&l.deadline, timer.AwaitBearer, l)
	}
}

// offerBearer is the bearer data of an IAM. With negotiation the peer may need
// more digits before it can reply, so the wait for the bearer starts later.
func (l *leg) offerBearer() (data *bat.Data) {
	s, config := l.s, &l.peer.config
	if l.forward = !config.Backward; l.forward {
		data, l.phase = acting(bat.ConnectForward), awaitingAddress
		bat.BIWFAddress.Add(data, s.u.bearers.Address())
	} else {
		data = acting(bat.ConnectBackward)
		l.expect(data)
	}
	if l.negotiates {
		bat.CodecList.Add(data, s.offer(&l.half))
	} else {
		l.awaitBearer()
	}
	bat.Characteristics.Add(data, l.technology)
	if l.redirectable = config.Redirection; l.redirectable {
		bat.RedirectionCapability.Add(data, 0)
	}
	data.Add(s.foreign...)
	return data
}

// readAddress takes where the peer expects a bearer, and reports whether data says so.
func (l *leg) readAddress(data *bat.Data) bool {
	l.far, _ = bat.BIWFAddress.Get(data)
	l.id, _ = bat.ConnectionID.Get(data)
	return l.id != "" && l.far != q2931.AESA{}
}

// acceptBearer reads the bearer data of an IAM, and routes the call.
func (l *leg) acceptBearer(action bat.Action, data *bat.Data) {
	s := l.s
	technology, _ := bat.Characteristics.Get(data)
	technology = cmp.Or(technology, l.peer.config.Bearer)
	tunnelled, _ := bat.Tunnelling.Get(data)
	offered, negotiates := bat.CodecList.Get(data)
	l.useBearer(technology, negotiates && s.speech)
	l.phase, l.forward, l.redirectable = awaitingRoute, action == bat.ConnectForward, data.Has(bat.RedirectionCapability.Name)
	switch {
	case !s.u.bearers.Supports(technology) || tunnelled:
		s.fail(call.BearerUnimplemented)
	case !l.forward && (action != bat.ConnectBackward || !l.readAddress(data)):
		s.fail(mandatoryMissing)
	case l.negotiates:
		s.route(common(offered[:min(len(offered), 2*MaxCodecs)], l.codecs))
	default:
		s.route(bat.Codecs{lawOf(s.iam)})
	}
}

// proceed starts the bearer of an incoming leg, if the call is ready for it.
func (l *leg) proceed() {
	s := l.s
	if l.phase != awaitingRoute || !s.routed || l.negotiates && !s.settled {
		return
	}
	l.awaitBearer()
	if l.forward {
		l.unconfirmed = l.peer.config.Notify
		data := acting(forwardReplies[[2]bool{l.unconfirmed, l.negotiates}])
		l.expect(data)
		l.sendData(l.withCodecs(data))
		return
	}
	if l.negotiates {
		data := acting(bat.SelectedCodec)
		bat.BIWFAddress.Add(data, s.u.bearers.Address())
		l.sendData(l.withCodecs(data))
	}
	l.setUpBearer()
}

// forwardReplies is by whether there is to be a notification, and whether there is a codec.
var forwardReplies = map[[2]bool]bat.Action{
	{false, false}: bat.ConnectForwardNoNotification, {true, false}: bat.ConnectForwardNotify,
	{false, true}: bat.ConnectForwardNoNotificationCodec, {true, true}: bat.ConnectForwardNotifyCodec,
}

func (l *leg) withCodecs(data *bat.Data) *bat.Data {
	if l.negotiates {
		bat.SingleCodec.Add(data, l.s.codec)
		bat.CodecList.Add(data, l.s.codecs)
	}
	return data
}

// setUpBearer reuses an idle bearer (8.1.3), or sets up a new one (8.1.1).
func (l *leg) setUpBearer() {
	bearers, traffic := l.peer.u.bearers, l.s.traffic(l.s.codec, l.negotiates)
	l.phase = connecting
	if !l.selected { // asking for negotiation rules out an idle bearer, even if the peer took no part (6.10)
		l.bearer = bearers.Reuse(l.far, l.technology, traffic, l)
	}
	if l.bearer == nil {
		l.bearer = bearers.New(l.technology, traffic, l)
		l.bearer.Establish(l.far, l.id)
		return
	}
	l.id, l.reused, l.unconfirmed, l.owesConnected = l.bearer.ID, true, true, false
	data := acting(bat.UseIdle)
	bat.ConnectionID.Add(data, l.id)
	bat.BIWFAddress.Add(data, bearers.Address())
	l.sendData(data)
}

func (l *leg) onAddress(action bat.Action, data *bat.Data) {
	if l.phase != awaitingAddress {
		return
	}
	if !l.readAddress(data) {
		l.s.fail(mandatoryMissing)
		return
	}
	l.owesConnected = action == bat.ConnectForwardNotify || action == bat.ConnectForwardNotifyCodec
	if l.onSelectedCodec(action, data); l.s != nil {
		l.setUpBearer()
	}
}

func (l *leg) onUseIdle(_ bat.Action, data *bat.Data) {
	if l.phase != connecting || l.bearer.Owned() || l.bearer.IsUp() {
		return
	}
	id, _ := bat.ConnectionID.Get(data)
	idle := l.peer.u.bearers.Claim(id, l.bearer)
	if idle == nil {
		l.peer.Alarm("bearer", "CIC %d: there is no idle bearer with BNC-ID %s", l.cic, id)
		l.s.fail(call.ResourceUnavailable)
		return
	}
	l.bearer, l.id, l.reused, l.unconfirmed = idle, id, true, false
	l.sendData(acting(bat.Switched))
	l.checkConnected()
}

// onConfirmed takes either word for either confirmation, as Figure 8-6 does.
func (l *leg) onConfirmed(bat.Action, *bat.Data) {
	l.unconfirmed = false
	l.checkConnected()
}

func (l *leg) checkConnected() {
	if l.phase != connecting || !l.bearer.IsUp() || l.unconfirmed {
		return
	}
	l.phase, l.up, l.end = connected, true, l.bearer.End
	l.peer.u.timers.Stop(&l.deadline)
	if l.owesConnected {
		l.sendData(acting(bat.Connected))
	}
	l.s.advance()
}

// BearerUp goes on with the set-up, or with a redirection.
func (l *leg) BearerUp(b *bearer.Bearer) {
	switch {
	case l.s == nil:
		l.yieldBearer()
	case b == l.bearer:
		l.checkConnected()
	default:
		l.redirection.arrived()
	}
}

// BearerDown releases the call, unless the bearer was not the one in use.
func (l *leg) BearerDown(b *bearer.Bearer, cause q2931.CauseValue) {
	if b != l.bearer {
		l.redirection.lost(cause)
		return
	}
	if l.bearer = nil; l.s != nil {
		l.peer.u.bearers.Totals.Failed++
		l.peer.Alarm("bearer", "the bearer of CIC %d failed with cause %d, %s", l.cic, cause, cause.Text())
		if l.phase == connected {
			l.s.fail(call.TemporaryFailure)
		} else {
			l.s.fail(call.ResourceUnavailable)
		}
	}
}

// BearerAltered polices the bearer at its new rate.
func (l *leg) BearerAltered(b *bearer.Bearer) {
	if b == l.bearer && l.s != nil && l.phase == connected && l.end != b.End {
		l.end = b.End
		l.s.join()
	}
}

// BearerResized goes on with a change of codec.
func (l *leg) BearerResized(b *bearer.Bearer, ok bool) {
	if l.BearerAltered(b); b == l.bearer && l.s != nil && l.s.change != nil {
		l.s.change.resized(l, ok)
	}
}

// yieldBearer idles the peer's bearer as REL leaves, as the peer may reuse it as soon as it has that.
func (l *leg) yieldBearer() {
	if b := l.bearer; b != nil && b.IsUp() && !b.Owned() {
		l.bearer = nil
		b.Leave(0)
	}
}

// giveUpBearers waits for the end of the leg, so that the peer hears why the call ends before its bearer does (8.2.1).
func (l *leg) giveUpBearers(orderly bool) {
	if r := l.redirection; r != nil {
		r.end(errReleased)
	}
	b, keep := l.bearer, 0
	if orderly && l.phase == connected {
		keep = l.peer.config.IdleBearers
	}
	if l.bearer = nil; b != nil {
		b.Leave(keep)
	}
}
