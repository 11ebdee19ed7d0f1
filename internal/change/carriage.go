package change

import (
	"errors"
	"fmt"

	"atmswitch/hal"
)

// Why a pair of ports cannot carry a flow. Each comes with an error of the hal.
var (
	ErrNoDevice = errors.New("its device is missing")
	ErrRange    = errors.New("out of range")
	ErrPayload  = errors.New("carries AAL5 frames")
	ErrPolicer  = errors.New("has no policer")
	ErrTraffic  = errors.New("shapes to a peak rate alone")
)

// Closed reports whether a contract lets no cell pass.
func Closed(c hal.Contract) bool { return c.Conformance != hal.Unpoliced && c.PCR == 0 }

// Carriage says why ports with these capabilities cannot carry a flow, and what would work.
func Carriage(f *hal.Flow, in, out *hal.PortCapabilities) error {
	if err := endCarries(f, f.In, in); err != nil || f.IsMultipoint() {
		return err
	}
	if err := endCarries(f, f.Out, out); err != nil {
		return err
	}
	if in.Frames != out.Frames {
		frames, cells := f.In.Port, f.Out.Port
		if out.Frames {
			frames, cells = cells, frames
		}
		return refuse(frames, "%w and port %q carries cells; give the card `payload: cells` if its driver has raw cells", ErrPayload, cells)
	}
	c := f.Contract
	switch {
	case Closed(c):
	case in.Frames && (c.SCR != 0 || c.PCR0 != 0 || c.Category != hal.CBR && c.Category != hal.UBR):
		return refuse(f.Out.Port, "%w, as Linux gives a card no SCR, MBS, PCR0 or MCR; use a cbr or ubr contract, or `payload: cells`", ErrTraffic)
	case !in.Policing && c.Conformance != hal.Unpoliced && f.UPC != hal.UPCOff:
		return refuse(f.In.Port, "%w; say `upc: off` to have the card shape only, or use `payload: cells`", ErrPolicer)
	}
	return nil
}

func endCarries(f *hal.Flow, at hal.Endpoint, can *hal.PortCapabilities) error {
	switch {
	case can.Missing:
		return fmt.Errorf("%w: port %q: %w; load its driver, or use another port", hal.ErrNotFound, at.Port, ErrNoDevice)
	case at.IsPath() && !can.PathSwitching:
		return refuse(at.Port, "cannot switch a whole path; list its VCCs, or give a range such as %s/32-63", at)
	case at.VPI > can.MaxVPI || at.VCI > can.MaxVCI:
		return fmt.Errorf("%w: %s is %w: port %q has VPIs 0 to %d and VCIs 1 to %d",
			hal.ErrInvalid, at, ErrRange, at.Port, can.MaxVPI, can.MaxVCI)
	case f.IsMultipoint() && can.MaxLeaves == 0:
		return refuse(at.Port, "has no multipoint connections; use a pseudowire or udp port")
	case (f.Shutdown || f.OAM != hal.OAMPoint{}) && !can.OAM:
		return refuse(at.Port, "has no OAM, and so no shutdown of one connection; leave them out, or use `payload: cells`")
	case f.FrameDiscard && !can.Congestion:
		return refuse(at.Port, "drops whole frames already; leave frame discard out")
	case (f.AAL1.Enabled || f.AAL2 != hal.AAL2{}) && !can.Bearers:
		return refuse(at.Port, "has no AAL1 or AAL2; use a port that carries cells")
	}
	return nil
}

func refuse(port, format string, args ...any) error {
	return fmt.Errorf("%w: port %q %w", hal.ErrUnsupported, port, fmt.Errorf(format, args...))
}
