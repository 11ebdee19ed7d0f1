package apiserver

import (
	_ "embed" // for the description
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// routes is a ServeMux that knows the query parameters of each route.
type routes struct {
	mux        *http.ServeMux
	parameters map[string][]string // by pattern
}

func newRoutes() routes { return routes{http.NewServeMux(), map[string][]string{}} }

func (t routes) ServeHTTP(w http.ResponseWriter, r *http.Request) { t.mux.ServeHTTP(w, r) }

// Handle adds a route that refuses all other parameters than these: a misspelt
// one must not widen what a command does.
func (t routes) Handle(pattern string, handler http.Handler, parameters ...string) {
	t.parameters[pattern] = parameters
	t.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		if err := checkQuery(r.URL.RawQuery, parameters); err != nil {
			refuseAtOnce(w, r, err)
			return
		}
		handler.ServeHTTP(w, r)
	})
}

func checkQuery(query string, known []string) error {
	values, err := url.ParseQuery(query)
	if err != nil {
		return refusef("the query is not understood: %v", err)
	}
	for name := range values {
		switch {
		case len(known) == 0:
			return refusef("parameter %.80q is unknown; this route takes none", name)
		case !slices.Contains(known, name):
			return refusef("parameter %.80q is unknown; this route takes %s", name, strings.Join(known, ", "))
		}
	}
	return nil
}

// refuseAtOnce does not wait for the end of the request's body, which a capture holds open.
func refuseAtOnce(w http.ResponseWriter, r *http.Request, err error) {
	stream := http.NewResponseController(w)
	_ = stream.EnableFullDuplex() // every writer of an http.Server can
	command(func(*http.Request) (any, error) { return nil, err }).ServeHTTP(w, r)
	_ = stream.Flush() // fails only if the client has gone
}

//go:embed openapi.yaml
var description []byte

func serveDescription(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write(description) // fails only if the client has gone
}
