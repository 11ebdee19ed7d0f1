// Package web is the daemon's TCP address: its TLS and passwords, and the status page.
//
// The page is HTML from the API's views, and all its state is in its URL. A small
// script fetches that URL again each second, and patches what has changed.
//
// Nothing is measured unless somebody looks. A request takes a new reading if the
// last is stale, and a rate is the difference of two readings. Browsers share
// readings and finished pages, and pages are made one at a time, within a share
// of the processor, so that no number of browsers can hold up a call.
package web

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"html/template"
	"net/http"
	"sync"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/apiserver"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/signalling"
)

var (
	//go:embed assets
	assets embed.FS
	//go:embed templates
	templates embed.FS
)

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

const (
	period   = 900 * time.Millisecond // for which a reading or a page is fresh; a little less than a browser waits
	warmUp   = 250 * time.Millisecond // between the first two readings
	maxPages = 64                     // that are kept for other browsers
)

// A page is a template of the same name, and what fills it.
type page struct {
	name, path, title string
	tab               string // the path of the tab that it lies under
	fill              func(*observer, query) (any, error)
}

// pages all lie side by side, so that relative links work behind a proxy's prefix too.
var pages = []page{
	{"overview", "", "Overview", "", (*observer).overview},
	{"ports", "ports", "Ports", "ports", (*observer).portList},
	{"connections", "connections", "Connections", "connections", (*observer).connectionList},
	{"connection", "connection", "Connection", "connections", (*observer).connection},
	{"calls", "calls", "Calls", "calls", (*observer).callList},
	{"call", "call", "Call", "calls", (*observer).call},
	{"links", "links", "Links", "links", (*observer).linkList},
	{"alarms", "alarms", "Alarms", "alarms", (*observer).alarmList},
}

// layouts are parsed when somebody first looks.
var layouts = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(formats).ParseFS(templates, "templates/*.html"))
})

type site struct {
	pacer    *pacer
	observer *observer // only in a turn of the pacer

	mu   sync.Mutex
	made map[pageKey]madePage
}

type pageKey struct {
	name string
	query
}

type madePage struct {
	html        []byte
	at          time.Time
	provisional bool // it lacks rates that a second reading would give
}

// Handler serves the status page, and leaves other paths to others.
func Handler(node func() api.Node, f *fabric.Fabric, runner *signalling.Runner, others http.Handler) http.Handler {
	s := &site{made: map[pageKey]madePage{}, observer: &observer{node: node, views: apiserver.Views{Fabric: f, Runner: runner}}}
	s.pacer = newPacer(s.observer.forget)
	mux := http.NewServeMux()
	mux.Handle("/", others)
	mux.Handle("GET /assets/{file}", guard(func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, assets, "assets/"+r.PathValue("file"))
	}))
	for _, p := range pages {
		pattern := "GET /" + p.path
		if p.path == "" {
			pattern += "{$}"
		}
		mux.Handle(pattern, guard(func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, p) }))
	}
	return mux
}

func guard(serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Add("Content-Security-Policy", contentPolicy) // beside any of web_config: a browser obeys both
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		serve(w, r)
	}
}

func (s *site) serve(w http.ResponseWriter, r *http.Request, p page) {
	q := parseQuery(r.URL.Query())
	made, err := s.get(r.Context(), p, q)
	if err == nil && made.provisional {
		if err = sleep(r.Context(), warmUp); err == nil {
			made, err = s.get(r.Context(), p, q)
		}
	}
	switch {
	case errors.Is(err, errCrowded) || r.Context().Err() != nil:
		w.Header().Set("Retry-After", "5")
		http.Error(w, "The status page is busy. Try again in a moment.", http.StatusServiceUnavailable)
	case err != nil:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	default:
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(made.html) // fails only if the browser has gone
	}
}

// get returns a fresh page, which may have been made for another browser.
func (s *site) get(ctx context.Context, p page, q query) (made madePage, err error) {
	key := pageKey{p.name, q}
	if made, fresh := s.recall(key); fresh {
		return made, nil
	}
	refusal := s.pacer.do(ctx, func() {
		var fresh bool
		if made, fresh = s.recall(key); fresh {
			return
		}
		if made, err = s.render(p, q); err == nil && !made.provisional {
			s.remember(key, made)
		}
	})
	return made, errors.Join(refusal, err)
}

func (s *site) recall(key pageKey) (madePage, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	made, found := s.made[key]
	return made, found && time.Since(made.at) < period
}

func (s *site) remember(key pageKey, made madePage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.made) >= maxPages {
		clear(s.made)
	}
	s.made[key] = made
}

// frame is what every template is given.
type frame struct {
	Title, Tab string
	Node       api.Node
	Alarms     int
	Query      query
	Body       any
}

func (s *site) render(p page, q query) (madePage, error) {
	o := s.observer
	if err := o.begin(); err != nil {
		return madePage{}, err
	}
	body, err := p.fill(o, q)
	if err != nil {
		return madePage{}, err
	}
	var html bytes.Buffer
	err = layouts().ExecuteTemplate(&html, p.name+".html", frame{p.title, p.tab, o.node(), o.alarmCount(), q, body})
	return madePage{html.Bytes(), time.Now(), o.provisional}, err
}
