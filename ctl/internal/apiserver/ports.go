package apiserver

import (
	"net/http"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
	"atmswitch/internal/describe"
)

func (s *server) ports(*http.Request) (any, error) { return Views{Fabric: s.fabric}.Ports() }

func describePort(port fabric.Port) api.Port {
	counters := &api.PortCounters{
		Received: port.Counters.Received, Sent: port.Counters.Sent,
		Tagged: port.Counters.Tagged, Discarded: port.Counters.Discarded,
		Errors: map[string]uint64{},
	}
	for reason := range hal.PortErrorCount {
		if count := port.Counters.Errors[reason]; count > 0 {
			counters.Errors[reason.String()] = count
		}
	}
	if port.Counters.Absent {
		counters = nil
	}
	return api.Port{
		PortSettings: describe.Port(port.Config),
		Up:           port.Up,
		Detail:       port.Detail,
		Mode:         port.Mode,
		Capacity:     uint64(port.Capacity),
		ReservedIn:   uint64(port.Reserved.In),
		ReservedOut:  uint64(port.Reserved.Out),
		Counters:     counters,
		Capabilities: describeCapabilities(port.Can),
		Card:         (*api.CardCounters)(port.Card),
	}
}

func describeCapabilities(can hal.PortCapabilities) api.PortCapabilities {
	described := api.PortCapabilities{Backend: can.Backend, Can: []string{}, MaxVPI: can.MaxVPI, MaxVCI: can.MaxVCI, LineRate: can.LineRate}
	for _, ability := range []struct {
		name string
		has  bool
	}{
		{"vp", can.PathSwitching}, {"upc", can.Policing}, {"oam", can.OAM},
		{"multipoint", can.MaxLeaves > 0}, {"aal", can.Bearers}, {"counters", !can.Frames},
	} {
		if ability.has {
			described.Can = append(described.Can, ability.name)
		}
	}
	return described
}
