package apiserver_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"atmswitch/ctl/internal/apiserver"
	"atmswitch/internal/lab/testbed"
)

func loadDescription(t *testing.T) *openapi3.T {
	document, err := openapi3.NewLoader().LoadFromFile(descriptionFile)
	must(t, err)
	must(t, document.Validate(t.Context()))
	return document
}

// operationsOf lists operations by the pattern that a ServeMux has for them.
func operationsOf(document *openapi3.T) map[string]*openapi3.Operation {
	operations := map[string]*openapi3.Operation{}
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			operations[method+" "+path] = operation
		}
	}
	return operations
}

func queryOf(operation *openapi3.Operation) (names []string) {
	for _, parameter := range operation.Parameters {
		if parameter.Value.In == openapi3.ParameterInQuery {
			names = append(names, parameter.Value.Name)
		}
	}
	slices.Sort(names)
	return names
}

func TestRoutesAreThoseDescribed(t *testing.T) {
	described := operationsOf(loadDescription(t))
	for pattern, parameters := range apiserver.Routes() {
		if described[pattern] == nil {
			t.Errorf("%s lacks %s", descriptionFile, pattern)
		} else if got := queryOf(described[pattern]); !slices.Equal(got, slices.Sorted(slices.Values(parameters))) {
			t.Errorf("%s takes %q, and is described with %q", pattern, parameters, got)
		}
		delete(described, pattern)
	}
	for pattern := range described {
		t.Errorf("%s is described, and not served", pattern)
	}
}

// witness sends requests to real daemons, and holds both them and their answers to the description.
type witness struct {
	*testing.T
	patterns   *http.ServeMux
	operations map[string]*openapi3.Operation
	unproven   map[string]bool // the operations that have not succeeded yet, and each of their parameters
}

func newWitness(t *testing.T) *witness {
	document := loadDescription(t)
	for _, schema := range document.Components.Schemas {
		schema.Value.AdditionalProperties.Has = new(false) // later versions may add keys, but not this one
	}
	w := &witness{t, http.NewServeMux(), operationsOf(document), map[string]bool{}}
	for pattern, operation := range w.operations {
		w.patterns.Handle(pattern, http.NotFoundHandler())
		w.unproven[pattern] = true
		for _, name := range queryOf(operation) {
			w.unproven[pattern+"?"+name] = true
		}
	}
	return w
}

func (w *witness) expectAllProven() {
	if len(w.unproven) > 0 {
		w.Errorf("no request succeeded for %q", slices.Sorted(maps.Keys(w.unproven)))
	}
}

// reply is an answer whose body is still to be read.
type reply struct {
	*witness
	line   string
	body   *bufio.Reader
	schema *openapi3.Schema
}

// open sends a line such as "GET /v1/node", and insists on a status.
func (w *witness) open(node *testbed.Node, status int, line string, body io.Reader) reply {
	w.Helper()
	method, target, _ := strings.Cut(line, " ")
	ctx, cancel := context.WithTimeout(w.Context(), testbed.Patience)
	w.Cleanup(cancel)
	request, err := http.NewRequestWithContext(ctx, method, "http://atmd"+target, body)
	must(w.T, err)
	dial := func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", node.Socket) }
	response, err := (&http.Transport{DialContext: dial, DisableKeepAlives: true}).RoundTrip(request)
	must(w.T, err)
	if response.StatusCode != status {
		text, _ := io.ReadAll(response.Body)
		w.Fatalf("%s: %s, want %d: %s", line, response.Status, status, text)
	}
	_, pattern := w.patterns.Handler(request)
	described := w.operations[pattern].Responses.Default()
	if status == http.StatusOK {
		described = w.operations[pattern].Responses.Status(status)
		delete(w.unproven, pattern)
		for name := range request.URL.Query() {
			delete(w.unproven, pattern+"?"+name)
		}
	}
	content := described.Value.Content[response.Header.Get("Content-Type")]
	if content == nil {
		w.Fatalf("%s: an answer of type %q is not described", line, response.Header.Get("Content-Type"))
	}
	return reply{w, line, bufio.NewReader(response.Body), content.Schema.Value}
}

// next reads and validates a line of JSON.
func (r reply) next() string {
	r.Helper()
	text, err := r.body.ReadString('\n')
	must(r.T, err)
	r.validate(r.line, r.schema, text)
	return text
}

func (w *witness) validate(what string, schema *openapi3.Schema, text string) {
	w.Helper()
	var value any
	must(w.T, json.Unmarshal([]byte(text), &value))
	if err := schema.VisitJSON(value, openapi3.EnableFormatValidation()); err != nil {
		w.Errorf("%s: %s%v", what, text, err)
	}
}

// ask sends a request that should succeed, written as its line and any body, and looks for texts in the answer.
func (w *witness) ask(node *testbed.Node, request string, want ...string) string {
	w.Helper()
	line, body := request, ""
	if i := strings.Index(request, " {"); i >= 0 {
		line, body = request[:i], request[i:]
	}
	answer := w.open(node, http.StatusOK, line, strings.NewReader(body)).next()
	method, target, _ := strings.Cut(line, " ")
	probe, err := http.NewRequest(method, target, nil)
	must(w.T, err)
	_, pattern := w.patterns.Handler(probe)
	if described := w.operations[pattern].RequestBody; (described != nil) != (body != "") {
		w.Errorf("%s: its body is not as described", request)
	} else if described != nil {
		w.validate(line, described.Value.Content["application/json"].Schema.Value, body)
	}
	w.expect(request, answer, want...)
	return answer
}

// refused sends a request that should fail for a reason.
func (w *witness) refused(node *testbed.Node, line, reason string) {
	w.Helper()
	w.expect(line, w.open(node, http.StatusBadRequest, line, nil).next(), reason)
}

func (w *witness) expect(request, answer string, want ...string) {
	w.Helper()
	for _, text := range want {
		if !strings.Contains(answer, text) {
			w.Errorf("%s: the answer lacks %s: %s", request, text, answer)
		}
	}
}

// place returns the start of the requests about a new call.
func (w *witness) place(node *testbed.Node, order string, want ...string) string {
	w.Helper()
	var call struct{ ID int }
	must(w.T, json.Unmarshal([]byte(w.ask(node, "POST /v1/calls "+order, want...)), &call))
	return fmt.Sprintf("POST /v1/calls/%d/", call.ID)
}
