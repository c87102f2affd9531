package telemetry

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/log"

	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/testing/kit"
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

func TestEveryMetricThatTheManualOrAnAlertNamesIsExported(t *testing.T) {
	metrics := NewMetrics()
	metrics.Temporal().Counter("btp_other_store_messages").Inc(3)
	page := httptest.NewRecorder()
	metrics.ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	kit.Contains(t, page.Body.String(), "\nbtp_other_store_messages_total 3\n")

	pages, _ := filepath.Glob("../../../docs/*.md")
	deeper, _ := filepath.Glob("../../../docs/*/*.md")
	counterOrHistogram := regexp.MustCompile(`\bbtp_\w+_(total|seconds)\b`)
	for _, path := range slices.Concat(pages, deeper, []string{"../../../deploy/alerts.yml"}) {
		text, err := os.ReadFile(path)
		kit.Must(t, err)
		for _, name := range counterOrHistogram.FindAllString(string(text), -1) {
			if !strings.Contains(page.Body.String(), "\n"+name) {
				t.Errorf("%s names %s, which is not exported", path, name)
			}
		}
	}
}

func TestTracesAreOffUnlessAskedForAndNoValueStopsTheStart(t *testing.T) {
	collector := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer collector.Close()
	for _, c := range []struct {
		endpoint, exporter, disabled, protocol, attributes, warning string
		on                                                          bool
	}{
		{},
		{endpoint: collector.URL, on: true},
		{endpoint: collector.URL, protocol: "GRPC", exporter: "OTLP ", on: true},
		{endpoint: collector.URL, exporter: "none"},
		{endpoint: collector.URL, disabled: "TRUE"},
		{endpoint: collector.URL, exporter: "zipkin", warning: "OTEL_TRACES_EXPORTER"},
		{endpoint: collector.URL, exporter: "console, otlp", on: true, warning: "console"},
		{endpoint: collector.URL, protocol: "http/json", on: true, warning: "OTEL_EXPORTER_OTLP_PROTOCOL"},
		{endpoint: collector.URL, attributes: "team", on: true, warning: "OTEL_RESOURCE_ATTRIBUTES"},
		{endpoint: "localhost:4317", warning: "OTEL_EXPORTER_OTLP_ENDPOINT must be a URL with a scheme"},
	} {
		for name, value := range map[string]string{
			"EXPORTER_OTLP_ENDPOINT": c.endpoint, "EXPORTER_OTLP_PROTOCOL": c.protocol, "TRACES_EXPORTER": c.exporter,
			"SDK_DISABLED": c.disabled, "RESOURCE_ATTRIBUTES": c.attributes, "TRACES_SAMPLER": "always_on",
			"EXPORTER_OTLP_TRACES_ENDPOINT": "", "EXPORTER_OTLP_TRACES_PROTOCOL": "",
		} {
			t.Setenv("OTEL_"+name, value)
		}
		var logged strings.Builder
		provider, stop, err := Traces(t.Context(), slog.New(slog.NewTextHandler(&logged, nil)))
		kit.Must(t, err)
		_, span := provider.Tracer("").Start(t.Context(), "never ended")
		on := span.IsRecording()
		stop()
		if on != c.on || !strings.Contains(logged.String(), c.warning) || c.warning == "" && logged.Len() > 0 {
			t.Errorf("%+v: tracing is %t, and the log has %q", c, on, &logged)
		}
	}
}
