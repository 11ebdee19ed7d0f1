package importer

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"atmswitch/hal"
)

// element is a JSON value that knows its line, and its key within an object.
type element struct {
	line      int
	key, text string
	members   []element
}

func (e element) get(key string) element {
	if i := slices.IndexFunc(e.members, func(member element) bool { return member.key == key }); i >= 0 {
		return e.members[i]
	}
	return element{}
}

func parseJSON(text string) (element, error) {
	// This also bounds the depth.
	if err, bad := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); bad {
		return element{}, fmt.Errorf("line %d: not valid JSON: %w", 1+strings.Count(text[:err.Offset], "\n"), err)
	}
	decoder, line, counted := json.NewDecoder(strings.NewReader(text)), 1, int64(0)
	decoder.UseNumber()
	next := func() json.Token {
		token, _ := decoder.Token() // the text is valid
		line += strings.Count(text[counted:decoder.InputOffset()], "\n")
		counted = decoder.InputOffset()
		return token
	}
	var parse func(key string) element
	parse = func(key string) element {
		token := next()
		e := element{line: line, key: key}
		e.text, _ = token.(string)
		if _, opens := token.(json.Delim); opens {
			for decoder.More() {
				if key = ""; token == json.Delim('{') {
					key, _ = next().(string)
				}
				e.members = append(e.members, parse(key))
			}
			next()
		}
		return e
	}
	return parse(""), nil
}

// readGNS3 reads the projects of GNS3 1 and 2, which differ in their keys for a
// node's type and name.
func readGNS3(d *draft, text string) error {
	project, err := parseJSON(text)
	if err != nil {
		return err
	}
	topology := project.get("topology")
	kindOf := func(node element) string { return cmp.Or(node.get("node_type").text, node.get("type").text) }
	nameOf := func(node element) string {
		return cmp.Or(node.get("name").text, node.get("properties").get("name").text)
	}
	var switches []element
	for _, node := range topology.get("nodes").members {
		if kind := kindOf(node); kind == "atm_switch" || kind == "ATMSwitch" {
			switches = append(switches, node)
		} else {
			d.notef(node.line, "node %.80q is not carried over: it is of type %.40q, not an ATM switch", nameOf(node), kind)
		}
	}
	for _, link := range topology.get("links").members {
		d.notef(link.line, "this link is not carried over: GNS3 chooses a link's UDP ports as it starts")
	}
	for i, node := range switches {
		prefix := "port"
		if len(switches) > 1 {
			prefix = fmt.Sprintf("%.12s-%d-port", plainName(nameOf(node)), i+1)
		}
		mappings := node.get("properties").get("mappings").members
		if len(mappings) == 0 {
			d.notef(node.line, "switch %.80q has no mappings", nameOf(node))
		}
		for _, mapping := range mappings {
			d.leaveOut(mapping.line, mapping.key+" = "+mapping.text, d.readMapping(prefix, mapping))
		}
	}
	return nil
}

func (d *draft) readMapping(prefix string, mapping element) error {
	var ends [2]hal.Endpoint
	for i, text := range []string{mapping.key, mapping.text} {
		fields := splitColons(text)
		if len(fields) < 2 || len(fields) > 3 {
			return errors.New("expected port:vpi or port:vpi:vci")
		}
		n, err := number("port", fields[0], 0, math.MaxUint16)
		if err != nil {
			return err
		}
		if ends[i], err = endpoint(fmt.Sprint(prefix, n), fields[1:]); err != nil {
			return err
		}
	}
	d.standIn(mapping.line, ends[0].Port)
	d.standIn(mapping.line, ends[1].Port)
	return d.join(&connection{line: mapping.line, a: ends[0], b: ends[1:]})
}
