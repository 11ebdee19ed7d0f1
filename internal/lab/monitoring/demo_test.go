package monitoring

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/lab/demo"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// cast is the nodes of the scenes that are watched.
var cast = map[string][]string{"policing": {"edge"}, "call": {"a", "b", "c"}, "voice": {"a", "b"}, "bicc": {"a", "b"}}

// troubles are the faults and features that the demo lacks. It takes the two lines.
const troubles = `ports:
  west: {%s}
  east: {%s, rate: 100, buffer: 16}
  cut: {pseudowire: {interface: absent, in_label: 16, out_label: 16, peer_mac: "02:00:00:00:00:02"}}
aal2_paths: {iub: {at: west/0/40, contract: {category: cbr, pcr: 1000}}}
connections:
  flood: {a: west/0/100, b: east/0/100}
  watched: {a: west/0/101, b: west/0/102, upc: monitor, contract: {category: cbr, pcr: 1}, oam: {a: {end_point: true, send_cc: true}}}
  stranded: {a: west/0/103, b: cut/0/103}
  line: {a: west/0/104, b: west/0/105, aal1: 1}
signalling:
  call_records: /dev/full
  links: {dead: {transport: tcp, listen: 127.0.0.1}}
  peers: {gone: {protocol: isup, point_code: 2, links: dead, cics: 1-30}}
  subscribers: {1: {at: west/1}, 2: {at: west/2}}
`

func TestPrometheusWatchesTheDemo(t *testing.T) {
	t.Parallel()
	bed := testbedtest.New(t)
	troubled := testbedtest.Node(t, bed, "troubled")
	var instances []string
	for scene, nodes := range cast {
		for _, node := range nodes {
			instances = append(instances, scene+"-"+node)
		}
	}
	p := startPrometheus(t, bed, troubled.Namespace, instances)
	var played sync.WaitGroup
	for scene := range cast {
		played.Add(1)
		p.watch(t, scene, sync.OnceFunc(played.Done))
	}
	makeTrouble(t, troubled)
	played.Wait()

	p.nodes.Range(func(_, node any) bool {
		if page, err := node.(*testbed.Node).Get(t.Context(), "/metrics"); err == nil { // the demo kills one
			promtool(t, strings.NewReader(page), "check", "metrics")
		}
		return true
	})
	page, err := troubled.Get(t.Context(), "/metrics")
	must(t, err)
	promtool(t, strings.NewReader(page), "check", "metrics")

	p.checkAlerts(t)
	p.checkDashboard(t)
	for _, r := range readRules(t) {
		p.checkNames(t, r.Alert, r.Expr, captures(`\$labels\.(\w+)`, r.Annotations["summary"]))
	}
}

// watch plays a scene, whose nodes stay up until the test ends. Each is scraped before it has any traffic.
func (p *prometheus) watch(t *testing.T, scene string, played func()) {
	options := demo.Options{Atmd: testbedtest.Binary(t, "atmd"), Scenes: []string{scene}, Out: io.Discard}
	options.Watch = func(bed *testbed.Bed) func() {
		bed.OnStart = func(node *testbed.Node) {
			instance := scene + "-" + node.Name
			p.nodes.Store(instance, node)
			if err := p.await(fmt.Sprintf("up{instance=%q} == 1", instance)); err != nil {
				t.Error(err)
			}
		}
		return func() { played(); <-t.Context().Done() }
	}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		defer played()
		if _, err := demo.Run(context.WithoutCancel(t.Context()), options); err != nil {
			t.Error(err)
		}
	})
}

// makeTrouble starts a switch at the example's own target, and keeps it busy until the test ends.
func makeTrouble(t *testing.T, node *testbed.Node) {
	west, east := testbedtest.Line(t, node, "west"), testbedtest.Line(t, node, "east")
	must(t, node.Configure("point_code: 1", fmt.Sprintf(troubles, west, east)))
	must(t, os.WriteFile(node.File, []byte(strings.Replace(read(t, node.File), "127.0.0.1:0", "127.0.0.1:9453", 1)), 0o600))
	must(t, os.WriteFile(filepath.Join(node.Dir, "journal.db"), []byte(strings.Repeat("damaged ", 4096)), 0o600))
	must(t, node.Start(t.Context()))
	var busy sync.WaitGroup
	t.Cleanup(busy.Wait)
	busy.Go(func() {
		for ctx := t.Context(); testbed.Sleep(ctx, 200*time.Millisecond) == nil; {
			call, err := node.Place(ctx, api.CallOrder{From: "1", To: "2"})
			_, releaseErr := node.Release(ctx, call.ID, 16)
			err = errors.Join(err, releaseErr)
			for _, vci := range []hal.VCI{40, 100, 101, 104, 999} {
				_, playErr := west.Play(ctx, testbed.Traffic{VCI: vci, Burst: 28, Bursts: 1})
				err = errors.Join(err, playErr)
			}
			if err != nil && ctx.Err() == nil {
				t.Error(err)
				return
			}
		}
	})
}

