package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"atmswitch/hal"
)

// firstStandIn is the first UDP port number for a line whose file gives it none.
const firstStandIn = 10001

// draft is the configuration so far.
type draft struct {
	node        string
	ports       []*port
	contracts   map[string]string // their keys, by name
	connections []*connection
	notes       []Note

	portNamed map[string]*port
	holders   map[hal.Endpoint]*connection
	channels  map[hal.Endpoint]*connection // any one inside each path
}

type port struct {
	name, local, remote, comment string
	shutdown                     bool
}

type connection struct {
	line   int
	a      hal.Endpoint
	b      []hal.Endpoint // one, unless multipoint
	oneWay bool
	tree   bool
	keys   []string // further ones, as "key: value"
}

func newDraft() *draft {
	return &draft{
		contracts: map[string]string{}, notes: []Note{}, portNamed: map[string]*port{},
		holders: map[hal.Endpoint]*connection{}, channels: map[hal.Endpoint]*connection{},
	}
}

func (d *draft) notef(line int, format string, args ...any) {
	d.notes = append(d.notes, Note{line, fmt.Sprintf(format, args...)})
}

// leaveOut notes text as not carried over, if there is a reason.
func (d *draft) leaveOut(line int, text string, reason error) {
	if reason != nil {
		d.notef(line, "%.120q is not carried over: %v", text, reason)
	}
}

var unfitForName = regexp.MustCompile(`[^\pL\pN_.-]+`)

// plainName makes a name that needs no care in an endpoint or a shell.
func plainName(text string) string {
	name := unfitForName.ReplaceAllString(text, "-")
	return strings.ToValidUTF8(name[:min(len(name), hal.MaxPortName)], "")
}

func (d *draft) addPort(p *port) {
	d.ports, d.portNamed[p.name] = append(d.ports, p), p
}

// standIn returns the port of a line that has no address of its own, as a UDP port on loopback.
func (d *draft) standIn(line int, name string) *port {
	if d.portNamed[name] == nil {
		local := firstStandIn + 2*len(d.ports)
		d.addPort(&port{name: name, local: fmt.Sprintf("127.0.0.1:%d", local), remote: fmt.Sprintf("127.0.0.1:%d", local+1)})
		d.notef(line, "the file gives port %s no address, so it is UDP port %d on loopback; put the real line in its place", name, local)
	}
	return d.portNamed[name]
}

// join adds a connection, or what it adds to an earlier one: the way back, or a leaf.
func (d *draft) join(c *connection) error {
	a, b := c.a, c.b[0]
	earlier := d.holders[a]
	switch {
	case a == b:
		return errors.New("both ends are the same")
	case a.IsPath() != b.IsPath():
		return errors.New("it joins a path to a channel")
	case earlier == nil || earlier.tree != c.tree:
	case c.tree && earlier.a == a && slices.Contains(earlier.b, b), !c.tree && earlier.a == a && earlier.b[0] == b:
		d.notef(c.line, "this repeats line %d, whose settings are kept", earlier.line)
		return nil
	case c.tree && earlier.a == a:
		if err := d.checkFree(b); err != nil {
			return err
		}
		earlier.b = append(earlier.b, b)
		d.hold(b, earlier)
		return nil
	case !c.tree && earlier.a == b:
		if !earlier.oneWay {
			d.notef(c.line, "this is the way back of line %d, whose settings are kept", earlier.line)
		}
		earlier.oneWay = false
		return nil
	}
	if err := cmp.Or(d.checkFree(a), d.checkFree(b)); err != nil {
		return err
	}
	d.hold(a, c)
	d.hold(b, c)
	d.connections = append(d.connections, c)
	return nil
}

func (d *draft) checkFree(e hal.Endpoint) error {
	if holder := cmp.Or(d.holders[e], d.holders[e.Path()], d.channels[e]); holder != nil {
		return fmt.Errorf("%v overlaps the connection of line %d, and an endpoint belongs to one connection in both directions", e, holder.line)
	}
	return nil
}

func (d *draft) hold(e hal.Endpoint, c *connection) {
	if d.holders[e] = c; !e.IsPath() {
		d.channels[e.Path()] = c
	}
}

// number parses a decimal number, whose leading zeros mean nothing.
func number(what, text string, least, most uint64) (uint64, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%s %.40q is not a number from %d to %d", what, text, least, most)
	}
	return n, nil
}

// endpoint parses a VPI, and a VCI if there is one.
func endpoint(port string, identifiers []string) (hal.Endpoint, error) {
	vpi, err := number("VPI", identifiers[0], 0, uint64(hal.MaxVPI))
	var vci uint64
	if err == nil && len(identifiers) > 1 {
		vci, err = number("VCI", identifiers[1], 1, math.MaxUint16)
	}
	return hal.Endpoint{Port: port, VPI: hal.VPI(vpi), VCI: hal.VCI(vci)}, err
}

var plainScalar = regexp.MustCompile(`^[A-Za-z][\w./-]*$`)

func scalar(text string) string {
	if plainScalar.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

func (d *draft) yaml(format string) string {
	var out strings.Builder
	say := func(format string, args ...any) { fmt.Fprintf(&out, format+"\n", args...) }
	say("# Imported from %s.", format)
	for _, note := range d.notes {
		say("# line %d: %s", note.Line, note.Message)
	}
	if d.node != "" {
		say("\nnode:\n  name: %s", scalar(d.node))
	}
	say("\nports:")
	for _, p := range d.ports {
		if p.comment != "" {
			say("  # %.200q", p.comment)
		}
		say("  %s:\n    udp: {local: %q, remote: %q}", scalar(p.name), p.local, p.remote)
		if p.shutdown {
			say("    shutdown: true")
		}
	}
	if len(d.contracts) > 0 {
		say("\ncontracts:")
	}
	for _, name := range slices.Sorted(maps.Keys(d.contracts)) {
		say("  %s: {%s}", name, d.contracts[name])
	}
	say("\nconnections:")
	for _, c := range d.connections {
		say("  %s: {%s}", scalar(c.a.String()), strings.Join(c.allKeys(), ", "))
	}
	return out.String()
}

func (c *connection) allKeys() []string {
	var far []string
	for _, e := range c.b {
		far = append(far, scalar(e.String()))
	}
	keys := []string{"a: " + scalar(c.a.String()), "b: " + far[0]}
	if c.tree {
		keys[1] = "leaves: [" + strings.Join(far, ", ") + "]"
	}
	if c.oneWay {
		keys = append(keys, "one_way: true")
	}
	return append(keys, c.keys...)
}
