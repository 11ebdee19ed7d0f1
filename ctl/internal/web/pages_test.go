package web_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/html"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/cell"
)

// The model's clock stands still, so a policed connection passes its first cell and no other.
const edge = daemontest.Ports + `contracts:
  Gold: {category: rt-vbr, conformance: vbr.1, pcr: 2000, scr: 1000, mbs: 1, cdvt: 1us}
  tenth: {category: cbr, pcr: 35321}
connections:
  quiet: {a: west/1, b: east/1}
  homes: {a: west/8/32-151, b: east/9/1032-1151, contract: Gold}
  Busy: {a: west/0/40, b: east/0/40}
  tv: {a: west/0/50, leaves: [east/0/51, east/0/52]}
signalling:
  subscribers: {1001: {at: west/20}, 2002: {at: east/21}, 3003: {at: east/22, answer: manual}}
`

type site struct {
	*testing.T
	*daemontest.Daemon
	backend *model.Switch
}

func startSite(t *testing.T, text string) site {
	t.Parallel()
	backend := model.New()
	return site{t, daemontest.Start(t, backend, text), backend}
}

func (s site) send(port string, vpi hal.VPI, vci hal.VCI, cells int) {
	for range cells {
		s.backend.Receive(port, cell.Cell{VPI: vpi, VCI: vci})
	}
}

// text is the words of a page's main part.
func (s site) text(path string) string {
	page, err := html.Parse(strings.NewReader(s.Get(path)))
	must(s.T, err)
	var words []string
	for element := range page.Descendants() {
		if element.Type != html.ElementNode || element.Data != "main" {
			continue
		}
		for node := range element.Descendants() {
			if node.Type == html.TextNode {
				words = append(words, strings.Fields(node.Data)...)
			}
		}
	}
	return strings.Join(words, " ")
}

// await waits for a page to have some phrases, in order.
func (s site) await(path string, phrases ...string) {
	s.Helper()
	var text string
	if testbed.Await(s.Context(), "the page", func() (bool, error) {
		text = s.text(path)
		rest, found := text, true
		for i := 0; found && i < len(phrases); i++ {
			_, rest, found = strings.Cut(rest, phrases[i])
		}
		return found, nil
	}) != nil {
		s.Fatalf("%s lacks %q:\n%s", path, phrases, text)
	}
}

func TestWorstViolatorsComeFirst(t *testing.T) {
	s := startSite(t, edge)
	s.send("west", 8, 100, 4)
	s.send("east", 9, 1140, 30)
	s.send("west", 0, 40, 500)
	s.await("/connections", "homes west/8/140 – east/9/1140", " 29 homes west/8/100", " 3 quiet", "1–50 of 123")
	s.await("/connections?order=configured", "quiet", "west/8/32 ", "west/8/33 ")
	s.await("/connection?at=east/9/1140", "homes", "east/9/1140 → west/8/140", "PCR 2,000 SCR 1,000", "Received 30 Forwarded 1", "Discarded 29")

	// What breaks its contract now outranks what did, and is not the busiest.
	stop := s.stream(func() { s.send("west", 0, 40, 3); s.send("west", 8, 33, 1) })
	defer stop()
	s.send("east", 9, 1140, 100_000)
	s.await("/connections", "ever homes west/8/33 ", "west/8/140")
	s.await("/connections?order=busiest", "ever Busy", "west/8/33 ")
	s.await("/", "2 active, 1 violating", "homes west/8/33 → east/9/1033")
}

// stream calls send again and again, until stop.
func (s site) stream(send func()) (stop func()) {
	ctx, cancel := context.WithCancel(s.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for testbed.Sleep(ctx, 20*time.Millisecond) == nil {
			send()
		}
	})
	return func() { cancel(); running.Wait() }
}

