package participant_test

import (
	"context"
	"database/sql"
	"strings"
	"testing"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestCallbacksJoinTheirRequestsTraces(t *testing.T) {
	const caller, coordinator = "11111111111111111111111111111111", "22222222222222222222222222222222"
	parent := func(id string) string { return "00-" + id + "-3333333333333333-01" }
	spans := tracetest.NewSpanRecorder()
	otel.SetTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans)))
	defer otel.SetTracerProvider(noop.NewTracerProvider())

	s := setup{database: newSQLite(t)}.shop(t, func(c *config) {
		c.Confirm = func(ctx context.Context, _ *sql.Tx, _ *work) error {
			kit.Equal(t, "Confirm's trace", trace.SpanContextFromContext(ctx).TraceID().String(), coordinator)
			return nil
		}
	})
	sup := newSuperior(t, btpxml.Cohesion)
	url := s.selling(t, echo)
	for range 2 {
		kit.Must(t, call(sup.ctx(), url, "", "traceparent", parent(caller)).err)
	}
	confirm, err := btpxml.Marshal(btpxml.Message{Kind: btpxml.Confirm, InferiorID: sup.inferiors()[0].ID})
	kit.Must(t, err)
	kit.Must(t, call(t.Context(), s.url, string(confirm), "Content-Type", "text/xml", "traceparent", parent(coordinator)).err)
	kit.Must(t, s.Decide(t.Context(), sup.inferiors()[1].ID, btpxml.DecisionCancel))

	var got []string
	for _, span := range spans.Ended() {
		got = append(got, span.Name()+" in "+span.SpanContext().TraceID().String()[:1])
	}
	kit.Equal(t, "spans", strings.Join(got, ", "), "prepare shop in 1, prepare shop in 1, confirm shop in 2, cancel shop in 1")
}
