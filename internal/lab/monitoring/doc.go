// Package monitoring tests the dashboard and the alert rules of
// configs/monitoring, with promtool and in a real Prometheus.
package monitoring
