package apiserver

import (
	"context"
	"encoding/json"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

const (
	captureBacklog = 1024            // cells between the back end and the client
	captureDrain   = 5 * time.Second // for the client to read the rest, once stopped
)

// capture sends a line for each cell until the request's body ends.
func (s *server) capture(w http.ResponseWriter, r *http.Request) {
	stream := http.NewResponseController(w)
	_ = stream.EnableFullDuplex() // every writer of an http.Server can
	capturer, err := s.fabric.Capturer()
	if err != nil {
		refuseAtOnce(w, r, err)
		return
	}
	tap, connection, err := parseTap(r, s.fabric.Plan().Config)
	if err != nil {
		refuseAtOnce(w, r, err)
		return
	}
	if !s.capturing.TryLock() {
		refuseAtOnce(w, r, refusef("another capture is running; there can be one at a time"))
		return
	}
	defer s.capturing.Unlock()

	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	_ = stream.SetWriteDeadline(time.Time{})
	bodyEnded := make(chan struct{})
	go func() {
		defer close(bodyEnded)
		_, _ = io.Copy(io.Discard, r.Body)
		stop()
	}()
	defer func() {
		_ = stream.SetReadDeadline(time.Now())
		<-bodyEnded
	}()

	var end api.CaptureEnd
	cells := make(chan hal.CapturedCell, captureBacklog)
	go func() {
		defer close(cells)
		defer context.AfterFunc(ctx, func() { _ = stream.SetWriteDeadline(time.Now().Add(captureDrain)) })()
		missed, err := capturer.Capture(ctx, tap, func(c hal.CapturedCell) error { cells <- c; return nil })
		if end.Missed = missed; err != nil {
			end.Error = err.Error()
		}
	}()
	w.Header().Set("Content-Type", "application/jsonl")
	lines, err := json.NewEncoder(w), stream.Flush()
	for c := range cells {
		if err == nil {
			err = lines.Encode(describeCaptured(&c, connection))
		}
		if err == nil && len(cells) == 0 {
			err = stream.Flush()
		}
		if err != nil {
			stop()
		}
	}
	_ = lines.Encode(api.CaptureEvent{End: &end}) // fails only if the client has gone
}

// parseTap also returns the connection, if one was named.
func parseTap(r *http.Request, cfg *config.Config) (tap hal.Tap, c *config.Connection, err error) {
	rate, err := strconv.ParseUint(r.URL.Query().Get("rate"), 10, 32)
	if tap.Rate = hal.CellRate(rate); err != nil || rate == 0 || tap.Rate > hal.MaxTapRate {
		return tap, nil, refusef("the rate runs from 1 to %d cells/s", hal.MaxTapRate)
	}
	selected, err := parseSelection(r)
	if err != nil {
		return tap, nil, err
	}
	name := r.URL.Query().Get("name")
	if (name == "") == (selected.At == "") {
		return tap, nil, refusef("name either a connection, or with at a port or an endpoint")
	}
	if c = connectionNamed(cfg, name); c != nil {
		ends := slices.Concat(c.Side(config.AToB), c.Side(config.BToA))
		if len(ends) > hal.MaxTapSpans {
			ends = ends[:1] // the root's cells are every leaf's
		}
		for _, end := range ends {
			tap.Spans = append(tap.Spans, tapSpan(end.Span))
		}
		return tap, c, nil
	}
	if name != "" {
		if selected, err = selectionAt(name); err != nil || selected.check(cfg) != nil {
			return tap, nil, refusef("there is no connection, port or endpoint %.80q", name)
		}
	}
	selected.Names = nil
	tap.Spans = []hal.Span{tapSpan(selected.span)}
	if selected.anyVPI {
		tap.Spans[0].LastVPI = hal.MaxVPI
	}
	return tap, nil, selected.check(cfg)
}

func tapSpan(span config.Span) hal.Span {
	if span.IsPath() {
		span.LastVCI = math.MaxUint16
	}
	return hal.Span{Port: span.Port, FirstVPI: span.VPI, LastVPI: span.VPI, FirstVCI: span.VCI, LastVCI: span.LastVCI}
}

func describeCaptured(captured *hal.CapturedCell, c *config.Connection) api.CaptureEvent {
	event := api.CaptureEvent{Time: captured.Time, Port: captured.Port, Sent: captured.Sent, Cell: captured.Octets[:]}
	if c == nil {
		return event
	}
	a, header := tapSpan(c.Ends[config.AToB].Span), cell.FromBare(captured.Octets)
	event.Side = config.BToA.Entrance()
	if captured.Port == a.Port && header.VPI == a.FirstVPI && a.FirstVCI <= header.VCI && header.VCI <= a.LastVCI {
		event.Side = config.AToB.Entrance()
	}
	return event
}
