package describe

import (
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
)

// SignallingSettings is the signalling section as configured.
type SignallingSettings struct {
	config.Signalling
	PermanentCalls map[string]PermanentCall `json:"permanent_calls"`
}

// PermanentCall is a soft PVC as configured.
type PermanentCall struct {
	From            string         `json:"from"`
	To              string         `json:"to"`
	AToB            api.Contract   `json:"a_to_b"`
	BToA            api.Contract   `json:"b_to_a"`
	MaxBackwardCDVT time.Duration  `json:"max_backward_cdvt_ns,omitempty"`
	Clipping        bool           `json:"clipping"`
	Minimum         []api.Contract `json:"minimum,omitempty"` // a to b, and b to a
	Alternative     []api.Contract `json:"alternative,omitempty"`
	config.CallOptions
}

// Signalling returns a signalling section as the API shows it.
func Signalling(s *config.Signalling) SignallingSettings {
	described := SignallingSettings{*s, map[string]PermanentCall{}}
	for name, p := range s.PermanentCalls {
		described.PermanentCalls[name] = PermanentCall{
			From: p.From, To: p.To, MaxBackwardCDVT: p.MaxBackwardCDVT, Clipping: p.Clipping,
			AToB: Contract(p.Contracts[config.AToB]), BToA: Contract(p.Contracts[config.BToA]),
			Minimum: describeContracts(p.Minimum), Alternative: describeContracts(p.Alternative), CallOptions: p.CallOptions,
		}
	}
	return described
}

func describeContracts(contracts []*config.Contract) (described []api.Contract) {
	for _, c := range contracts {
		described = append(described, Contract(c))
	}
	return described
}
