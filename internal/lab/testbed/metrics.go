package testbed

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// DialMetrics connects to the node's metrics address, from inside its namespace.
func (n *Node) DialMetrics(context.Context, string, string) (conn net.Conn, err error) {
	err = n.Namespace.Do(func() (err error) {
		conn, err = net.Dial("tcp", n.metrics)
		return err
	})
	return conn, err
}

// Get fetches a page from the node's metrics address, and insists on success.
func (n *Node) Get(ctx context.Context, path string) (string, error) {
	client := http.Client{Timeout: Patience, Transport: &http.Transport{DialContext: n.DialMetrics, DisableKeepAlives: true}}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+n.metrics+path, nil)
	if err != nil {
		return "", err
	}
	response, err := client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("GET %s: %s: %s", path, response.Status, body)
	}
	return string(body), err
}

// Metrics is one scrape, by the name of each family.
type Metrics map[string]*dto.MetricFamily

// Scrape reads the node's metrics with Prometheus's parser.
func (n *Node) Scrape(ctx context.Context) (Metrics, error) {
	page, err := n.Get(ctx, "/metrics")
	if err != nil {
		return nil, err
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	return parser.TextToMetricFamilies(strings.NewReader(page))
}

// Sum adds up the counters or gauges of a family that have all the labels, each
// written as name=value. It is -1 if there is none, so that a slip is no zero.
func (m Metrics) Sum(family string, labels ...string) float64 {
	sum, found := 0.0, false
	for _, series := range m[family].GetMetric() {
		matches := 0
		for _, label := range series.GetLabel() {
			if slices.Contains(labels, label.GetName()+"="+label.GetValue()) {
				matches++
			}
		}
		if matches == len(labels) {
			sum, found = sum+series.GetCounter().GetValue()+series.GetGauge().GetValue(), true
		}
	}
	if !found {
		return -1
	}
	return sum
}