func TestSearchAndPaging(t *testing.T) {
	s := startSite(t, edge)
	for query, want := range map[string][]string{
		"q=bUS":                        {"Busy", "1–1 of 1"},
		"q=gold&page=2":                {"west/8/82 ", "51–100 of 120"},
		"q=west/8/":                    {"1–50 of 120"},
		"q=east/9/1040-1042":           {"west/8/40 ", "1–3 of 3"},
		"q=west/1/77":                  {"quiet", "1–1 of 1"},
		"q=east/0/52":                  {"tv west/0/50 – 2 leaf ends", "1–1 of 1"},
		"q=east":                       {"1–50 of 123"},
		"q=west/9999":                  {"No connection matches “west/9999”."},
		"page=3":                       {"101–123 of 123"},
		"page=99999999999999999999999": {"101–123 of 123"},
		"page=-1&order=%ff":            {"1–50 of 123"},
	} {
		s.await("/connections?"+query, want...)
	}
	s.await("/connection?at=west/0/50", "tv", "Leaves: east/0/51, east/0/52")
	s.await("/connection?at=west/77", "No permanent connection is at “west/77”")
	s.await("/connection", "No permanent connection is at")

	s.Configure("", strings.Replace(edge, "32-151, b: east/9/1032-1151", "32-33, b: east/9/1032-1033", 1))
	_, err := s.Apply(t.Context(), false)
	must(t, err)
	s.await("/connections?page=3", "1–5 of 5")
}

func TestCalls(t *testing.T) {
	s := startSite(t, edge)
	const many = 300 // more than a search looks at in one go
	for range many {
		_, err := s.Place(t.Context(), api.CallOrder{From: "1001", To: "2002"})
		must(t, err)
	}
	ringing, err := s.Place(t.Context(), api.CallOrder{From: "1001", To: "3003", Contract: "tenth", NoWait: true})
	must(t, err)
	s.await("/calls", "Age 1001 → 3003", "alerting", "1–50 of 301")
	s.await("/calls?order=oldest&page=7", "1001 → 3003", "301–301 of 301")
	for _, query := range []string{"only=alerting", "q=3003", "q=east/22", "q=" + ringing.A, fmt.Sprint("q=", ringing.ID)} {
		s.await("/calls?"+query, "1001 → 3003", "1–1 of 1")
	}
	s.await("/calls?q=2002&only=alerting", "No call matches.")
	s.await("/ports?q=WEST", "reserved 44%", "1–1 of 1") // 120 x 1,000 and 35,321 of 353,207

	_, err = s.Answer(t.Context(), ringing.ID)
	must(t, err)
	page := fmt.Sprint("/call?id=", ringing.ID)
	s.await(page, "answered", ringing.A+" → ", "PCR 35,321")
	_, err = s.Release(t.Context(), ringing.ID, 16)
	must(t, err)
	s.await(page, "This call is not up.")
}

func TestFaultsAreTold(t *testing.T) {
	s := startSite(t, edge)
	s.await("/", "No faults")
	s.backend.SetLink("eth1", false)
	s.Configure("", "nonsense: 1")
	if _, err := s.Apply(t.Context(), false); err == nil {
		t.Fatal("nonsense was applied")
	}
	s.await("/", "1 port down", "The last apply was refused", "west", "down", "east", "up")
	s.await("/alarms", "line down west", " 123 ", "west/8/32-151 of port west homes side a 120", "1–5 of 5")
	s.await("/alarms?q=HOME&only=line_down", "1–1 of 1")
	s.await("/alarms?only=loc", "No alarm matches.")
	s.await("/connection?at=west/8/99", "homes", "line down")
}

func TestAnEmptySwitchSaysSo(t *testing.T) {
	s := startSite(t, "")
	s.await("/", "No port has been measured", "No signalling links", "No ports are configured.", "No permanent connections are configured.")
	s.await("/ports", "No ports are configured.")
	s.await("/connections", "No permanent connections are configured.")
	s.await("/calls", "No calls are up.")
	s.await("/links", "No signalling links are configured.")
	s.await("/alarms", "No alarms stand.")
}

func TestTheAddressOnlyShows(t *testing.T) {
	s := startSite(t, edge)
	for _, request := range []string{
		"POST /", "PUT /connections", "DELETE /call?id=1", "POST /assets/status.js", "GET /assets/", "GET /assets/..%2ftemplates%2fframe.html",
		"POST /v1/apply", "POST /v1/calls", "POST /v1/loopback", "POST /v1/capture", "GET /v1/trace", "GET /v1/node", "GET /debug/pprof/",
	} {
		method, path, _ := strings.Cut(request, " ")
		r, err := http.NewRequestWithContext(t.Context(), method, "http://"+s.Metrics+path, nil)
		must(t, err)
		response, err := http.DefaultClient.Do(r)
		must(t, err)
		response.Body.Close()
		if !slices.Contains([]int{http.StatusBadRequest, http.StatusNotFound, http.StatusMethodNotAllowed}, response.StatusCode) {
			t.Errorf("%s: %s", request, response.Status)
		}
	}
}
