package web

import (
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/apiserver"
)

const (
	// A reading is kept at least this many times as long as it took, which leaves
	// most of the pacer's share to searches, however large the tables are.
	readingRest = 30

	// longestInterval is the most time that a rate is the mean of, unless a reading's rest is longer.
	longestInterval = 90 * time.Second

	maxWatched = 64 // connections and calls that have a history
)

// observer holds the readings that pages are made from. One goroutine at a time may use it.
type observer struct {
	node  func() api.Node
	views apiserver.Views
	readings

	provisional bool // the page in hand has used a first reading, which gives no rate
}

type readings struct {
	ports       reading[[]portRow]
	alarms      reading[api.AlarmPage]
	survey      reading[*apiserver.Survey]
	portHistory map[string]*history
	watched     map[string]*history
}

// reading is something that is costly to learn.
type reading[T any] struct {
	value T
	at    time.Time
	keep  time.Duration
}

// refresh reads again if the value is stale.
func (r *reading[T]) refresh(read func() (T, error)) error {
	started := time.Now()
	if started.Sub(r.at) < r.keep {
		return nil
	}
	value, err := read()
	if err == nil {
		*r = reading[T]{value, started, max(period, readingRest*time.Since(started))}
	}
	return err
}

// forget frees what a switch that nobody looks at has no use for.
func (o *observer) forget() { o.readings = readings{} }

// begin takes the readings that every page needs or keeps going.
func (o *observer) begin() error {
	o.provisional = false
	if err := o.ports.refresh(o.readPorts); err != nil {
		return err
	}
	return o.alarms.refresh(o.views.Alarms)
}

func (o *observer) alarmCount() (count int) {
	for _, n := range o.alarms.value.Counts {
		count += n
	}
	return count
}

// surveyed returns the traffic of every connection.
func (o *observer) surveyed() (*apiserver.Survey, error) {
	r := &o.survey
	if time.Since(r.at) > longestInterval+r.keep || o.node().AppliedAt.After(r.at) {
		*r = reading[*apiserver.Survey]{}
	}
	if err := r.refresh(func() (*apiserver.Survey, error) { return o.views.Survey(r.value) }); err != nil {
		return nil, err
	}
	if r.value.Seconds == 0 {
		r.keep, o.provisional = warmUp, true
	}
	return r.value, nil
}

// watch adds to the history of a connection or a call, in place of the one that has gone longest unseen.
func (o *observer) watch(key string, flows ...api.Flow) *history {
	if o.watched == nil {
		o.watched = map[string]*history{}
	}
	h := o.watched[key]
	if h == nil {
		if len(o.watched) == maxWatched {
			delete(o.watched, stalest(o.watched))
		}
		h = &history{span: plotSpan}
		o.watched[key] = h
	}
	var now [2]counts
	for d, flow := range flows {
		if c := flow.Counters; c != nil {
			now[d] = counts{c.Received.Total, c.Tagged, c.Discarded.Total}
		}
	}
	h.add(time.Now(), now)
	o.provisional = o.provisional || len(h.intervals) == 0
	return h
}

func stalest(histories map[string]*history) (key string) {
	for candidate, h := range histories {
		if key == "" || h.at.Before(histories[key].at) {
			key = candidate
		}
	}
	return key
}
