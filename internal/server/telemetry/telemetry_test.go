package telemetry

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/log"

	"github.com/temporal-btp/btp/internal/identifier"
)

func TestLogsHoldNoSecret(t *testing.T) {
	id := identifier.TransactionID("x")
	for _, format := range []string{"text", "json"} {
		var out strings.Builder
		logger, err := NewLogger(&out, format, "info", "", "Bearer s3cret-value")
		if err != nil {
			t.Fatal(err)
		}
		logger.With("with", id).WithGroup("g").Warn("about "+id,
			"error", fmt.Errorf("s3cret-value and %s", id), "list", []string{id}, "node", identifier.Locate(id))
		got := out.String()
		if strings.Contains(got, id) || strings.Contains(got, "s3cret") || !strings.Contains(got, identifier.Locate(id)) || !strings.Contains(got, "WARN") {
			t.Errorf("logged %s", got)
		}
	}
}

func TestSDKIsQuietWhenAllIsWell(t *testing.T) {
	for level, want := range map[string]int{"info": 1, "debug": 3} {
		var out strings.Builder
		logger, _ := NewLogger(&out, "text", level)
		sdk := log.With(SDKLogger(logger), "Namespace", "default")
		sdk.Info("Started Worker")
		sdk.Warn("Failed to poll for task.")
		sdk.Warn("A BTP transaction needs attention.")
		if got := out.String(); strings.Count(got, "\n") != want || !strings.Contains(got, "needs attention") {
			t.Errorf("at %s it logged:\n%s", level, got)
		}
	}
}

func TestMetricsKeepOnlyOurSeries(t *testing.T) {
	metrics := NewMetrics()
	sdk := map[string]string{"namespace": "default", "workflow_type": "any"}
	h := metrics.Temporal().WithTags(sdk)
	h.WithTags(map[string]string{"outcome": "mixed"}).WithTags(sdk).Counter("btp_outcomes").Inc(2)
	h.WithTags(map[string]string{"decision": "cancel"}).Timer("btp_decision_latency").Record(2 * time.Hour)
	if n := testing.AllocsPerRun(10, func() { h.WithTags(sdk).Counter("temporal_request").Inc(1) }); n != 0 {
		t.Errorf("a dropped metric allocates %v times", n)
	}

	page := httptest.NewRecorder()
	metrics.ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for text, want := range map[string]bool{
		`btp_outcomes_total{outcome="mixed"} 2`:                               true,
		`btp_decision_latency_seconds_bucket{decision="cancel",le="3600"} 0`:  true,
		`btp_decision_latency_seconds_bucket{decision="cancel",le="21600"} 1`: true,
		"temporal_request": false,
		"workflow_type":    false,
	} {
		if strings.Contains(page.Body.String(), text) != want {
			t.Errorf("holds %q: want %v", text, want)
		}
	}
}

func TestTracesAreOffUnlessAskedFor(t *testing.T) {
	collector := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer collector.Close()
	for _, c := range []struct{ endpoint, exporter, disabled, protocol, want string }{
		{want: "off"},
		{endpoint: collector.URL, want: "on"},
		{endpoint: collector.URL, protocol: "grpc", want: "on"},
		{endpoint: collector.URL, exporter: "none", want: "off"},
		{endpoint: collector.URL, disabled: "TRUE", want: "off"},
		{endpoint: collector.URL, exporter: "zipkin", want: "error"},
		{endpoint: collector.URL, protocol: "http/json", want: "error"},
	} {
		for name, value := range map[string]string{
			"EXPORTER_OTLP_ENDPOINT": c.endpoint, "EXPORTER_OTLP_PROTOCOL": c.protocol, "TRACES_EXPORTER": c.exporter, "SDK_DISABLED": c.disabled,
			"EXPORTER_OTLP_TRACES_ENDPOINT": "", "EXPORTER_OTLP_TRACES_PROTOCOL": "", "TRACES_SAMPLER": "always_on",
		} {
			t.Setenv("OTEL_"+name, value)
		}
		got := "error"
		if provider, stop, err := Traces(t.Context(), slog.New(slog.DiscardHandler)); err == nil {
			_, span := provider.Tracer("").Start(t.Context(), "never ended")
			got = map[bool]string{true: "on", false: "off"}[span.IsRecording()]
			stop()
		}
		if got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
