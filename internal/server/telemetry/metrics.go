package telemetry

import (
	"cmp"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// latencyBuckets are in seconds. A transaction may be decided by a program at once, or by a person next week.
var latencyBuckets = []float64{.01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60, 300, 1800, 3600, 21600, 86400, 604800}

// Metrics holds one coordinator's series, and serves them to Prometheus.
type Metrics struct {
	http.Handler
	registry *prometheus.Registry

	outcomes *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	// counters are by the name that the SDK gives them.
	counters map[string]prometheus.Counter
}

// NewMetrics starts every series at zero, so that an alert on its increase sees the first event.
func NewMetrics() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	m := &Metrics{
		Handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}), registry: registry,
		outcomes: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "btp_outcomes_total", Help: "Nodes that finished, by outcome.",
		}, []string{"outcome"}),
		latency: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name: "btp_decision_latency_seconds", Help: "Time from BEGIN to the decision.", Buckets: latencyBuckets,
		}, []string{"decision"}),
		counters: map[string]prometheus.Counter{
			"btp_delivery_failures": counter("btp_delivery_failures_total",
				"Attempts to send a message to a peer that failed."),
			"btp_contradictions": counter("btp_contradictions_total",
				"Inferiors that did not follow the decision, or may not have."),
			"btp_other_store_messages": counter("btp_other_store_messages_total",
				"Messages for another store's transactions."),
			"temporal_workflow_task_execution_failed": counter("btp_workflow_task_failures_total",
				"Workflow tasks that failed, and that Temporal will repeat."),
		},
	}
	for _, outcome := range []btp.Outcome{btp.Confirmed, btp.Cancelled, btp.Mixed, btp.Moved} {
		m.outcomes.WithLabelValues(string(outcome))
	}
	for _, decision := range []btpxml.Decision{btpxml.DecisionConfirm, btpxml.DecisionCancel} {
		m.latency.WithLabelValues(string(decision))
	}
	return m
}

// Gauge adds a series whose value is read at each scrape.
func (m *Metrics) Gauge(name, help string, read func() float64) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, read))
}

// Temporal returns the handler for a Temporal client. It drops all but one of the SDK's own metrics.
func (m *Metrics) Temporal() client.MetricsHandler { return &sdkMetrics{metrics: m} }

// sdkMetrics passes the workflows' metrics on, with the two tags that we keep.
type sdkMetrics struct {
	metrics           *Metrics
	outcome, decision string
}

// WithTags is called for each of the SDK's requests and tasks, so it allocates only if one of our tags changes.
func (h *sdkMetrics) WithTags(tags map[string]string) client.MetricsHandler {
	outcome := cmp.Or(tags["outcome"], h.outcome)
	decision := cmp.Or(tags["decision"], h.decision)
	if outcome == h.outcome && decision == h.decision {
		return h
	}
	return &sdkMetrics{h.metrics, outcome, decision}
}

func (h *sdkMetrics) Counter(name string) client.MetricsCounter {
	if name == "btp_outcomes" {
		return counter{h.metrics.outcomes.WithLabelValues(h.outcome)}
	}
	if series, kept := h.metrics.counters[name]; kept {
		return counter{series}
	}
	return client.MetricsNopHandler.Counter(name)
}

func (h *sdkMetrics) Timer(name string) client.MetricsTimer {
	if name == "btp_decision_latency" {
		return timer{h.metrics.latency.WithLabelValues(h.decision)}
	}
	return client.MetricsNopHandler.Timer(name)
}

func (*sdkMetrics) Gauge(name string) client.MetricsGauge {
	return client.MetricsNopHandler.Gauge(name)
}

type counter struct{ series prometheus.Counter }

func (c counter) Inc(n int64) { c.series.Add(float64(max(n, 0))) }

type timer struct{ series prometheus.Observer }

func (t timer) Record(d time.Duration) { t.series.Observe(d.Seconds()) }
