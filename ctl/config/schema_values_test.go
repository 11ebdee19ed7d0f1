package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
)

// oddValues are spellings that one key or another takes. None has the form host:port, which would be looked up.
const oddValues = `[~, {}, [], 0, 0.0, "0", 1, 010, +40, "40", " 45 ", 5_000, 1.5, .5, 1e-7, 1E-7, true, False, "No", O-N, OFF, 2-100-5,
  1/16, 8 - 20, 8–20, 150%, 2X, 4x64, 24 timeslots, 250 µs, 250μS, 1.5MS, 20 sec, 2 min, 5000 cells/s, 6000cps, 10 Mbps, 1.544 Mb/s,
  64 KBit/s, OC-3, Stm 1, West / 7 / 40, west/7/40–41, 0200.0000.00Ab, 020000000002, 02-00-00-00-00-02, 2001-01-01, National_Spare]`

// trial puts other values in the places of every-key.yaml, and compares what the schema and the parser make of them.
type trial struct {
	*testing.T
	root *yaml.Node
}

// with changes a collection for as long as then runs.
func (t trial) with(collection *yaml.Node, change func(content []*yaml.Node) []*yaml.Node, then func()) {
	content := collection.Content
	collection.Content = change(slices.Clone(content))
	then()
	collection.Content = content
}

func (t trial) parserSays(p place, value *yaml.Node) (err error) {
	t.with(p.parent, func(c []*yaml.Node) []*yaml.Node { c[p.index] = value; return c }, func() { err = loadTree(t.root, nil) })
	return err
}

func (t trial) try(p place, value *yaml.Node) {
	if refusal := p.schema.Validate(asEditorsSee(value)); refusal != nil && t.parserSays(p, value) == nil {
		t.Errorf("%s: the parser takes %q, and the schema says: %v", p.path, value.Value, refusal)
	}
}

var (
	statedRange = regexp.MustCompile(`out of range; use (\d+) to (\d+)`)
	statedWords = regexp.MustCompile(`is unknown; (?:use|choose)(?: one of)? (.*)`)
)

func (t trial) compareRange(p place, s *jsonschema.Schema) {
	least, most := s.Minimum.RatString(), s.Maximum.RatString()
	stated := statedRange.FindStringSubmatch(fmt.Sprint(t.parserSays(p, parse(t.T, "99999999999"))))
	if stated != nil && (stated[1] != least || stated[2] != most) {
		t.Errorf("%s: the parser takes %s to %s, and the schema %s to %s", p.path, stated[1], stated[2], least, most)
	}
}

func (t trial) compareWords(p place, s *jsonschema.Schema) {
	for _, word := range s.Enum.Values {
		if err := t.parserSays(p, parse(t.T, fmt.Sprint(word))); strings.Contains(fmt.Sprint(err), fmt.Sprintf(`"%v" is unknown`, word)) {
			t.Errorf("%s: the schema offers %v, and the parser says: %v", p.path, word, err)
		}
		t.try(p, parse(t.T, strings.ToUpper(strings.ReplaceAll(fmt.Sprint(word), "-", "_"))))
	}
	stated := statedWords.FindStringSubmatch(fmt.Sprint(t.parserSays(p, parse(t.T, "'%%%%%%%%'"))))
	if stated != nil {
		for _, word := range strings.FieldsFunc(stated[1], func(r rune) bool { return r == ',' || r == ' ' }) {
			t.try(p, parse(t.T, word))
		}
	}
}

// compareKeys respells and removes each key of a mapping, and adds one.
func (t trial) compareKeys(mapping *yaml.Node, fits *jsonschema.Schema) {
	compare := func(what string) func() {
		return func() {
			if refusal := fits.Validate(asEditorsSee(mapping)); refusal != nil && loadTree(t.root, nil) == nil {
				t.Errorf("%s:%d: the parser takes it %s, and the schema says: %v", everyKey, mapping.Line, what, refusal)
			}
		}
	}
	for i := 0; i < len(mapping.Content); i += 2 {
		key := mapping.Content[i].Value
		t.with(mapping, func(c []*yaml.Node) []*yaml.Node { return slices.Delete(c, i, i+2) }, compare("without "+key))
		t.with(mapping, func(c []*yaml.Node) []*yaml.Node { c[i] = parse(t.T, strings.ToUpper(key)); return c }, compare("in capitals"))
	}
	t.with(mapping, func(c []*yaml.Node) []*yaml.Node { return append(c, parse(t.T, "X-own"), parse(t.T, "[1]")) }, compare("with X-own"))
}

func TestSchemaTakesWhatTheParserDoes(t *testing.T) {
	tr, odd := trial{t, parseEveryKey(t, nil)}, parse(t, oddValues).Content
	walk(tr.root, "", compiledSchema(), func(collection *yaml.Node, fits *jsonschema.Schema, within []place) {
		if collection.Kind == yaml.MappingNode {
			tr.compareKeys(collection, fits)
		}
		for _, p := range within {
			given := collection.Content[p.index]
			tr.try(p, &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{given}})
			for _, value := range odd {
				tr.try(p, value)
			}
			for _, choice := range choices(p.schema) {
				if choice.Minimum != nil {
					tr.compareRange(p, choice)
				} else if choice.Enum != nil {
					tr.compareWords(p, choice)
				}
			}
		}
	})
}
