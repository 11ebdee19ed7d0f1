package param

import (
	"encoding/hex"
	"slices"

	"atmswitch/internal/wire/explain"
)

// Action is what an instruction indicator asks for. A greater one prevails.
type Action uint8

// The actions, as BAT and ALCAP code them. BAT's message is its BICC data.
const (
	PassOn Action = iota
	DiscardParameter
	DiscardMessage
	Release
)

func (a Action) String() string {
	return [...]string{"pass on", "discard parameter", "discard message", "release"}[a&3]
}

// Compat is the compatibility information of a BAT element (Q.765.5 11.1.1) or
// of an ALCAP message or parameter, as it travels. It tells a node that does
// not recognise the thing what to do.
type Compat string

// Instruction returns what to do, and whether to tell the sender. A node where
// the message ends cannot pass anything on, and never gets PassOn.
func (c Compat) Instruction(canPassOn bool) (action Action, notify bool) {
	const actionBits, notifyBit = 0x03, 0x04
	var indicators byte
	if c != "" {
		indicators = c[0]
	}
	if indicators&actionBits == byte(PassOn) && !canPassOn {
		if indicators >>= 4; indicators&actionBits == 0 {
			indicators |= byte(Release)
		}
	}
	return Action(indicators & actionBits), indicators&notifyBit != 0
}

// Explain says what c asks for.
func (c Compat) Explain() explain.Field {
	say := func(action Action, notify bool) string {
		if notify {
			return action.String() + " and notify"
		}
		return action.String()
	}
	text := say(c.Instruction(true))
	if action, _ := c.Instruction(true); action == PassOn {
		text += ", or else " + say(c.Instruction(false))
	}
	return explain.Field{Name: "if unrecognised", Value: text, Hex: hex.EncodeToString([]byte(c))}
}

// Screen obeys the Compat of each unrecognised parameter of l. It removes those
// that are not to be passed on, and returns the prevailing action with the
// parameters that call for it and are to be reported. A release always is.
func Screen[N Name](l *List[N], canPassOn bool) (prevailing Action, report []Param[N]) {
	l.Params = slices.DeleteFunc(l.Params, func(p Param[N]) bool {
		if p.Recognised() {
			return false
		}
		action, notify := p.Compat.Instruction(canPassOn)
		if action > prevailing {
			prevailing, report = action, nil
		}
		if action == prevailing && (notify || action == Release) {
			report = append(report, p)
		}
		return action != PassOn
	})
	return prevailing, report
}
