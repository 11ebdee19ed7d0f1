package apiserver_test

import (
	"bytes"
	"cmp"
	"encoding"
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"atmswitch/ctl/api"
)

const descriptionFile = "openapi.yaml"

var update = flag.Bool("update", false, "write the schemas of "+descriptionFile+" from package api")

// orders are the bodies of requests, in which the daemon refuses unknown keys.
var orders = []any{api.AAL2Target{}, api.CallOrder{}, api.CircuitGroup{}, api.LoopbackOrder{}, api.Modification{}, api.Signal{}, api.Target{}}

func TestSchemasAreThoseOfTheTypes(t *testing.T) {
	w := schemaWriter{comments: readComments(t, "../../api", "../../config"), schemas: map[string]*schema{}}
	for _, order := range orders {
		w.of(reflect.TypeOf(order))
		w.schemas[reflect.TypeOf(order).Name()].AdditionalProperties = false
	}
	for _, answer := range []any{api.Error{}, api.CaptureEvent{}, api.TracedMessage{}} {
		w.of(reflect.TypeOf(answer))
	}
	for method := range reflect.TypeFor[*api.Client]().Methods() {
		if answer := method.Type.Out(0); answer.Kind() != reflect.Pointer { // which is a stream
			w.of(answer)
		}
	}

	const heading = "\n  schemas:\n"
	committed, err := os.ReadFile(descriptionFile)
	must(t, err)
	head, _, _ := strings.Cut(string(committed), heading)
	var schemas bytes.Buffer
	encoder := yaml.NewEncoder(&schemas)
	encoder.SetIndent(2)
	must(t, encoder.Encode(w.schemas))
	want := head + heading
	for line := range strings.Lines(schemas.String()) {
		want += "    " + line
	}
	if *update {
		must(t, os.WriteFile(descriptionFile, []byte(want), 0o644))
	} else if want != string(committed) {
		t.Errorf("%s differs from package api; run go test ./ctl/internal/apiserver -run Schemas -update", descriptionFile)
	}
}

type schema struct {
	Ref                  string     `yaml:"$ref,omitempty"`
	AllOf                []*schema  `yaml:"allOf,omitempty"`
	Type                 string     `yaml:"type,omitempty"`
	Format               string     `yaml:"format,omitempty"`
	Minimum              *int       `yaml:"minimum,omitempty"`
	Items                *schema    `yaml:"items,omitempty"`
	Description          string     `yaml:"description,omitempty"`
	Required             []string   `yaml:"required,omitempty,flow"`
	AdditionalProperties any        `yaml:"additionalProperties,omitempty"`
	Properties           *yaml.Node `yaml:"properties,omitempty"` // in the order of the fields
}

// schemaWriter says what encoding/json makes of types.
type schemaWriter struct {
	comments map[string]string // by package.Type and package.Type.Field
	schemas  map[string]*schema
}

func (w schemaWriter) of(t reflect.Type) *schema {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return w.of(t.Elem())
	case t == reflect.TypeFor[time.Time]():
		return &schema{Type: "string", Format: "date-time"}
	case t == reflect.TypeFor[[]byte]():
		return &schema{Type: "string", Format: "byte"}
	case kind == reflect.String || t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return &schema{Type: "string"}
	case kind == reflect.Bool:
		return &schema{Type: "boolean"}
	case kind == reflect.Float64:
		return &schema{Type: "number"}
	case reflect.Zero(t).CanInt():
		return &schema{Type: "integer", Format: "int64"}
	case reflect.Zero(t).CanUint():
		return &schema{Type: "integer", Format: "int64", Minimum: new(0)}
	case kind == reflect.Slice:
		return &schema{Type: "array", Items: w.of(t.Elem())}
	case kind == reflect.Map:
		return &schema{Type: "object", AdditionalProperties: w.of(t.Elem())}
	}
	if w.schemas[t.Name()] == nil {
		object := &schema{Type: "object", Description: w.comments[t.String()], Properties: &yaml.Node{Kind: yaml.MappingNode}}
		w.schemas[t.Name()] = object
		w.addFields(object, t)
	}
	return &schema{Ref: "#/components/schemas/" + t.Name()}
}

func (w schemaWriter) addFields(object *schema, t reflect.Type) {
	for field := range t.Fields() {
		name, option, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous && name == "" {
			w.addFields(object, field.Type)
			continue
		}
		if option == "" {
			object.Required = append(object.Required, name)
		}
		property, comment := w.of(field.Type), w.comments[t.String()+"."+field.Name]
		if property.Ref != "" && comment != "" { // nothing may stand beside a reference
			property = &schema{AllOf: []*schema{property}}
		}
		property.Description = comment
		var key, value yaml.Node
		if err := cmp.Or(key.Encode(name), value.Encode(property)); err != nil {
			panic(err)
		}
		value.Style = yaml.FlowStyle
		object.Properties.Content = append(object.Properties.Content, &key, &value)
	}
}

// readComments returns the comments above types, and those beside their fields.
func readComments(t *testing.T, folders ...string) map[string]string {
	comments := map[string]string{}
	oneLine := func(c *ast.CommentGroup) string { return strings.Join(strings.Fields(c.Text()), " ") }
	for _, folder := range folders {
		names, err := filepath.Glob(folder + "/*.go")
		must(t, err)
		for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ParseComments)
			must(t, err)
			var declaration *ast.GenDecl
			var typeName string
			for node := range ast.Preorder(file) {
				switch node := node.(type) {
				case *ast.GenDecl:
					declaration = node
				case *ast.TypeSpec:
					typeName = file.Name.Name + "." + node.Name.Name
					comments[typeName] = oneLine(declaration.Doc)
				case *ast.Field:
					if node.Tag != nil && len(node.Names) == 1 {
						comments[typeName+"."+node.Names[0].Name] = oneLine(node.Comment)
					}
				}
			}
		}
	}
	return comments
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
