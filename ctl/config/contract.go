package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"atmswitch/hal"
)

// defaultCDVT leaves room for the jitter of Ethernet and of a software sender.
const defaultCDVT = time.Millisecond

// Contract is a traffic contract for one direction.
type Contract struct {
	hal.Contract
	Name string   // empty for one written inside a connection
	At   Position // where it is defined
}

var (
	categoryKeyword = keyword(map[string]hal.Category{
		"cbr": hal.CBR, "rt-vbr": hal.RTVBR, "vbr-rt": hal.RTVBR, "nrt-vbr": hal.NRTVBR, "vbr-nrt": hal.NRTVBR,
		"abr": hal.ABR, "ubr": hal.UBR,
	})
	parseConformance = keyword(map[string]hal.Conformance{
		"cbr.1": hal.CBR1, "ubr.1": hal.UBR1, "ubr.2": hal.UBR2, "abr": hal.ABRPeak,
		"vbr.1": hal.VBR1, "vbr.2": hal.VBR2, "vbr.3": hal.VBR3,
		"sbr1": hal.VBR1, "sbr2": hal.VBR2, "sbr3": hal.VBR3,
	})
	parseContractRate = cellRate(1, hal.MaxCellRate)
)

func parseCategory(text string) (hal.Category, error) {
	if strings.EqualFold(text, "vbr") {
		return 0, errors.New("is ambiguous; use rt-vbr or nrt-vbr")
	}
	return categoryKeyword(text)
}

// conformancesOf lists the definitions that each category may name. The first
// is its default.
var conformancesOf = map[hal.Category][]hal.Conformance{
	hal.CBR:    {hal.CBR1},
	hal.RTVBR:  {hal.VBR1, hal.VBR2, hal.VBR3},
	hal.NRTVBR: {hal.VBR1, hal.VBR2, hal.VBR3},
	hal.ABR:    {hal.ABRPeak},
	hal.UBR:    {hal.UBR1, hal.UBR2},
}

// taggingForm gives the definition that "tagging: true" selects.
var taggingForm = map[hal.Conformance]hal.Conformance{
	hal.VBR1: hal.VBR3, hal.VBR2: hal.VBR3, hal.VBR3: hal.VBR3,
	hal.UBR1: hal.UBR2, hal.UBR2: hal.UBR2,
	hal.TwoPeaks: hal.TwoPeaksTagging,
}

func (l *loader) readNamedContract(name string, at Position, v value) {
	contract := l.contractNamed(name)
	contract.Contract, contract.At = readContract(v), at
	l.config.Contracts[name] = contract
}

// contractNamed returns the one Contract of a name. It is filled in when its
// definition is read, which may be in a later file.
func (l *loader) contractNamed(name string) *Contract {
	contract := l.contractUses[name]
	if contract == nil {
		contract = &Contract{Name: name}
		l.contractUses[name] = contract
	}
	return contract
}

// readContract returns the zero contract, which reserves nothing, after any problem.
func readContract(v value) hal.Contract {
	before := v.loader.problems.Count()
	r, ok := v.record("category", "conformance", "pcr", "pcr0", "scr", "mcr", "mbs", "cdvt", "tagging")
	if !ok {
		return hal.Contract{}
	}
	c := hal.Contract{CDVT: defaultCDVT}
	read(r.get("pcr"), &c.PCR, parseContractRate)
	read(r.get("mbs"), &c.MBS, whole[uint32](1, hal.MaxBurstSize))
	read(r.get("cdvt"), &c.CDVT, duration(0, hal.MaxCDVT))
	belowPeak := func(v value, rate *hal.CellRate, least hal.CellRate) {
		if read(v, rate, cellRate(least, hal.MaxCellRate)) && c.PCR > 0 && *rate > c.PCR {
			v.errorf("%s %s is above pcr %s", v.key, v.text(), r.get("pcr").text())
		}
	}
	belowPeak(r.get("pcr0"), &c.PCR0, 1)
	belowPeak(r.get("scr"), &c.SCR, 1)
	belowPeak(r.get("mcr"), &c.MCR, 0)
	if readDefinition(r, &c) {
		checkParameters(r, c)
	}
	if c.Conformance == hal.Unpoliced || v.loader.problems.Count() > before {
		return hal.Contract{}
	}
	return c
}

