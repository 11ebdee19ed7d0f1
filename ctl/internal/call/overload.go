package call

// Intake is how many new calls the exchange takes. Only severe overload limits that.
type Intake struct {
	// Allowance is how many more may be taken in severe overload. The runner renews it.
	Allowance int

	Taken uint64
	Shed  uint64 // refused before they became calls, and so without a record
}

// Refusing reports whether overload leaves no room for a new call.
func (ctl *Control) Refusing() bool {
	return ctl.Overload >= SevereOverload && ctl.Intake.Allowance <= 0
}

// Take counts a new call or a relayed bearer, unless overload leaves no room for it.
func (ctl *Control) Take() bool {
	if ctl.Refusing() {
		return false
	}
	ctl.Intake.Allowance--
	ctl.Intake.Taken++
	return true
}
