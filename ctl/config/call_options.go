package config

import (
	"errors"
	"strings"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// maxCLR is the exponent of the smallest cell loss ratio that can be signalled.
const maxCLR = 15

// CallOptions is what a call may ask for beyond its contracts. The zero value asks for nothing.
type CallOptions struct {
	QoSClass       *int          `json:"qos_class,omitempty"`
	MaxCDV         time.Duration `json:"max_cdv_ns,omitempty"`   // peak to peak, end to end
	CLR            LossRatio     `json:"clr,omitempty"`          // the most that is acceptable
	MaxDelay       time.Duration `json:"max_delay_ns,omitempty"` // end to end
	TransitNetwork string        `json:"transit_network,omitempty"`
	Category       string        `json:"calling_category,omitempty"`

	ABT    string       `json:"abt,omitempty"` // dt or it, for block transfer
	RMRate hal.CellRate `json:"rm_rate,omitempty"`

	// Of ABR.
	ICR hal.CellRate `json:"icr,omitempty"`
	TBE uint32       `json:"tbe,omitempty"`
	RIF Factor       `json:"rif,omitempty"`
	RDF Factor       `json:"rdf,omitempty"`

	Parameters []string `json:"parameters,omitempty"` // end to end, each name=value
}

var callOptionKeys = []string{
	"minimum", "alternative", "qos_class", "max_cdv", "clr", "max_delay", "transit_network", "calling_category",
	"abt", "rm_rate", "icr", "tbe", "rif", "rdf", "parameters",
}

// LossRatio is a cell loss ratio by its exponent: 7 is 1e-7.
type LossRatio uint8

// ParseLossRatio reads a ratio such as 1e-7.
func ParseLossRatio(text string) (LossRatio, error) {
	exponent, ok := strings.CutPrefix(strings.ToLower(text), "1e-")
	ratio, err := whole[LossRatio](1, maxCLR)(exponent)
	if err != nil || !ok {
		return 0, errors.New("is not a power of ten from 1e-1 to 1e-15")
	}
	return ratio, nil
}

func readCallOptions(r record) (o CallOptions) {
	var class int
	if read(r.get("qos_class"), &class, whole(0, int(q2931.MaxQoSClass))) {
		o.QoSClass = &class
	}
	read(r.get("max_cdv"), &o.MaxCDV, parseTolerance)
	read(r.get("clr"), &o.CLR, ParseLossRatio)
	read(r.get("max_delay"), &o.MaxDelay, duration(time.Millisecond, maxDelay))
	read(r.get("transit_network"), &o.TransitNetwork, parseNumber)
	read(r.get("calling_category"), &o.Category, parseText)
	read(r.get("abt"), &o.ABT, oneOf("dt", "it"))
	read(r.get("rm_rate"), &o.RMRate, parseContractRate)
	read(r.get("icr"), &o.ICR, parseContractRate)
	read(r.get("tbe"), &o.TBE, whole[uint32](1, hal.MaxBurstSize))
	read(r.get("rif"), &o.RIF, ParseFactor)
	read(r.get("rdf"), &o.RDF, ParseFactor)
	o.Parameters = readEach(r.get("parameters"), func(text string) (string, error) {
		if _, err := call.ParseAccess(bisup.IAM, text); err != nil {
			return "", errors.New("cannot be sent: " + err.Error())
		}
		return text, nil
	})
	return o
}
