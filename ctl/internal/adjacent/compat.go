package adjacent

import "atmswitch/internal/wire/bisup"

// Compatibility is the instruction indicators of a message or a parameter.
type Compatibility interface {
	EndNode() bool
	Notify() bool
	Action() bisup.Action
	IfPassOnImpossible() bisup.Action
}

// Instruction reads the indicators as an exchange of type B if the information
// can go on, and as one of type A if not (Q.2764 4.1.2, Tables 4-2 and 4-3).
func Instruction(c Compatibility, canPassOn bool) (action bisup.Action, notify bool) {
	action = c.Action()
	switch {
	case canPassOn && (!c.EndNode() || action == bisup.PassOn):
		return bisup.PassOn, false
	case action == bisup.PassOn:
		action = c.IfPassOnImpossible()
	}
	return action, c.Notify()
}