func (p *prometheus) checkAlerts(t *testing.T) {
	// Most rules wait for minutes before they fire, and are pending meanwhile.
	for _, alert := range []string{
		`alertname="AtmCallRecordsLost", instance="edge-a", alertstate="firing"`,
		`alertname="AtmJournalFailing", instance="edge-a", alertstate="firing"`,
		`alertname="AtmPortDown", instance="edge-a", port="cut"`,
		`alertname="AtmCongestion", instance="edge-a"`,
		`alertname="AtmLinkDown", instance="edge-a", link="dead"`,
		`alertname="AtmPeerUnavailable", instance="edge-a", peer="gone"`,
		`alertname="AtmContractViolated", instance="policing-edge", connection="pbx", direction="a_to_b"`,
		`alertname="AtmDaemonDown", instance="voice-b"`,
	} {
		must(t, p.await("ALERTS{"+alert+"}"))
	}
	must(t, p.await(`absent(ALERTS{instance=~"call-.|bicc-."}) and on () absent(ALERTS{alertname="AtmPortDown", port!="cut"})`))

	var data struct {
		Alerts []struct{ Labels, Annotations labels }
	}
	must(t, p.get("alerts", nil, &data))
	for _, alert := range data.Alerts {
		if summary := alert.Annotations["summary"]; !strings.Contains(summary, alert.Labels["instance"]) || strings.ContainsAny(summary, "{<") {
			t.Errorf("%s has the summary %q", alert.Labels["alertname"], summary)
		}
	}
}

// quietPanels show only faults, and none that this test makes.
var quietPanels = []string{"Messages lost", "Timer expiries"}

func (p *prometheus) checkDashboard(t *testing.T) {
	d := readDashboard(t)
	for _, variable := range d.Templating.List {
		for _, selector := range captures(`^label_values\((.*), instance\)$`, variable.Query) {
			must(t, p.await(selector))
		}
	}
	expand := strings.NewReplacer("$node", ".+", "$__rate_interval", "10m").Replace
	for _, panel := range d.Panels {
		var all []string
		for _, target := range panel.Targets {
			all = append(all, "count("+expand(target.Expr)+")")
			if strings.Count(target.Expr, "{") != strings.Count(target.Expr, `instance=~"$node"`) {
				t.Errorf("%s: a selector ignores the choice of node", panel.Title)
			}
		}
		if len(all) > 0 && !slices.Contains(quietPanels, panel.Title) {
			must(t, p.await(strings.Join(all, " or ")))
		}
		for _, target := range panel.Targets {
			p.checkNames(t, panel.Title, expand(target.Expr), captures(`{{(\w+)}}`, target.LegendFormat))
		}
	}
}

// checkNames insists that an expression runs, that each of its selectors finds series, and that they have
// the labels by which it groups. shown are those that its legend or its summary names.
func (p *prometheus) checkNames(t *testing.T, what, expression string, shown []string) {
	results, err := p.query(expression)
	must(t, err)
	for _, result := range results {
		if i := slices.IndexFunc(shown, func(label string) bool { return result[label] == "" }); i >= 0 {
			t.Errorf("%s: the result %v lacks the label %s", what, result, shown[i])
		}
	}
	grouping := regexp.MustCompile(`\b(?:by|on|ignoring|group_left) \(([\w, ]*)\)`)
	known := labels{}
	for _, name := range captures(`(\b[a-z]\w*(?:{[^}]*}|\()?)`, grouping.ReplaceAllString(expression, "")) {
		if strings.HasSuffix(name, "(") || slices.Contains([]string{"sum", "max", "and", "or", "group_left"}, name) {
			continue
		}
		series, err := p.query("last_over_time(" + name + "[10m])")
		if err != nil || len(series) == 0 {
			t.Errorf("%s: there is no series %s (%v)", what, name, err)
		}
		for _, one := range series {
			maps.Copy(known, one)
		}
	}
	for _, label := range slices.Concat(shown, captures(`(\w+)`, strings.Join(captures(grouping.String(), expression), " "))) {
		if known[label] == "" {
			t.Errorf("%s: no series has the label %s", what, label)
		}
	}
}
