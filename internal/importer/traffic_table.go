package importer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"atmswitch/hal"
)

// A LightStream gives rates in kbit/s, and CDVT in the cell times of its fabric.
const (
	maxKilobits      = 7_113_539
	fabricCellTime   = 2720 * time.Nanosecond
	defaultTolerance = "1024" // both CDVT and MBS
)

// row is a row of the connection traffic table.
type row struct {
	name          string // of its contract; empty for unpoliced UBR
	keys          string
	clp0          bool // its SCR is for CLP 0, so it can tag
	packetDiscard bool
}

func (r row) contract(tagging bool) (name, keys string) {
	switch {
	case r.clp0 && tagging:
		return r.name + "-tag", r.keys + ", conformance: vbr.3"
	case r.clp0:
		return r.name, r.keys + ", conformance: vbr.2"
	}
	return r.name, r.keys
}

var (
	builtInRows = map[uint64]row{
		1: {},
		2: {name: "row-2", keys: "category: cbr, pcr: 424kbit/s"},
		3: {name: "row-3", keys: "category: rt-vbr, pcr: 424kbit/s, scr: 424kbit/s, mbs: 50"},
		4: {name: "row-4", keys: "category: nrt-vbr, pcr: 424kbit/s, scr: 424kbit/s, mbs: 50"},
		5: {name: "row-5", keys: "category: abr, pcr: 424kbit/s"},
		6: {name: "row-6", keys: "category: ubr, pcr: 424kbit/s"},
	}
	rowCategories = map[string]hal.Category{"cbr": hal.CBR, "vbr-rt": hal.RTVBR, "vbr-nrt": hal.NRTVBR, "abr": hal.ABR, "ubr": hal.UBR}
	vbrParameters = []string{"scr0", "scr10", "mbs"}
	rowParameters = map[hal.Category][]string{hal.RTVBR: vbrParameters, hal.NRTVBR: vbrParameters, hal.ABR: {"mcr"}}
)

func (l *lightStream) readRow(at int, words []string) error {
	if len(words) < 3 || words[0] != "index" {
		return errors.New("a row needs an index and a service category")
	}
	index, err := number("index", words[1], 1, math.MaxInt32)
	category, known := rowCategories[words[2]]
	if !known {
		err = fmt.Errorf("service category %.40q is unknown", words[2])
	}
	if err != nil {
		return err
	}
	parameters := slices.DeleteFunc(slices.Clone(words[3:]), func(word string) bool { return word == "packet-discard" })
	options := l.readOptions(at, parameters, append([]string{"pcr", "cdvt"}, rowParameters[category]...)...)
	get := func(what, text string, least, most uint64) uint64 {
		n, failure := number(what, text, least, most)
		err = cmp.Or(err, failure)
		return n
	}
	pcr := get("pcr", options["pcr"], 1, maxKilobits)
	keys := fmt.Sprintf("category: %v, pcr: %dkbit/s", category, pcr)
	switch category {
	case hal.RTVBR, hal.NRTVBR:
		keys += fmt.Sprintf(", scr: %dkbit/s, mbs: %d", get("scr", cmp.Or(options["scr0"], options["scr10"]), 1, pcr),
			get("mbs", cmp.Or(options["mbs"], defaultTolerance), 1, hal.MaxBurstSize))
	case hal.ABR:
		keys += fmt.Sprintf(", mcr: %dkbit/s", get("mcr", cmp.Or(options["mcr"], "0"), 0, pcr))
	}
	cellTimes := get("cdvt", cmp.Or(options["cdvt"], defaultTolerance), 0, uint64(hal.MaxCDVT/fabricCellTime))
	keys += fmt.Sprintf(", cdvt: %v", time.Duration(cellTimes)*fabricCellTime)
	if err != nil {
		return err
	}
	l.rows[index] = row{fmt.Sprint("row-", index), keys, options["scr0"] != "", len(parameters) < len(words[3:])}
	name, keys := l.rows[index].contract(false)
	l.contracts[name] = keys
	return nil
}

func (l *lightStream) rowOf(text string) (row, error) {
	index, err := number("row", cmp.Or(text, "1"), 1, math.MaxInt32)
	r, known := l.rows[index]
	if err == nil && !known {
		err = fmt.Errorf("the file has no traffic table row %d that could be read", index)
	}
	return r, err
}

// direction is the traffic that enters at one leg.
type direction struct {
	key string
	row row
	upc string // pass, which is the default, tag or drop
}

// trafficKeys settles a connection's contracts and its one upc. Where that
// cannot match, it errs towards keeping cells.
func (l *lightStream) trafficKeys(at int, directions []direction) (keys []string) {
	var policed, asked, contracts int
	for _, d := range directions {
		if d.row.name == "" {
			continue
		}
		name, terms := d.row.contract(d.upc == "tag")
		l.contracts[name], keys = terms, append(keys, d.key+": "+name)
		if contracts++; cmp.Or(d.upc, "pass") != "pass" {
			asked++
		}
		if d.upc == "drop" || d.upc == "tag" && d.row.clp0 {
			policed++
		}
	}
	switch {
	case policed == contracts:
		return keys
	case asked == 0:
		return append(keys, "upc: off")
	}
	l.notef(at, "policing is not carried over, and violations are only counted: upc is for both directions here, and tagging needs scr0")
	return append(keys, "upc: monitor")
}
