package config

import (
	"errors"
	"math"
	"net/netip"
	"time"

	"atmswitch/ctl/internal/call"
)

// BIWF is the switch's bearer interworking function.
type BIWF struct {
	Address   string        `json:"address"` // an AESA
	Tolerance time.Duration `json:"tolerance_ns,omitempty"`

	// Hairpin is the first of the UDP ports through which AAL1 is joined to AAL2. A call takes two.
	Hairpin      netip.AddrPort `json:"hairpin,omitzero"`
	HairpinCalls int            `json:"hairpin_calls,omitempty"`
}

// readNarrowbandSettings reads the settings that once lets through.
func (l *loader) readNarrowbandSettings(once func(key string) value) {
	const usualHairpinCalls = 256
	s := &l.config.Signalling
	read(once("mediation"), &s.Mediation, parseBool)
	if list := once("hard_to_reach"); list.given() {
		s.HardToReach = readEach(list, parseNumber)
	}
	v := once("biwf")
	r, ok := v.record("address", "tolerance", "hairpin", "hairpin_calls")
	if !ok || !v.given() {
		return
	}
	b := &s.BIWF
	read(r.need("address", "47.0005.80ffe1000000f21a0001.000000000001.00"), &b.Address, func(text string) (string, error) {
		if !call.IsAESA(text) {
			return "", errors.New("is not an AESA, which is 40 hex digits with dots")
		}
		return parseAddress(text)
	})
	read(r.get("tolerance"), &b.Tolerance, parseTolerance)
	hairpin, calls := r.get("hairpin"), r.get("hairpin_calls")
	if read(hairpin, &b.Hairpin, l.hosts.parseAddress) {
		b.HairpinCalls = usualHairpinCalls
	}
	read(calls, &b.HairpinCalls, whole(1, math.MaxUint16/2))
	switch last := int(b.Hairpin.Port()) + 2*b.HairpinCalls - 1; {
	case calls.given() && !hairpin.given():
		calls.errorf(`hairpin_calls needs a hairpin; add, for example, "hairpin: 127.0.0.1:40000"`)
	case b.Hairpin.Addr().IsUnspecified():
		hairpin.errorf("hairpin %q names no host; write, for example, 127.0.0.1:%d", hairpin.text(), b.Hairpin.Port())
	case hairpin.given() && last > math.MaxUint16:
		hairpin.errorf("hairpin: %d calls take the UDP ports up to %d; start lower", b.HairpinCalls, last)
	}
}
