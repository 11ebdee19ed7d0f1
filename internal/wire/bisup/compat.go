package bisup

// Action is what an instruction indicator asks for.
type Action uint8

// The actions, numbered as the interworking indicators code them.
const (
	PassOn Action = iota
	DiscardMessage
	ReleaseCall
	DiscardParameter
)

func (a Action) String() string {
	return [...]string{"pass on", "discard message", "release call", "discard parameter"}[a]
}

// MessageCompat is a message's compatibility octets as they travel, with any
// that later editions add. They tell an exchange that does not recognise the
// message what to do (Q.2764 4.1).
type MessageCompat string

// ParamCompat is the same for a parameter, and for the values in it.
type ParamCompat string

// Settings that depend on the call.
const (
	// QoSMustBeHonoured is for an explicit QoS class that differs from the
	// implicit one: it releases the call (Q.2764 2.9.8).
	QoSMustBeHonoured ParamCompat = "\x43\x83"

	// An exchange that cannot read the additional cell rate of a modification
	// discards the request and says so (Q.2764 2.9.2).
	refuseModification ParamCompat = "\x0d\x82"
)

const (
	endNodeBit        = 0x01
	releaseBit        = 0x02
	notifyBit         = 0x04
	discardMessageBit = 0x08
	discardBit        = 0x10
	lastOctet         = 0x80
)

// octet reads an absent octet as all indicators at 0.
func octet[S ~string](compat S, i int) byte {
	if i < len(compat) {
		return compat[i]
	}
	return 0
}

// EndNode reports whether exchanges of type B obey the other indicators too.
// If not, they pass the message on.
func (c MessageCompat) EndNode() bool { return octet(c, 0)&endNodeBit != 0 }

// Notify reports whether a discard is to be answered with Confusion.
func (c MessageCompat) Notify() bool { return octet(c, 0)&notifyBit != 0 }

// Action applies Q.2764 Table 4-2.
func (c MessageCompat) Action() Action { return actionOf(octet(c, 0) &^ discardBit) }

// IfPassOnImpossible is what to do in place of PassOn where the call ends.
func (c MessageCompat) IfPassOnImpossible() Action {
	if octet(c, 0)&discardBit != 0 {
		return DiscardMessage
	}
	return ReleaseCall
}

// Interworking is what to do on the way into narrow-band ISUP.
func (c MessageCompat) Interworking() Action { return Action(octet(c, 0) >> 5 & 3) }

// EndNode reports whether exchanges of type B obey the other indicators too.
// If not, they pass the parameter on.
func (c ParamCompat) EndNode() bool { return octet(c, 0)&endNodeBit != 0 }

// Notify reports whether a discard is to be answered with Confusion.
func (c ParamCompat) Notify() bool { return octet(c, 0)&notifyBit != 0 }

// Action applies Q.2764 Table 4-3.
func (c ParamCompat) Action() Action { return actionOf(octet(c, 0)) }

// IfPassOnImpossible is what to do in place of PassOn where the call ends.
func (c ParamCompat) IfPassOnImpossible() Action {
	return [...]Action{ReleaseCall, DiscardMessage, DiscardParameter, ReleaseCall}[octet(c, 0)>>5&3]
}

// Interworking is what to do on the way into narrow-band ISUP.
func (c ParamCompat) Interworking() Action { return Action(octet(c, 1) & 3) }

func actionOf(indicators byte) Action {
	switch {
	case indicators&releaseBit != 0:
		return ReleaseCall
	case indicators&discardMessageBit != 0:
		return DiscardMessage
	case indicators&discardBit != 0:
		return DiscardParameter
	}
	return PassOn
}
