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
	otelpropagation "go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

const tracerName = "github.com/temporal-btp/btp/participant"

// joinTrace joins the request's trace, unless the application's own middleware has.
func joinTrace(r *http.Request) context.Context {
	if trace.SpanContextFromContext(r.Context()).IsValid() {
		return r.Context()
	}
	return otelpropagation.TraceContext{}.Extract(r.Context(), otelpropagation.HeaderCarrier(r.Header))
}

// resumeTrace puts what has no trace of its own in that of the request that made the work.
func resumeTrace(ctx context.Context, saved string) context.Context {
	if trace.SpanContextFromContext(ctx).IsValid() {
		return ctx
	}
	return propagation.ResumeTrace(ctx, saved)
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

// troubleLog logs trouble when it starts.
type troubleLog struct {
	*slog.Logger
	warnings             rateLimit
	readOnlyAlarms       rateLimit
	anotherStoreAlarms   rateLimit
	anotherStoreMessages atomic.Int64
}

// rateLimit allows one log line in each warningInterval.
type rateLimit struct{ last atomic.Int64 }

func (l *rateLimit) allow() bool {
	now := time.Now().UnixNano()
	last := l.last.Load()
	return time.Duration(now-last) >= warningInterval && l.last.CompareAndSwap(last, now)
}

// troubleFlags is what the troubleLog watches in a record.
type troubleFlags struct{ unresolved, stuck bool }

func (r *record) troubleFlags() troubleFlags {
	return troubleFlags{r.unresolved(), r.Inferior != nil && r.Inferior.Delivery.Stuck()}
}

func (l *troubleLog) logNewTrouble(r *row) {
	is := r.troubleFlags()
	i := r.Inferior
	switch {
	case !is.unresolved || r.was.unresolved:
	case r.Lost:
		l.Error("a Superior has asked about work whose row is missing; it is listed as lost until it is resolved", "inferior", r.id)
	case r.duplicated():
		l.Error("the work has been imported at a destination that was corrected, and both copies can be decided", "inferior", r.id)
	default:
		l.Error("the outcome may differ from the Superior's; the row stays until it is resolved",
			"inferior", r.id, "status", r.status(), "state", i.State, "reason", carrier.Printable(i.Reason))
	}
	if is.stuck && !r.was.stuck {
		l.warnRateLimited("the Superior does not take messages, which are being repeated", errors.New(i.Delivery.Error))
	}
}

// warnRateLimited is for trouble that many rows have at once, or that comes again with each sweep.
func (l *troubleLog) warnRateLimited(text string, err error) {
	if l.warnings.allow() {
		l.Warn(text, "error", carrier.Printable(err.Error()))
	}
}

// logReadOnly has its own limit, so that the warnings that it causes do not hide it.
func (l *troubleLog) logReadOnly(err error) {
	if l.readOnlyAlarms.allow() {
		l.Error("the database is read-only, as after a failover; work waits until a new connection can write",
			"error", carrier.Printable(err.Error()))
	}
}

// countAnotherStore raises the one alarm for identifiers that this store did not issue. Anyone can make
// one up, so they are only counted.
func (l *troubleLog) countAnotherStore() {
	count := l.anotherStoreMessages.Add(1)
	if l.anotherStoreAlarms.allow() {
		l.Error("Superiors are asking about work that this database did not issue; check Config.DB and Config.Name", "messages", count)
	}
}