// readDefinition settles the category and the conformance definition.
func readDefinition(r record, c *hal.Contract) bool {
	conformance, tagging := r.get("conformance"), r.get("tagging")
	var tag bool
	hasCategory := read(r.need("category", "cbr"), &c.Category, parseCategory)
	named := read(conformance, &c.Conformance, parseConformance)
	hasTagging := read(tagging, &tag, parseBool)
	if !hasCategory || named != conformance.given() {
		return false
	}
	allowed := conformancesOf[c.Category]
	switch {
	case named && !slices.Contains(allowed, c.Conformance):
		conformance.errorf("conformance %v is not for %v; use one of %v", c.Conformance, c.Category, allowed)
		return false
	case named:
	case r.get("pcr0").given() && (c.Category == hal.CBR || c.Category == hal.UBR):
		c.Conformance = hal.TwoPeaks
	case c.Category == hal.UBR && !r.get("pcr").given() && !tag:
		c.Conformance = hal.Unpoliced
	default:
		c.Conformance = allowed[0]
	}
	tagged, canTag := taggingForm[c.Conformance]
	switch {
	case tag && !canTag:
		tagging.errorf("%v never tags; tagging is for vbr, for ubr, and for cbr with pcr0", c.Conformance)
	case named && hasTagging && tag != (tagged == c.Conformance):
		tagging.errorf("tagging: %v contradicts conformance %v; leave one of them out", tag, c.Conformance)
	case tag:
		c.Conformance = tagged
	}
	return true
}

// checkParameters asks for what the definition needs, and refuses what it
// would ignore.
func checkParameters(r record, c hal.Contract) {
	onlyIf := func(used bool, key, users string) {
		if v := r.get(key); v.given() && !used {
			v.errorf("%s has no meaning for %v; it is for %s", key, c.Conformance, users)
		}
	}
	if c.Conformance != hal.Unpoliced {
		r.need("pcr", "5000")
	}
	if c.Conformance.HasSCR() {
		r.need("scr", "2000")
		r.need("mbs", "100")
	}
	onlyIf(c.Conformance.HasSCR(), "scr", "rt-vbr and nrt-vbr")
	onlyIf(c.Conformance.HasSCR(), "mbs", "rt-vbr and nrt-vbr")
	onlyIf(c.Conformance.HasPCR0(), "pcr0", "cbr and ubr without a conformance key")
	onlyIf(c.Category == hal.ABR, "mcr", "abr")
	onlyIf(c.Conformance != hal.Unpoliced, "cdvt", "contracts with a pcr")
}

// ParseContract reads a contract as it is written in a file, such as
// "{category: cbr, pcr: 5000}". Its error has a line for each problem.
func ParseContract(text string) (hal.Contract, error) {
	if len(text) > maxScalarSize {
		return hal.Contract{}, fmt.Errorf("the contract is longer than %d bytes", maxScalarSize)
	}
	roots, err := parseYAML([]byte(text))
	if err != nil {
		return hal.Contract{}, fmt.Errorf("not valid YAML: %s", syntaxPrefix.ReplaceAllString(err.Error(), ""))
	}
	if len(roots) != 1 {
		return hal.Contract{}, errors.New("write one contract, such as {category: cbr, pcr: 5000}")
	}
	l := newLoader("")
	var contract hal.Contract
	if l.isWellShaped("", roots[0]) {
		contract = readContract(value{loader: l, node: roots[0], key: "a contract"})
	}
	if l.problems.Err() == nil {
		return contract, nil
	}
	messages := make([]string, len(l.problems.List))
	for i, problem := range l.problems.List {
		messages[i] = problem.Message
	}
	return hal.Contract{}, errors.New(strings.Join(messages, "\n"))
}
