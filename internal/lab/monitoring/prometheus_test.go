package monitoring

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/testbed"
)

// These addresses are in the namespace of a prometheus, where nothing else listens.
const (
	prometheusAddress = "127.0.0.1:9090"
	relayAddress      = "127.0.0.1:9000"
)

// pollPause keeps a wait from loading the machine with queries.
const pollPause = 50 * time.Millisecond

// prometheus is a real one, on the example configuration. It reaches nodes in
// other namespaces through a relay.
type prometheus struct {
	ctx    context.Context
	client http.Client
	nodes  sync.Map // *testbed.Node by instance
}

func startPrometheus(t *testing.T, bed *testbed.Bed, in *sandbox.Namespace, relayed []string) *prometheus {
	dial := func(_ context.Context, network, address string) (conn net.Conn, err error) {
		err = in.Do(func() (err error) { conn, err = net.Dial(network, address); return err })
		return conn, err
	}
	p := &prometheus{ctx: t.Context(), client: http.Client{Timeout: testbed.Patience, Transport: &http.Transport{DialContext: dial}}}
	t.Cleanup(p.client.CloseIdleConnections)
	var relay net.Listener
	must(t, in.Do(func() (err error) { relay, err = net.Listen("tcp", relayAddress); return err }))
	server := &http.Server{Handler: p}
	go func() { _ = server.Serve(relay) }() // it ends with Close
	t.Cleanup(func() { server.Close() })

	targets := "static_configs:\n"
	for _, instance := range relayed {
		targets += fmt.Sprintf("      - {targets: [%q], labels: {instance: %s, __metrics_path__: /%[2]s}}\n", relayAddress, instance)
	}
	rules, err := filepath.Abs(configs + "alerts.yaml")
	must(t, err)
	file := filepath.Join(bed.Dir, "prometheus.yaml")
	text := strings.NewReplacer("15s", "1s", "[alerts.yaml]", fmt.Sprintf("[%q]", rules), "static_configs:\n", targets).Replace(read(t, configs+"prometheus.yaml"))
	must(t, os.WriteFile(file, []byte(text), 0o600))
	process, err := bed.Spawn(in, "prometheus", "--config.file", file, "--storage.tsdb.path", filepath.Join(bed.Dir, "tsdb"),
		"--web.listen-address", prometheusAddress, "--scrape.discovery-reload-interval", "100ms")
	must(t, err)
	must(t, process.AwaitLog(t.Context(), "Server is ready"))
	return p
}

// ServeHTTP is the relay.
func (p *prometheus) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	node, started := p.nodes.Load(r.URL.Path[1:])
	if !started {
		http.NotFound(w, r)
	} else if page, err := node.(*testbed.Node).Get(r.Context(), "/metrics"); err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
	} else {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4")
		_, _ = io.WriteString(w, page) // fails only if the scrape has timed out
	}
}

// get asks Prometheus's API, and decodes the answer's data.
func (p *prometheus) get(route string, values url.Values, data any) error {
	response, err := p.client.Get("http://" + prometheusAddress + "/api/v1/" + route + "?" + values.Encode())
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer := struct {
		Error string
		Data  any
	}{Data: data}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.Error != "" {
		return fmt.Errorf("%s %q: %w", route, values, cmp.Or(err, fmt.Errorf("%s", answer.Error)))
	}
	return nil
}

type labels map[string]string

// query returns the labels of each series that an expression gives now.
func (p *prometheus) query(expression string) (series []labels, err error) {
	var data struct{ Result []struct{ Metric labels } }
	err = p.get("query", url.Values{"query": {expression}}, &data)
	for _, result := range data.Result {
		series = append(series, result.Metric)
	}
	return series, err
}

// await waits until an expression gives something.
func (p *prometheus) await(expression string) error {
	return testbed.Await(p.ctx, expression, func() (bool, error) {
		series, err := p.query(expression)
		return len(series) > 0, cmp.Or(err, testbed.Sleep(p.ctx, pollPause))
	})
}
