package propagation

import (
	"context"
	"strings"

	otelpropagation "go.opentelemetry.io/otel/propagation"
)

// maxTraceStateBytes is as much of a tracestate as the W3C asks to be passed on.
const maxTraceStateBytes = 512

// SaveTrace returns the trace that a context is in as text that can be stored, or "". That is its traceparent and,
// after a space, its tracestate if it has one.
func SaveTrace(ctx context.Context) string {
	fields := otelpropagation.MapCarrier{}
	otelpropagation.TraceContext{}.Inject(ctx, fields)
	state := fields["tracestate"]
	if len(state) > maxTraceStateBytes {
		// The newest entries come first.
		state = state[:max(strings.LastIndex(state[:maxTraceStateBytes+1], ","), 0)]
	}
	return strings.TrimSpace(fields["traceparent"] + " " + state)
}

// ResumeTrace returns a context in the trace that SaveTrace has saved.
func ResumeTrace(ctx context.Context, saved string) context.Context {
	parent, state, _ := strings.Cut(saved, " ")
	fields := otelpropagation.MapCarrier{"traceparent": parent, "tracestate": state}
	return otelpropagation.TraceContext{}.Extract(ctx, fields)
}
