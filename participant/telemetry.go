package participant

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	tracerName     = "github.com/temporal-btp/btp/participant"
	traceparentKey = "traceparent"
)

// joinTrace joins the request's trace, unless the application's own middleware has.
func joinTrace(r *http.Request) context.Context {
	if trace.SpanContextFromContext(r.Context()).IsValid() {
		return r.Context()
	}
	return propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
}

func traceparent(ctx context.Context) string {
	fields := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, fields)
	return fields[traceparentKey]
}

// resumeTrace puts what has no trace of its own in that of the request that made the work.
func resumeTrace(ctx context.Context, traceparent string) context.Context {
	if trace.SpanContextFromContext(ctx).IsValid() {
		return ctx
	}
	return propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{traceparentKey: traceparent})
}

// startSpan leaves the inferior-identifier out: traces travel far, and it grants authority.
func startSpan(ctx context.Context, service string, task protocol.Task, r *row) (context.Context, func(error)) {
	ctx, span := otel.Tracer(tracerName).Start(resumeTrace(ctx, r.Traceparent), string(task)+" "+service,
		trace.WithAttributes(attribute.String("btp.participant", service), attribute.String("btp.task", string(task))))
	return ctx, func(err error) {
		if err != nil && !errors.Is(err, ErrResign) {
			span.SetStatus(codes.Error, carrier.Printable(err.Error()))
		}
		span.End()
	}
}

// journal logs trouble when it starts.
type journal struct {
	*slog.Logger
	lastComplaint atomic.Int64
}

// summary is what the journal watches in a record.
type summary struct{ unresolved, stuck bool }

func (r *record) summary() summary {
	return summary{r.unresolved(), r.Inferior != nil && r.Inferior.Delivery.Stuck()}
}

func (j *journal) changed(r *row) {
	is, i := r.summary(), r.Inferior
	if is.unresolved && !r.was.unresolved {
		j.Error("the outcome may differ from the Superior's; the row stays until it is resolved",
			"inferior", r.id, "status", r.status(), "state", i.State, "reason", carrier.Printable(i.Reason))
	}
	if is.stuck && !r.was.stuck {
		j.complain("the Superior does not take messages, which are being repeated", errors.New(i.Delivery.Error))
	}
}

// complain is for trouble that many rows have at once, or that comes again with each sweep.
func (j *journal) complain(text string, err error) {
	now, last := time.Now().UnixNano(), j.lastComplaint.Load()
	if time.Duration(now-last) >= complaintInterval && j.lastComplaint.CompareAndSwap(last, now) {
		j.Warn(text, "error", carrier.Printable(err.Error()))
	}
}
