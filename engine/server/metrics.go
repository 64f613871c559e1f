package server

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tacetdb/tacet/engine"
)

// MetricsHandler serves the engine's metrics, and those of the Go runtime and the
// process, in Prometheus's format and at any path. The counter that SHOW STATUS calls
// Pool_hits is tacet_pool_hits_total there; a gauge has no suffix, and a state is a label.
func MetricsHandler(e *engine.Engine) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{e}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// renamed are MySQL's names that break Prometheus's conventions on units and suffixes.
var renamed = map[string]string{"Uptime": "Uptime_seconds", "Prepared_stmt_count": "Prepared_statements"}

type collector struct{ engine *engine.Engine }

// Describe promises nothing, since a server's metrics come and go with it.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	for _, m := range c.engine.Metrics() {
		name, kind := "tacet_"+strings.ToLower(cmp.Or(renamed[m.Name], m.Name)), prometheus.GaugeValue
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
