package ctl

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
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
	if old.Kind() != reflect.Struct || old.Type() == reflect.TypeFor[config.Span]() {
		if was, is := showField(old), showField(next); was != is {
			return []string{strings.TrimSpace(fmt.Sprintf("%s %s -> %s", key, was, is))}
		}
		return nil
	}
	prefix := ""
	if old.Type() == reflect.TypeFor[api.Marks]() { // whose keys alone would not say what changed
		prefix = key + "."
	}
	for i := range old.NumField() {
		if key, _, _ := strings.Cut(old.Type().Field(i).Tag.Get("json"), ","); key != "-" {
			fields = append(fields, changedFields(prefix+strings.TrimSuffix(key, "_ns"), old.Field(i), next.Field(i))...)
		}
	}
	return fields
}

func showField(v reflect.Value) string {
	if v = reflect.Indirect(v); !v.IsValid() || v.Kind() == reflect.String && v.IsZero() {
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
		ports[cfg.Ports[i].Name] = api.DescribePort(&cfg.Ports[i])
	}
	return ports
}

func describeContracts(cfg *config.Config) map[string]api.Contract {
	contracts := map[string]api.Contract{}
	for name, contract := range cfg.Contracts {
		contracts[name] = api.DescribeContract(contract)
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
	return fmt.Sprintf("%v <-> %v", c.Ends[0].Span, c.Ends[1].Span)
}

func sameConnection(a, b *config.Connection) bool {
	return spans(a) == spans(b) && a.UPC == b.UPC &&
		sameContract(a.Ends[0].Contract, b.Ends[0].Contract) && sameContract(a.Ends[1].Contract, b.Ends[1].Contract)
}

// sameContract goes by name where there is one: an edit to a named contract
// is listed once, not for each connection that uses it.
func sameContract(a, b *config.Contract) bool {
	return a.Name == b.Name && (a.Name != "" || a.Contract == b.Contract)
}

func connectionChanges(was, is *config.Connection) (fields []string) {
	for d, key := range []string{"a", "b"} {
		old, next, direction := was.Ends[d], is.Ends[d], config.Direction(d)
		if old.Span != next.Span {
			fields = append(fields, fmt.Sprintf("%s %v -> %v", key, old.Span, next.Span))
		}
		from, to := api.DescribeContract(old.Contract), api.DescribeContract(next.Contract)
		if from.Name != to.Name {
			fields = append(fields, fmt.Sprintf("%v %s -> %s", direction, cmp.Or(from.Name, from.Conformance), cmp.Or(to.Name, to.Conformance)))
		} else if !sameContract(old.Contract, next.Contract) {
			terms := changedFields("", reflect.ValueOf(from), reflect.ValueOf(to))
			fields = append(fields, fmt.Sprintf("%v (%s)", direction, strings.Join(terms, ", ")))
		}
	}
	if was.UPC != is.UPC {
		fields = append(fields, fmt.Sprintf("upc %v -> %v", was.UPC, is.UPC))
	}
	return fields
}
