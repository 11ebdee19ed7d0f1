// Package metrics shows the fabric to Prometheus. It keeps no counts of its
// own: each scrape reads the back end.
package metrics

import (
	"fmt"
	"log/slog"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/internal/version"
)

// maxScrapes bounds the memory that scrapes take at once.
const maxScrapes = 4

// Handler serves /metrics and /healthz for a fabric whose plan is in force.
func Handler(f *fabric.Fabric, node func() api.Node, log *slog.Logger, more ...prometheus.Collector) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(more...)
	registry.MustRegister(
		collector{f, node},
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		ErrorLog:            slog.NewLogLogger(log.Handler(), slog.LevelError),
		MaxRequestsInFlight: maxScrapes,
	}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	return mux
}

var (
	nodeInfo    = describe("atm_node_info", "Always 1: which switch and which build this is.", "name", "backend", "version")
	lastApplyOK = describe("atm_config_last_apply_successful", "Whether the last apply was accepted.")
	appliedAt   = describe("atm_config_applied_timestamp_seconds", "When the running configuration came into force.")
	connections = describe("atm_connections", "Permanent VPCs and VCCs, counting each VCC of a range.")
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

type collector struct {
	fabric *fabric.Fabric
	node   func() api.Node
}

// Describe sends nothing, which spares the registry checking each series
// against a list.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, node := sink(out), c.node()
	s.gauge(nodeInfo, 1, node.Name, node.Backend, version.String())
	s.gauge(lastApplyOK, truth(node.LastApplyOK))
	s.gauge(appliedAt, float64(node.AppliedAt.Unix()))
	s.gauge(connections, float64(node.Connections))
	err := c.fabric.Inspect(func(view fabric.View) error {
		if err := s.ports(view); err != nil {
			return err
		}
		if err := s.alarms(view); err != nil {
			return err
		}
		if err := s.bearers(view); err != nil {
			return err
		}
		return s.connections(view)
	})
	if err != nil {
		out <- prometheus.NewInvalidMetric(received, err)
	}
}

// sink takes the series of one scrape.
type sink chan<- prometheus.Metric

func (s sink) counter(desc *prometheus.Desc, count uint64, labels ...string) {
	s <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(count), labels...)
}

func (s sink) gauge(desc *prometheus.Desc, value float64, labels ...string) {
	s <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
