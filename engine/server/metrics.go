package server

import (
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tacetdb/tacet/engine"
)

// MetricsHandler serves the engine's metrics, and those of the Go runtime and the
// process, at /metrics in Prometheus's format. The counter that SHOW STATUS calls
// Pool_hits is tacet_pool_hits_total there; a gauge has no suffix, and a state is a label.
func MetricsHandler(e *engine.Engine) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{e}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	return mux
}

type collector struct{ engine *engine.Engine }

// Describe promises nothing, since a front end may add metrics at any time.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	for _, m := range c.engine.Metrics() {
		name, kind := "tacet_"+strings.ToLower(m.Name), prometheus.GaugeValue
		if !m.Gauge {
			name, kind = name+"_total", prometheus.CounterValue
		}
		labels := prometheus.Labels{}
		if m.State != "" {
			labels["state"] = m.State
		}
		description := prometheus.NewDesc(name, m.Help, nil, labels)
		metric, err := prometheus.NewConstMetric(description, kind, m.Value)
		if err != nil {
			metric = prometheus.NewInvalidMetric(description, err)
		}
		out <- metric
	}
}
