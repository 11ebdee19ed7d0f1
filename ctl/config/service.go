package config

import (
	"errors"
	"slices"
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

// readFallback reads one contract for both directions, or a list of two. It is nil if left out.
func (l *loader) readFallback(v value) []*Contract {
	var contracts []*Contract
	for _, item := range v.items() {
		contracts = append(contracts, l.readContractUse(item, unpoliced))
	}
	switch {
	case len(contracts) == 1:
		return append(contracts, contracts[0])
	case len(contracts) != 2 && v.given():
		v.errorf("%s takes one contract, or a list of two: a_to_b and b_to_a", v.key)
		return nil
	}
	return contracts
}

// readSet is readEach for a list whose order means nothing, and that allows everything if left out.
func readSet[T int | string](list value, parse func(string) (T, error)) []T {
	if list.given() && len(list.items()) == 0 {
		list.errorf("%s is empty; name at least one, or leave the key out to allow all", list.key)
	}
	values := readEach(list, parse)
	slices.Sort(values)
	return slices.Compact(values)
}

// Quality is what a path gives the calls that it carries.
type Quality struct {
	CDV          time.Duration `json:"cdv_ns,omitempty"`
	CLR          LossRatio     `json:"clr,omitempty"`
	QoSClasses   []int         `json:"qos_classes,omitempty"`  // all by default
	Capabilities []string      `json:"capabilities,omitempty"` // all by default
}

func readQuality(r record) (q Quality) {
	var capabilities []string
	for c := range call.CapabilityCount {
		capabilities = append(capabilities, c.String())
	}
	read(r.get("cdv"), &q.CDV, duration(0, hal.MaxCDVT))
	read(r.get("clr"), &q.CLR, ParseLossRatio)
	q.QoSClasses = readSet(r.get("qos_classes"), whole(1, int(q2931.MaxQoSClass)))
	q.Capabilities = readSet(r.get("capabilities"), oneOf(capabilities...))
	return q
}

// Habits is how a subscriber takes part in the procedures beyond the basic call.
type Habits struct {
	AALs           []string `json:"aal,omitempty"` // all by default
	Confirm        bool     `json:"confirm,omitempty"`
	Multihomed     bool     `json:"multihomed,omitempty"`
	TransitNetwork string   `json:"transit_network,omitempty"`
	Tones          bool     `json:"tones,omitempty"`
	Announcement   uint8    `json:"announcement,omitempty"` // a cause
}

var habitKeys = []string{"aal", "confirm", "multihomed", "transit_network", "tones", "announcement"}

func readHabits(r record) (h Habits) {
	h.AALs = readSet(r.get("aal"), oneOf("1", "2", "3/4", "5", "voice", "user"))
	read(r.get("confirm"), &h.Confirm, parseBool)
	read(r.get("multihomed"), &h.Multihomed, parseBool)
	read(r.get("transit_network"), &h.TransitNetwork, parseNumber)
	read(r.get("tones"), &h.Tones, parseBool)
	if v := r.get("announcement"); read(v, &h.Announcement, whole[uint8](1, 127)) && r.get("answer").given() {
		v.errorf("a subscriber with an announcement never answers; leave answer out")
	}
	return h
}
