package apiserver

import (
	"net/http"
	"strconv"

	"atmswitch/ctl/api"
)

// routeNarrowband adds the routes of ISUP, BICC and ALCAP.
func (s exchangeServer) routeNarrowband(mux routes) {
	mux.onCall("codec", func(r *http.Request, id api.CallID) (api.Call, error) {
		return s.runner.ModifyCodec(r.Context(), id, r.URL.Query().Get("codec"))
	}, "codec")
	mux.onCall("negotiate", func(r *http.Request, id api.CallID) (api.Call, error) {
		return s.runner.NegotiateCodec(r.Context(), id, r.URL.Query()["codec"])
	}, "codec")
	mux.onCall("redirect", func(r *http.Request, id api.CallID) (api.Call, error) {
		return s.runner.Redirect(r.Context(), id, r.URL.Query().Get("side"))
	}, "side")
	mux.onCall("signal", func(r *http.Request, id api.CallID) (api.Call, error) {
		var signal api.Signal
		if err := readOrder(r, &signal); err != nil {
			return api.Call{}, err
		}
		return s.runner.Signal(r.Context(), id, signal)
	})

	mux.Handle("GET /v1/circuits", listing(s.runner.Circuits))
	mux.Handle("GET /v1/aal2-paths", listing(s.runner.AAL2Paths))
	mux.Handle("GET /v1/call-bearers", listing(s.runner.CallBearers))
	for _, action := range maintenance {
		mux.Handle("POST /v1/circuits/"+string(action), withOrder(func(r *http.Request, group api.CircuitGroup) ([]api.Circuits, error) {
			return s.runner.MaintainCircuits(r.Context(), action, group)
		}))
		mux.Handle("POST /v1/aal2-paths/"+string(action), withOrder(func(r *http.Request, target api.AAL2Target) ([]api.ALCAPPath, error) {
			return s.runner.MaintainAAL2(r.Context(), action, target)
		}))
	}
	mux.Handle("POST /v1/circuits/query", withOrder(func(r *http.Request, group api.CircuitGroup) ([]api.CircuitState, error) {
		return s.runner.QueryCircuits(r.Context(), group)
	}))
	mux.Handle("POST /v1/call-bearers/release", command(func(r *http.Request) (int, error) {
		var id uint64
		if err := parameter(r, "id", &id, func(text string) (uint64, error) { return strconv.ParseUint(text, 10, 64) }); err != nil {
			return 0, err
		}
		return s.runner.ReleaseIdleBearers(id)
	}), "id")
}

// withOrder is a command whose request has a body.
func withOrder[Order, Answer any](run func(*http.Request, Order) (Answer, error)) route {
	return command(func(r *http.Request) (none Answer, _ error) {
		var order Order
		if err := readOrder(r, &order); err != nil {
			return none, err
		}
		return run(r, order)
	})
}
