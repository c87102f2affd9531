package activities

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/steps"
)

// withTrace joins the transaction's trace, which then reaches the peers even with no Tracer here.
func withTrace(ctx context.Context, saved string) context.Context {
	return propagation.ResumeTrace(ctx, saved)
}

// startSpan names the envelope's span after its first message.
func startSpan(ctx context.Context, tracer trace.Tracer, node string, e *envelope) (context.Context, func(error)) {
	if tracer == nil {
		return ctx, func(error) {}
	}
	first := e.sends[0]
	ctx, span := tracer.Start(ctx, "send "+first.Message.Kind.Name(),
		trace.WithSpanKind(trace.SpanKindClient),
		trace.WithAttributes(
			attribute.String("btp.node", node),
			attribute.Int("btp.messages", len(e.sends)),
			attribute.Int("btp.attempt", e.repeats+1),
		))
	if len(e.sends) == 1 && first.Message.InferiorID != "" {
		span.SetAttributes(attribute.String("btp.inferior", first.Message.InferiorID))
	}
	return ctx, endWith(span)
}

// startCallSpan names a call's span after its step.
func startCallSpan(ctx context.Context, tracer trace.Tracer, node string, call steps.Call) (context.Context, func(error)) {
	if tracer == nil {
		return ctx, func(error) {}
	}
	ctx, span := tracer.Start(ctx, "step "+string(call.Step),
		trace.WithSpanKind(trace.SpanKindClient),
		trace.WithAttributes(
			attribute.String("btp.node", node),
			attribute.String("btp.inferior", call.InferiorID),
			attribute.Int("btp.attempt", call.Attempt),
		))
	return ctx, endWith(span)
}

func endWith(span trace.Span) func(error) {
	return func(err error) {
		if err != nil {
			span.SetStatus(codes.Error, carrier.Printable(err.Error()))
		}
		span.End()
	}
}
