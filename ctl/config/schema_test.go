package config

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
)

const everyKey = "testdata/every-key.yaml"

var compiledSchema = sync.OnceValue(func() *jsonschema.Schema {
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(Schema()))
	compiler := jsonschema.NewCompiler()
	if err != nil || compiler.AddResource("schema.json", document) != nil {
		panic("the schema is not JSON")
	}
	return compiler.MustCompile("schema.json")
})

func parse(t *testing.T, text string) *yaml.Node {
	t.Helper()
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		t.Fatal(err)
	}
	return document.Content[0]
}

func textOf(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

var decimalForm = regexp.MustCompile(`^[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?$`)

// asEditorsSee reads a node by the core schema of YAML 1.2, where 010 is ten and 5_000 is text.
func asEditorsSee(node *yaml.Node) any {
	switch {
	case node.Kind == yaml.AliasNode:
		return asEditorsSee(node.Alias)
	case node.Kind == yaml.SequenceNode:
		items := []any{}
		for _, item := range node.Content {
			items = append(items, asEditorsSee(item))
		}
		return items
	case node.Kind == yaml.MappingNode:
		pairs := map[string]any{}
		value{node: node}.eachPair(strings.TrimSpace, func(key, item value) { pairs[key.node.Value] = asEditorsSee(item.node) })
		return pairs
	case isNull(node):
		return nil
	case node.Tag == "!!bool":
		return strings.EqualFold(node.Value, "true")
	case node.Style == 0 && decimalForm.MatchString(node.Value):
		number, _ := strconv.ParseFloat(node.Value, 64)
		return number
	}
	return node.Value
}

func validate(root *yaml.Node) error { return compiledSchema().Validate(asEditorsSee(root)) }

// loadTree is Load for a file that is parsed already.
func loadTree(root *yaml.Node, watch func(*yaml.Node, []string)) error {
	l := newLoader(everyKey)
	l.watchRecord = watch
	l.readSections(value{loader: l, file: everyKey, node: root})
	_, err := l.finish()
	return err
}

// choices lists the schemas without anyOf or $ref that s stands for.
func choices(s *jsonschema.Schema) (plain []*jsonschema.Schema) {
	if s.Ref != nil {
		return choices(s.Ref)
	}
	for _, choice := range s.AnyOf {
		plain = append(plain, choices(choice)...)
	}
	if plain == nil {
		plain = append(plain, s)
	}
	return plain
}

// place is a value in a file, and the schema for it.
type place struct {
	path   string
	parent *yaml.Node
	index  int // in the parent's Content
	schema *jsonschema.Schema
}

// walk visits a collection, with the one of its schema's choices that fits it, and then all within.
func walk(node *yaml.Node, path string, s *jsonschema.Schema, visit func(collection *yaml.Node, fits *jsonschema.Schema, within []place)) {
	i := slices.IndexFunc(choices(s), func(choice *jsonschema.Schema) bool { return choice.Validate(asEditorsSee(node)) == nil })
	if node.Kind == yaml.ScalarNode || i < 0 {
		return
	}
	fits := choices(s)[i]
	var within []place
	for i := range node.Content {
		if node.Kind == yaml.SequenceNode {
			within = append(within, place{path + "[]", node, i, fits.Items.(*jsonschema.Schema)})
		} else if i%2 == 1 {
			key := node.Content[i-1].Value
			inner, isNamed := fits.AdditionalProperties.(*jsonschema.Schema)
			if !isNamed {
				inner = fits.Properties[key]
			}
			within = append(within, place{path + "/" + key, node, i, inner})
		}
	}
	visit(node, fits, within)
	for _, p := range within {
		walk(node.Content[p.index], p.path, p.schema, visit)
	}
}

func parseEveryKey(t *testing.T, watch func(*yaml.Node, []string)) *yaml.Node {
	root := parse(t, textOf(t, everyKey))
	if err := loadTree(root, watch); err != nil {
		t.Fatal(err)
	}
	if err := validate(root); err != nil {
		t.Fatal(err)
	}
	return root
}

func TestSchemaHasTheKeysOfTheParser(t *testing.T) {
	parsed := map[*yaml.Node][]string{}
	root := parseEveryKey(t, func(mapping *yaml.Node, keys []string) { parsed[mapping] = slices.Sorted(slices.Values(keys)) })
	tried := map[string][]string{} // the keys that the file has, by all that the mapping may have
	walk(root, "", compiledSchema(), func(node *yaml.Node, fits *jsonschema.Schema, within []place) {
		described := slices.Sorted(maps.Keys(fits.Properties))
		kind := strings.Join(described, " ")
		if slices.Contains(described, "T7b") {
			tried[kind] = described // timers are no record: the parser and the schema read one table
			return
		}
		if !slices.Equal(described, parsed[node]) {
			t.Errorf("%s:%d: the parser takes\n%q, and the schema\n%q", everyKey, node.Line, parsed[node], described)
		}
		for _, p := range within {
			tried[kind] = append(tried[kind], filepath.Base(p.path))
		}
	})

	var document any
	if err := json.Unmarshal(Schema(), &document); err != nil {
		t.Fatal(err)
	}
	eachRecord(document, func(properties map[string]any) {
		keys := slices.Sorted(maps.Keys(properties))
		for _, key := range keys {
			if !slices.Contains(tried[strings.Join(keys, " ")], key) {
				t.Errorf("%s lacks the key %s, of %q", everyKey, key, keys)
			}
			if properties[key].(map[string]any)["description"] == nil {
				t.Errorf("the key %s has no description", key)
			}
		}
	})
}

func eachRecord(part any, visit func(properties map[string]any)) {
	inner, _ := part.([]any)
	if object, isObject := part.(map[string]any); isObject {
		if properties, isRecord := object["properties"].(map[string]any); isRecord {
			visit(properties)
		}
		inner = slices.Collect(maps.Values(object))
	}
	for _, part := range inner {
		eachRecord(part, visit)
	}
}

func TestExamplesFitTheSchema(t *testing.T) {
	examples := map[string]string{}
	glob := func(patterns ...string) (files []string) {
		for _, pattern := range patterns {
			matches, _ := filepath.Glob("../../" + pattern)
			files = append(files, matches...)
		}
		return slices.DeleteFunc(files, func(file string) bool { return strings.Contains(file, "configs/monitoring/") })
	}
	for _, file := range glob("configs/*.yaml", "configs/*/*.yaml", "configs/*/*/*.yaml", "packaging/atmd.yaml") {
		examples[file] = textOf(t, file)
	}
	// The manual also shows a table of B-ISUP codes, and the files of Prometheus.
	foreign := regexp.MustCompile(`(?m)^(parameters|scrape_configs|tls_server_config|basic_auth_users):`)
	for _, file := range glob("README.md", "docs/*.md") {
		for i, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(textOf(t, file), -1) {
			if !foreign.MatchString(block[1]) {
				examples[file+", example "+strconv.Itoa(i+1)] = block[1]
			}
		}
	}
	if len(examples) < 25 {
		t.Errorf("found only %d examples", len(examples))
	}
	for name, text := range examples {
		if err := validate(parse(t, text)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSchemaRefusesMistakes(t *testing.T) {
	for _, text := range []string{
		"prots: {}",
		"ports: [west]",
		"ports: {west: {udp: {local: 1}}}",
		"ports: {west: {atm: {device: 0}, rate: oc4}}",
		"ports: {west: {atm: {device: 0}, traffic_class: {gold: 1}}}",
		"contracts: {c: {pcr: 5}}",
		"contracts: {c: {category: vbr}}",
		"contracts: {c: {category: cbr, pcr: '5,000'}}",
		"contracts: {c: {category: cbr, pcr: 5, cdvt: 250}}",
		"contracts: {c: {category: cbr, pcr: 5, cdvt: 2 days}}",
		"connections: {c: {a: west, b: east/1}}",
		"connections: {c: {a: west/1, b: east/1, shutdown: maybe}}",
		"signalling: {peers: {p: {point_code: 2, links: l, cics: 1-30}}}",
		"signalling: {peers: {p: {protocol: isup, point_code: 2, links: l, cics: 1-30, bearer: aal2}}}",
		"signalling: {timers: {T99: 1s}}",
	} {
		if root := parse(t, text); validate(root) == nil || loadTree(root, nil) == nil {
			t.Errorf("%s: the schema says %v, and the parser %v", text, validate(root), loadTree(root, nil))
		}
	}
}
