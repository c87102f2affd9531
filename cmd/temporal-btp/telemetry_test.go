package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

func TestMetricsCountWhatHappened(t *testing.T) {
	t.Parallel()
	s := serveBeside(t)
	mixed, doubtful := begin(t, "atom", "--task-queue", t.Name()), begin(t, "atom", "--task-queue", t.Name())
	enrol(t, mixed, "loyal")
	enrol(t, mixed, "hotel").defies.Store(true)
	command(t, "confirm", mixed.ID).exits(t, exitMixed)
	command(t, "confirm", begin(t, "atom", "--task-queue", t.Name()).ID).exits(t, exitDone)
	enrol(t, doubtful, "away").down.Store(true)
	command(t, "cancel", doubtful.ID) // It waits until the test ends.
	kit.Eventually(t, "lists show both", func() bool {
		return listed(t, mixed.ID, "--attention") && strings.Contains(command(t, "status", doubtful.ID).exits(t, exitDone).stdout.String(), "502")
	})

	var metrics string
	kit.Eventually(t, "the failure is counted", func() bool {
		metrics = answers(t, http.StatusOK, s.console+"metrics", "")
		return !strings.Contains(metrics, "btp_delivery_failures_total 0")
	})
	holds(t, metrics, `btp_outcomes_total{outcome="confirmed"} 1`, `btp_outcomes_total{outcome="moved"} 0`, "btp_contradictions_total 1",
		`btp_decision_latency_seconds_count{decision="confirm"} 2`, "btp_healthy 1", "btp_transactions_in_doubt ")
	for _, unwanted := range []string{"btp_transactions_needing_attention 0", "NaN\nbtp", "temporal_"} {
		if strings.Contains(metrics, unwanted) {
			t.Errorf("%q is in:\n%s", unwanted, metrics)
		}
	}
}

func TestJSONLogsHaveNoBanner(t *testing.T) {
	t.Parallel()
	p := launch(t, "", "serve", "--listen", "127.0.0.1:0", "--temporal", shared.Temporal, "--task-queue", t.Name(), "--log-format", "json")
	kit.Eventually(t, "it is ready", func() bool { return p.stderr.String() != "" })
	p.interrupt()
	var line struct{ Msg, Store string }
	kit.Must(t, json.Unmarshal([]byte(p.exits(t, exitDone).stderr.String()), &line))
	if line.Msg != "ready" || line.Store != "a cluster" || p.stdout.String() != "" {
		t.Errorf("it wrote %q and %q", &p.stdout, &p.stderr)
	}
}

// spanCollector is an OTLP endpoint that keeps the names of the spans in each trace.
type spanCollector struct {
	mu    sync.Mutex
	names map[trace.TraceID]string
}

func (c *spanCollector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var batch collector.ExportTraceServiceRequest
	if data, err := io.ReadAll(r.Body); err != nil || proto.Unmarshal(data, &batch) != nil {
		w.WriteHeader(http.StatusBadRequest)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, process := range batch.GetResourceSpans() {
		for _, scope := range process.GetScopeSpans() {
			for _, span := range scope.GetSpans() {
				c.names[trace.TraceID(span.GetTraceId())] += span.GetName() + "\n"
			}
		}
	}
}

// shop runs a real participant, and returns the URL of its application.
func shop(t *testing.T) string {
	db, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "shop.db"))
	kit.Must(t, err)
	db.SetMaxOpenConns(1)
	mux := http.NewServeMux()
	host := httptest.NewServer(mux)
	orders, err := participant.New(t.Context(), participant.Config[string]{
		DB: db, Name: "shop", URL: host.URL + "/btp",
		Prepare: func(context.Context, *sql.Tx, *participant.Work[string]) (participant.Offer, error) {
			return participant.Offer{}, nil
		},
		Confirm: func(context.Context, *sql.Tx, *participant.Work[string]) error { return nil },
	})
	kit.Must(t, err)
	t.Cleanup(func() { host.Close(); orders.Close(); kit.Must(t, db.Close()) })
	mux.Handle("/btp", orders)
	mux.Handle("/order", participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := orders.Enrol(r.Context(), "book"); err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
		}
	})))
	return host.URL + "/order"
}

func TestOneTraceJoinsTerminatorCoordinatorAndParticipant(t *testing.T) {
	exported := &spanCollector{names: map[trace.TraceID]string{}}
	endpoint := httptest.NewServer(exported)
	defer endpoint.Close()
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint.URL)
	t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "20")
	s := serveBeside(t)
	recorded := tracetest.NewSpanRecorder()
	otel.SetTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorded)))
	defer otel.SetTracerProvider(noop.NewTracerProvider())

	ctx, root := otel.Tracer("terminator").Start(t.Context(), "buy")
	defer root.End()
	terminator, err := client.NewHTTP(s.url, client.HTTPOptions{})
	kit.Must(t, err)
	tx, err := terminator.Begin(ctx, btpxml.Atom, client.BeginOptions{})
	kit.Must(t, err)
	// The order is in another trace, so the participant can learn of this one only from the coordinator.
	order, err := http.NewRequestWithContext(tx.Bind(t.Context()), http.MethodPost, shop(t), nil)
	kit.Must(t, err)
	response, err := client.Transport(nil).RoundTrip(order)
	kit.Must(t, err)
	kit.Must(t, response.Body.Close())
	kit.Must(t, tx.Confirm(ctx, btp.All()))

	id := root.SpanContext().TraceID()
	kit.Eventually(t, "all three are in the trace", func() bool {
		exported.mu.Lock()
		defer exported.mu.Unlock()
		names := exported.names[id]
		for _, span := range recorded.Ended() {
			if span.SpanContext().TraceID() == id {
				names += span.Name() + "\n"
			}
		}
		return strings.Contains(names, "btp BEGIN\n") && strings.Contains(names, "btp CONFIRM_TRANSACTION\n") && strings.Contains(names, "confirm shop\n")
	})
	s.interrupt()
	s.exits(t, exitDone)
}
