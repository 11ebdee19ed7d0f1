package apiserver

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/signalling"
	"atmswitch/internal/wire/q2931"
)

// Bounds on a request about calls.
const (
	maxOrderSize = 16 << 10 // octets
	maxCallIDs   = 256
)

var maintenance = []api.Maintenance{api.Block, api.Unblock, api.Reset}

// WithSignalling adds the routes of calls, links, paths and timers to those of New.
func WithSignalling(others http.Handler, runner *signalling.Runner) http.Handler {
	s, mux := exchangeServer{runner}, newRoutes()
	mux.mux.Handle("/", others)
	mux.Handle("GET /v1/calls", command(s.calls), "id", "from", "to", "peer", "at", "state", "after", "limit")
	mux.Handle("POST /v1/calls", command(s.place))
	s.routeCallVerbs(mux)
	mux.Handle("GET /v1/links", listing(runner.Links))
	mux.Handle("GET /v1/paths", listing(runner.Paths))
	mux.Handle("GET /v1/timers", listing(runner.Timers))
	for _, action := range maintenance {
		mux.Handle("POST /v1/paths/"+string(action), withOrder(func(r *http.Request, target api.Target) ([]api.Path, error) {
			return runner.Maintain(r.Context(), action, target)
		}))
	}
	mux.Handle("POST /v1/paths/verify", withOrder(func(r *http.Request, target api.Target) ([]api.PathCheck, error) {
		return runner.Verify(r.Context(), target)
	}))
	mux.Handle("GET /v1/trace", http.HandlerFunc(s.trace), "link")
	s.routeNarrowband(mux)
	return mux
}

type exchangeServer struct{ runner *signalling.Runner }

// listing answers with an array, also when there is nothing in it.
func listing[T any](list func() []T) route {
	return func(*http.Request) (any, error) { return append([]T{}, list()...), nil }
}

// command is a route whose every error is a refusal.
func command[T any](run func(*http.Request) (T, error)) route {
	return func(r *http.Request) (any, error) {
		answer, err := run(r)
		if err != nil {
			return nil, refusef("%v", err)
		}
		return answer, nil
	}
}

// readOrder refuses unknown keys: a misspelt one must not widen what a command does.
func readOrder(r *http.Request, order any) error {
	body := json.NewDecoder(http.MaxBytesReader(nil, r.Body, maxOrderSize))
	body.DisallowUnknownFields()
	if err := body.Decode(order); err != nil {
		return refusef("the request's body is not understood: %v", err)
	}
	return nil
}

func parseCallID(text string) (api.CallID, error) {
	id, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, refusef("%.80q is not the ID of a call", text)
	}
	return api.CallID(id), nil
}

func (s exchangeServer) calls(r *http.Request) (page api.CallPage, err error) {
	values := r.URL.Query()
	query := api.CallQuery{From: values.Get("from"), To: values.Get("to"), Peer: values.Get("peer"), At: values.Get("at"), State: values.Get("state")}
	for _, text := range values["id"] {
		id, err := parseCallID(text)
		if err != nil {
			return page, err
		}
		query.IDs = append(query.IDs, id)
	}
	if err := cmp.Or(parameter(r, "after", &query.After, parseCallID), parameter(r, "limit", &query.Limit, strconv.Atoi)); err != nil {
		return page, err
	}
	if query.Limit < 0 || query.Limit > api.MaxLimit || len(query.IDs) > maxCallIDs {
		return page, refusef("limit runs from 1 to %d, and at most %d IDs may be named", api.MaxLimit, maxCallIDs)
	}
	query.Limit = cmp.Or(query.Limit, api.MaxLimit)
	return s.runner.Calls(query, describeCounters)
}

func (s exchangeServer) place(r *http.Request) (api.Call, error) {
	var order api.CallOrder
	if err := readOrder(r, &order); err != nil {
		return api.Call{}, err
	}
	return s.runner.Place(r.Context(), order)
}

// onCall adds the route of a verb that changes a call.
func (t routes) onCall(verb string, run func(*http.Request, api.CallID) (api.Call, error), parameters ...string) {
	t.Handle("POST /v1/calls/{id}/"+verb, command(func(r *http.Request) (api.Call, error) {
		id, err := parseCallID(r.PathValue("id"))
		if err != nil {
			return api.Call{}, err
		}
		return run(r, id)
	}), parameters...)
}

func (s exchangeServer) routeCallVerbs(mux routes) {
	for verb, run := range map[string]func(api.CallID) (api.Call, error){
		"answer": s.runner.Answer, "suspend": s.runner.Suspend, "resume": s.runner.Resume, "assist": s.runner.ForwardTransfer,
	} {
		mux.onCall(verb, func(_ *http.Request, id api.CallID) (api.Call, error) { return run(id) })
	}
	mux.onCall("modify", func(r *http.Request, id api.CallID) (api.Call, error) {
		var order api.Modification
		if err := readOrder(r, &order); err != nil {
			return api.Call{}, err
		}
		return s.runner.Modify(r.Context(), id, order)
	})
	mux.onCall("echo", func(r *http.Request, id api.CallID) (api.Call, error) {
		return s.runner.ControlEcho(id, r.URL.Query().Get("indicators"))
	}, "indicators")
	mux.onCall("dial", s.dial, "digits", "complete")
	mux.onCall("release", s.release, "cause", "parameter")
}

func (s exchangeServer) dial(r *http.Request, id api.CallID) (api.Call, error) {
	var complete bool
	if err := parameter(r, "complete", &complete, strconv.ParseBool); err != nil {
		return api.Call{}, err
	}
	return s.runner.Dial(id, r.URL.Query().Get("digits"), complete)
}

func (s exchangeServer) release(r *http.Request, id api.CallID) (api.Call, error) {
	cause := int(call.NormalClearing)
	if err := parameter(r, "cause", &cause, strconv.Atoi); err != nil {
		return api.Call{}, err
	}
	if cause < 1 || cause > 127 {
		return api.Call{}, refusef("cause %d is outside 1 to 127", cause)
	}
	return s.runner.Release(id, q2931.CauseValue(cause), r.URL.Query()["parameter"]...)
}

// trace sends a line for each message. Its header leaves once the tap is in
// place, so a client that has it misses nothing.
func (s exchangeServer) trace(w http.ResponseWriter, r *http.Request) {
	trace, err := s.runner.Trace(r.URL.Query().Get("link"))
	if err != nil {
		refuseAtOnce(w, r, err)
		return
	}
	defer trace.Close()
	w.Header().Set("Content-Type", "application/jsonl")
	stream, lines := http.NewResponseController(w), json.NewEncoder(w)
	for err = stream.SetWriteDeadline(time.Time{}); err == nil; {
		if !trace.Waiting() && stream.Flush() != nil {
			return
		}
		message, ok := trace.Next(r.Context())
		if !ok {
			return
		}
		err = lines.Encode(message)
	}
}
