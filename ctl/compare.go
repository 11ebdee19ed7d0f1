package ctl

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/internal/describe"
)

// maxChanges is how many changes a difference lists. The rest are only counted.
const maxChanges = 1000

// comparison words the difference between two configurations for an operator.
// What the back end must do is worked out apart, by the fabric.
type comparison struct{ api.Difference }

func compare(old, next *config.Config) api.Difference {
	c := comparison{api.Difference{Changes: []api.Change{}}}
	c.change("node", next.Node.Name, old.Node, next.Node)
	compareByName(&c, "port", describePorts(old), describePorts(next))
	compareByName(&c, "contract", describeContracts(old), describeContracts(next))
	c.signalling(&old.Signalling, &next.Signalling)
	c.connections(old.Connections, next.Connections)
	c.bearers(old, next)
	return c.Difference
}

func (c *comparison) add(action, kind, name string, detail func() string) {
	if len(c.Changes) == maxChanges {
		c.Omitted++
		return
	}
	c.Changes = append(c.Changes, api.Change{Action: action, Kind: kind, Name: name, Detail: detail()})
}

func (c *comparison) change(kind, name string, old, next any) {
	if fields := changedFields("", reflect.ValueOf(old), reflect.ValueOf(next)); fields != nil {
		c.add("change", kind, name, func() string { return strings.Join(fields, ", ") })
	}
}

// changedFields names the fields that differ by their JSON keys, which are the
// keys of the configuration.
func changedFields(key string, old, next reflect.Value) (fields []string) {
	if old.Type() == reflect.TypeFor[*config.Circuits]() {
		if old.IsNil() || next.IsNil() {
			return nil // the protocol has changed, or has none
		}
		old, next = old.Elem(), next.Elem()
	}
	if old.Kind() != reflect.Struct || slices.Contains(shownWhole, old.Type()) {
		if was, is := showField(old), showField(next); was != is {
			return []string{strings.TrimSpace(fmt.Sprintf("%s %s -> %s", key, was, is))}
		}
		return nil
	}
	prefix := ""
	switch old.Type() {
	case reflect.TypeFor[api.Marks](), reflect.TypeFor[api.OAMPoint](), reflect.TypeFor[config.Media](), reflect.TypeFor[config.BIWF](): // whose keys alone would not say what changed
		prefix = key + "."
	}
	for i := range old.NumField() {
		if key, _, _ := strings.Cut(old.Type().Field(i).Tag.Get("json"), ","); key != "-" {
			fields = append(fields, changedFields(prefix+strings.TrimSuffix(key, "_ns"), old.Field(i), next.Field(i))...)
		}
	}
	return fields
}

// shownWhole are the structs that a file writes as one value.
var shownWhole = []reflect.Type{reflect.TypeFor[config.Span](), reflect.TypeFor[config.CICRange](), reflect.TypeFor[netip.AddrPort]()}

func showField(v reflect.Value) string {
	if v = reflect.Indirect(v); !v.IsValid() || (v.Kind() == reflect.String || v.Kind() == reflect.Struct) && v.IsZero() {
		return "none"
	}
	return fmt.Sprint(v)
}

func compareByName[T any](c *comparison, kind string, old, next map[string]T) {
	noDetail := func() string { return "" }
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if _, stays := next[name]; !stays {
			c.add("remove", kind, name, noDetail)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(next)) {
		if was, existed := old[name]; existed {
			c.change(kind, name, was, next[name])
		} else {
			c.add("add", kind, name, noDetail)
		}
	}
}

func describePorts(cfg *config.Config) map[string]api.PortSettings {
	ports := map[string]api.PortSettings{}
	for i := range cfg.Ports {
		ports[cfg.Ports[i].Name] = describe.Port(&cfg.Ports[i])
	}
	return ports
}

func describeContracts(cfg *config.Config) map[string]api.Contract {
	contracts := map[string]api.Contract{}
	for name, contract := range cfg.Contracts {
		contracts[name] = describe.Contract(contract)
	}
	return contracts
}

// connections lists removals first: of a list that is cut short, they matter most.
func (c *comparison) connections(old, next []config.Connection) {
	earlier, removed := pairConnections(old, next)
	for i := range old {
		if was := removed[old[i].Name]; was != nil {
			c.add("remove", "connection", was.Name, func() string { return showEnds(was) })
		}
	}
	for i, was := range earlier {
		switch is := &next[i]; {
		case was == nil:
			c.add("add", "connection", is.Name, func() string { return showEnds(is) })
		case was.Name != is.Name:
			c.add("rename", "connection", is.Name, func() string {
				return strings.Join(append([]string{"was " + was.Name}, connectionChanges(was, is)...), ", ")
			})
		case !sameConnection(was, is):
			c.add("change", "connection", is.Name, func() string { return strings.Join(connectionChanges(was, is), ", ") })
		}
	}
}

