package bisup

import (
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

// unreadIAM is what a trace is shown of an IAM that was shed.
var unreadIAM = wire.New(wire.IAM)

// shed refuses an IAM in severe overload (3.6.2), and reports whether it has. It
// reads only the SID and opens no call: to outlast a flood, a refusal must cost
// a small part of what a call does. Anything unusual is left to receiveIAM.
func (p *peer) shed(t mtp.Transfer) bool {
	u := p.u
	if !u.ctl.Refusing() || p.userPartDown || len(t.Data) > maxMessage {
		return false
	}
	sid, ok := u.codes.SkimIAM(t.Data)
	if !ok || p.byRemoteSID.get(sid) != nil {
		return false
	}
	u.network.Trace(Message{Peer: p.name, Transfer: t, Decoded: unreadIAM})
	u.ctl.Intake.Shed++
	p.sendIAR(sid, call.Network(call.Congestion), t.SLS)
	return true
}

func (p *peer) sendIAR(sid wire.SID, cause q2931.Cause, sls uint8) {
	iar := to(sid, wire.IAR)
	wire.Cause.Add(iar, cause)
	p.writeOverload(iar)
	p.send(iar, sls)
}
