package signalling

import (
	"runtime"
	"slices"
	"strconv"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
)

// searchStride is how many calls a search looks at before messages have their turn.
const searchStride = 256

// Search lists, in order, the calls in a state that text points to: by part of a
// number or of a soft PVC's name, or by an ID, a peer, a port or an endpoint.
// Either may be empty. A call that begins or ends meanwhile may be listed or not.
func (r *Runner) Search(text, state string) []api.CallID {
	id, _ := strconv.ParseUint(text, 10, 64)
	place := selection{at: config.Span{Endpoint: hal.Endpoint{Port: strings.TrimSuffix(text, "/")}}, anyVPI: true}
	if span, err := config.ParseSpan(strings.TrimSuffix(text, "/")); err == nil {
		place = selection{at: span}
	}
	ids := r.scan(func(v *call.View) bool {
		return (state == "" || v.State.String() == state) && (v.ID == call.ID(id) ||
			strings.Contains(v.From, text) || strings.Contains(v.To, text) || strings.Contains(v.Permanent, text) ||
			v.A.Peer == text || v.B.Peer == text ||
			place.at.Port != "" && (place.covers(v.A.At) || place.covers(v.B.At) || place.coversVoice(v)))
	})
	slices.Sort(ids)
	return ids
}

// scan lets go of the lock as it goes, which the walk of a map allows.
func (r *Runner) scan(matches func(*call.View) bool) []api.CallID {
	r.mu.Lock()
	defer r.mu.Unlock()
	ids, seen := make([]api.CallID, 0, r.exchange.Counts().Calls), 0
	for v := range r.exchange.EachCall() {
		if matches(v) {
			ids = append(ids, api.CallID(v.ID))
		}
		if seen++; seen%searchStride == 0 {
			r.mu.Unlock()
			runtime.Gosched() // or this goroutine takes the lock again before a waiter wakes
			r.mu.Lock()
		}
	}
	return ids
}

// Find is Calls for some IDs, without a look at the other calls. It leaves out those that have ended.
func (r *Runner) Find(ids []api.CallID, describe func(*hal.Counters) *api.Counters) ([]api.Call, error) {
	views := make([]call.View, 0, len(ids))
	r.mu.Lock()
	for _, id := range ids {
		if v, err := r.exchange.Call(call.ID(id)); err == nil {
			views = append(views, v)
		}
	}
	views, counters, err := r.countCalls(views)
	r.mu.Unlock()
	return describeCalls(views, counters, describe), err
}
