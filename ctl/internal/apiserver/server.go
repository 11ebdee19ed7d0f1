// Package apiserver answers the requests of package api.
package apiserver

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"sync"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/fabric"
)

// Daemon is what the server needs beyond the fabric.
type Daemon interface {
	Node() api.Node

	// Apply's error is an *api.Error.
	Apply(dryRun bool) (api.Difference, error)
}

type server struct {
	daemon Daemon
	fabric *fabric.Fabric

	capturing sync.Mutex
}

// New returns the handler of every route.
func New(daemon Daemon, f *fabric.Fabric) http.Handler {
	s := &server{daemon: daemon, fabric: f}
	mux, selecting := newRoutes(), []string{"name", "at", "members", "offset", "limit"}
	mux.Handle("GET /v1/node", route(s.node))
	mux.Handle("GET /v1/ports", route(s.ports))
	mux.Handle("GET /v1/connections", route(s.connections), selecting...)
	mux.Handle("GET /v1/bearers", route(s.bearers), selecting...)
	mux.Handle("GET /v1/top", route(s.top), append(selecting, "interval")...)
	mux.Handle("POST /v1/apply", route(s.apply), "dry_run")
	mux.Handle("GET /v1/alarms", route(s.alarms), "name", "at", "alarm", "offset", "limit")
	mux.Handle("POST /v1/loopback", route(s.loopback))
	mux.Handle("POST /v1/capture", http.HandlerFunc(s.capture), "name", "at", "rate")
	mux.Handle("GET /v1/openapi.yaml", http.HandlerFunc(serveDescription))
	return mux
}

// route is a handler whose answer is sent as JSON. An *api.Error is the
// client's fault, and any other error is ours.
type route func(*http.Request) (any, error)

func (answer route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := answer(r)
	status := http.StatusOK
	if refusal, ok := errors.AsType[*api.Error](err); ok {
		status, body = http.StatusBadRequest, refusal
	} else if err != nil {
		status, body = http.StatusInternalServerError, api.Error{Message: err.Error()}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}

func refusef(format string, args ...any) error {
	return &api.Error{Message: fmt.Sprintf(format, args...)}
}

// parameter parses a query parameter into target, if it was given.
func parameter[T any](r *http.Request, name string, target *T, parse func(string) (T, error)) (err error) {
	if text := r.URL.Query().Get(name); text != "" {
		if *target, err = parse(text); err != nil {
			return refusef("%s %.80q is not understood", name, text)
		}
	}
	return nil
}

func (s *server) node(*http.Request) (any, error) { return s.daemon.Node(), nil }

func (s *server) apply(r *http.Request) (any, error) {
	// A dry run without a value must not become a real one.
	dryRun, err := strconv.ParseBool(r.URL.Query().Get("dry_run"))
	if err != nil && r.URL.Query().Has("dry_run") {
		return nil, refusef("dry_run is true or false")
	}
	return s.daemon.Apply(dryRun)
}