// pairConnections finds what each of next was before, by its name or else by
// its ends, and which of old are left over.
func pairConnections(old, next []config.Connection) (earlier []*config.Connection, left map[string]*config.Connection) {
	earlier, left = make([]*config.Connection, len(next)), make(map[string]*config.Connection, len(old))
	for i := range old {
		left[old[i].Name] = &old[i]
	}
	for i := range next {
		earlier[i] = left[next[i].Name]
		delete(left, next[i].Name)
	}
	byEnds := make(map[[2]config.Span]*config.Connection, len(left))
	for _, was := range left {
		byEnds[spans(was)] = was
	}
	for i := range next {
		if was := byEnds[spans(&next[i])]; was != nil && earlier[i] == nil {
			earlier[i] = was
			delete(left, was.Name)
		}
	}
	return earlier, left
}

func spans(c *config.Connection) [2]config.Span {
	return [2]config.Span{c.Ends[0].Span, c.Ends[1].Span}
}

func showEnds(c *config.Connection) string {
	if c.IsMultipoint() {
		return fmt.Sprintf("%v -> leaves %s", c.Ends[0].Span, showLeaves(c.Leaves))
	}
	return fmt.Sprintf("%v <-> %v", c.Ends[0].Span, c.Ends[1].Span)
}

func sameConnection(a, b *config.Connection) bool {
	return spans(a) == spans(b) && a.UPC == b.UPC && a.FrameDiscard == b.FrameDiscard && a.Shutdown == b.Shutdown && a.AAL1 == b.AAL1 &&
		a.Ends[0].OAM == b.Ends[0].OAM && a.Ends[1].OAM == b.Ends[1].OAM && leafChanges(a, b) == nil &&
		sameContract(a.Ends[0].Contract, b.Ends[0].Contract) && sameContract(a.Ends[1].Contract, b.Ends[1].Contract)
}

// sameContract goes by name where there is one: an edit to a named contract
// is listed once, not for each connection that uses it.
func sameContract(a, b *config.Contract) bool {
	return a.Name == b.Name && (a.Name != "" || a.Contract == b.Contract)
}

func connectionChanges(was, is *config.Connection) (fields []string) {
	before, after := describe.Connection(was), describe.Connection(is)
	for d, key := range []string{"a", "b"} {
		old, next, direction := was.Ends[d], is.Ends[d], config.Direction(d)
		if from, to := fabric.Whole(was).Label(direction), fabric.Whole(is).Label(direction); from != to {
			fields = append(fields, fmt.Sprintf("%s %s -> %s", key, cmp.Or(from, "none"), cmp.Or(to, "none")))
		}
		if direction == config.BToA && before.OneWay != after.OneWay {
			fields = append(fields, fmt.Sprintf("one_way %v -> %v", before.OneWay, after.OneWay))
			continue
		}
		from, to := describe.Contract(old.Contract), describe.Contract(next.Contract)
		if from.Name != to.Name {
			fields = append(fields, fmt.Sprintf("%v %s -> %s", direction, cmp.Or(from.Name, from.Conformance), cmp.Or(to.Name, to.Conformance)))
		} else if !sameContract(old.Contract, next.Contract) {
			terms := changedFields("", reflect.ValueOf(from), reflect.ValueOf(to))
			fields = append(fields, fmt.Sprintf("%v (%s)", direction, strings.Join(terms, ", ")))
		}
	}
	changed := func(key string, old, next any) []string {
		return changedFields(key, reflect.ValueOf(old), reflect.ValueOf(next))
	}
	return slices.Concat(fields, leafChanges(was, is), changed("upc", before.UPC, after.UPC),
		changed("frame_discard", was.FrameDiscard, is.FrameDiscard), changed("shutdown", was.Shutdown, is.Shutdown),
		changed("aal1", before.AAL1, after.AAL1), changed("oam.a", before.OAM.A, after.OAM.A), changed("oam.b", before.OAM.B, after.OAM.B))
}

func leafChanges(was, is *config.Connection) (fields []string) {
	note := func(verb string, leaves, others []config.End) {
		only := slices.DeleteFunc(slices.Clone(leaves), func(leaf config.End) bool {
			return slices.ContainsFunc(others, func(other config.End) bool { return other.Span == leaf.Span })
		})
		if len(only) > 0 {
			fields = append(fields, fmt.Sprintf("leaves %s %s", verb, showLeaves(only)))
		}
	}
	note("removed", was.Leaves, is.Leaves)
	note("added", is.Leaves, was.Leaves)
	return fields
}

func showLeaves(leaves []config.End) string {
	const most = 4
	var names []string
	for _, leaf := range leaves[:min(len(leaves), most)] {
		names = append(names, leaf.String())
	}
	if len(leaves) > most {
		names = append(names, fmt.Sprintf("and %d more", len(leaves)-most))
	}
	return "[" + strings.Join(names, " ") + "]"
}
