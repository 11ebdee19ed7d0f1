package web_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"atmswitch/ctl/api"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/model"
)

// markup is a legal name for anything but a port, which has no room for it.
const (
	markup     = `"'></a><img src=x onerror=alert(1)>&amp;`
	portMarkup = `<i x=">&lt;#?`
)

// markedEdge is edge with markup in its names, and a link to a peer that never answers.
func markedEdge(t *testing.T) string {
	peer, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { peer.Close() })
	name := strconv.Quote(markup)
	return strings.NewReplacer(
		"homes", name, "Gold", name,
		"contracts:", fmt.Sprintf("  %q: {udp: {local: '127.0.0.1:5001', remote: '127.0.0.1:5002'}, shutdown: true}\ncontracts:", portMarkup),
		"signalling:", fmt.Sprintf("signalling:\n  links: {%s: {transport: tcp, connect: '%v'}}", name, peer.Addr()),
	).Replace(edge)
}

type browser struct {
	*testing.T
	ctx context.Context

	mu       sync.Mutex
	requests []string
	console  []string
}

func startBrowser(t *testing.T) *browser {
	program, err := exec.LookPath("chromium")
	must(t, err)
	// chromedp gives up the sandbox only as root, where Chromium has none.
	ctx, cancel := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = context.WithTimeout(ctx, 5*testbed.Patience)
	t.Cleanup(cancel)
	b := &browser{T: t}
	b.ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b.do()
	note := func(list *[]string, text string) {
		b.mu.Lock()
		defer b.mu.Unlock()
		*list = append(*list, text)
	}
	must(t, chromedp.Listen(b.ctx, func(event any) {
		if sent, ok := event.(*network.EventRequestWillBeSent); ok {
			note(&b.requests, sent.Request.URL)
		}
	}))
	messages := chromedp.Console(b.ctx)
	go func() {
		for message, err := range messages {
			if err == nil && message.Type != chromedp.ConsoleDebug {
				note(&b.console, message.Text)
			}
		}
	}()
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	must(b, chromedp.Do(b.ctx, steps...))
}

// await waits for a JavaScript expression to be true, on this page or the one that is loading.
func (b *browser) await(format string, args ...any) {
	b.Helper()
	expression := fmt.Sprintf(`{const $ = s => document.querySelector(s), has = text => $("main").innerText.includes(text); !!(`+format+")}", args...)
	var last error
	if testbed.Await(b.ctx, "the page", func() (holds bool, _ error) {
		holds, last = chromedp.Run(b.ctx, chromedp.Evaluate[bool](expression))
		return holds, nil
	}) != nil {
		text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("location + document.body.innerText"))
		b.Fatalf("not true: %s (%v) at %s", fmt.Sprintf(format, args...), last, text)
	}
}

func (b *browser) awaitScript() { b.await(`document.body.dataset.state == "live"`) }

func (b *browser) prefer(scheme string) {
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	must(b, err)
}

// One browser plays every part, as it is slow to start.
func TestInChromium(t *testing.T) {
	t.Parallel()
	backend := model.New()
	s := site{t, daemontest.StartNode(t, backend, "point_code: 1", markedEdge(t)), backend}
	call, err := s.Place(t.Context(), api.CallOrder{From: "1001", To: "2002", Contract: markup})
	must(t, err)
	defer s.stream(func() { s.send("west", 8, 77, 30) })()

	// The page is behind a proxy, under a prefix, so that the test can cut it off.
	var cut atomic.Bool
	relay := http.StripPrefix("/edge", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.Metrics}))
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if cut.Load() {
			panic(http.ErrAbortHandler)
		}
		relay.ServeHTTP(w, r)
	}))
	defer proxy.Close()
	home, b := proxy.URL+"/edge/", startBrowser(t)

	t.Log("every page keeps markup as text, and fits a telephone")
	b.do(chromedp.EmulateViewport(360, 700))
	for path, want := range map[string]string{
		"": markup, "ports": portMarkup, "connections": markup, "connection?at=west/8/77": markup, "links": markup, "alarms": portMarkup,
		"calls": "1001 → 2002", fmt.Sprint("call?id=", call.ID): "SCR 1,000",
		"connections?q=x" + url.QueryEscape(markup): "x" + markup, "connection?at=" + url.QueryEscape(markup): markup,
	} {
		b.do(chromedp.Navigate(home + path))
		b.await(`has(%q) && !$("main img, main i") && document.documentElement.scrollWidth <= 360`, want)
	}

	t.Log("the keyboard searches, turns pages and opens a connection")
	b.do(chromedp.EmulateViewport(1280, 800), chromedp.Navigate(home+"connections"))
	b.awaitScript()
	// KeyEvent would type the slash even though the page has taken the key.
	_, err = chromedp.Call(b.ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: "/", Text: "/"})
	must(t, err)
	b.do(chromedp.KeyEvent("west/8"))
	b.await(`location.search == "?q=west%%2F8" && has("1–50 of 120") && document.activeElement.value == "west/8"`)
	b.do(chromedp.Focus("a[rel=next]"), chromedp.KeyEvent(kb.Enter))
	b.await(`has("51–100 of 120") && $("input").value == "west/8"`)
	b.do(chromedp.Focus("a[rel=prev]"), chromedp.KeyEvent(kb.Enter))
	b.await(`has("1–50 of 120") && $("tbody tr").innerText.includes("west/8/77")`)
	b.awaitScript()
	b.do(chromedp.Focus("select"), chromedp.KeyEvent(kb.Tab))
	stop := s.stream(func() { s.send("west", 8, 99, 300) })
	b.await(`$("tbody tr").innerText.includes("west/8/99") && document.activeElement.closest("tr").innerText.includes("west/8/77")`)
	stop()
	b.do(chromedp.KeyEvent(kb.Enter))

	t.Log("the plot grows by itself, in light and dark")
	b.await(`location.pathname == "/edge/connection" && has("west/8/77 → east/9/1077") && $(".plot .discarded").getBBox().height > 0`)
	b.await(`$(".pcr line").y1.baseVal.value < $(".scr line").y1.baseVal.value && (window.first = $(".plot .discarded").getAttribute("d"))`)
	b.await(`$(".plot .discarded").getAttribute("d") != window.first && !$("main img")`)
	for scheme, test := range map[string]string{"light": "> 200", "dark": "< 50"} {
		b.prefer(scheme)
		b.await(`getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] %s`, test)
	}
	b.do(chromedp.Click("#pause"))
	b.await(`$("#pause").innerText == "Paused"`)
	b.do(chromedp.Click("#pause"))
	b.awaitScript()

	b.mu.Lock()
	for _, request := range b.requests {
		if !strings.HasPrefix(request, home) {
			t.Errorf("a request to %s", request)
		}
	}
	if len(b.requests) == 0 || len(b.console) > 0 {
		t.Errorf("%d requests were seen, and the console has %q", len(b.requests), b.console)
	}
	b.mu.Unlock()

	t.Log("the policy stops a script that did get in")
	b.await(`document.body.appendChild(Object.assign(document.createElement("script"), {text: "window.ran = true"})) && !window.ran`)

	t.Log("it says when the switch stops answering, and recovers")
	cut.Store(true)
	b.await(`$("[role=alert]").innerText.startsWith("The switch is not answering. What you see is from") && has("west/8/77")`)
	cut.Store(false)
	b.await(`$("[role=alert]").innerText == "" && $("#pause").innerText == "Live"`)
}
