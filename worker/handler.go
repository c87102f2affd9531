package worker

import (
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/admission"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	// maxRequestBytes holds a list of the most Inferiors that a transaction admits.
	maxRequestBytes = 4 << 20
	// maxInFlight bounds the memory that peers' requests take, and those that are being read.
	maxInFlight = 4096
)

// ServeHTTP takes a SOAP envelope of BTP messages. A 200 means that they are durable.
func (p *Plugin) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	uncount := sync.OnceFunc(func() { p.inFlight.Add(-1) })
	defer uncount()
	if p.inFlight.Add(1) > maxInFlight {
		carrier.WriteError(w, http.StatusTooManyRequests, "too many requests are in progress; try again")
		return
	}
	messages, ok := carrier.ReadRequestAndForward(w, r, maxRequestBytes, p.forwardFault)
	if !ok {
		return
	}
	mayBegin := false
	if slices.ContainsFunc(messages, needsAuthorization) {
		if r, ok = p.authorize(w, r, messages); !ok {
			return
		}
		mayBegin = !caller.From(r.Context()).ReadOnly
	} else if slices.ContainsFunc(messages, startsWithoutProof) {
		who, known := p.identify(r)
		mayBegin = known && !who.ReadOnly
	}
	g, err := p.connected()
	if err != nil {
		p.fail(w, r, err)
		return
	}
	ctx := propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
	if mayBegin {
		ctx = gateway.Authorized(ctx)
	}
	if priority, queues := priorityOf(messages); queues {
		uncount()
		var leave func()
		if ctx, leave, err = p.gate.Enter(ctx, priority); err != nil {
			p.fail(w, r, err)
			return
		}
		defer leave()
	}
	ctx, span := p.tracer.Start(ctx, "btp "+principalKind(messages).Name(), trace.WithSpanKind(trace.SpanKindServer))
	defer span.End()
	replies, err := g.Exchange(ctx, gateway.Outside, messages...)
	if err != nil {
		span.SetStatus(codes.Error, "not taken")
		p.fail(w, r, err)
		return
	}
	carrier.WriteMessages(w, replies)
}

// priorityOf says whether a request queues for a turn. Peers' messages do not: they are what open transactions wait
// for, and those for one transaction share a write.
func priorityOf(messages []btpxml.Message) (_ admission.Priority, queues bool) {
	for _, group := range slices.Backward(messages) {
		for _, m := range group.Members() {
			switch protocol.Sender(m) {
			case protocol.FromTerminator:
				return admission.Deciding, true
			case protocol.FromInitiator:
				return admission.Beginning, true
			default:
			}
		}
	}
	return 0, false
}

// needsAuthorization tells whether a message, or any member of a group, is for the application alone to send.
func needsAuthorization(group btpxml.Message) bool {
	return slices.ContainsFunc(group.Members(), func(m btpxml.Message) bool {
		sender := protocol.Sender(m)
		return sender == protocol.FromInitiator || sender == protocol.FromTerminator ||
			m.Kind == btpxml.RequestInferiorStatuses || m.TargetID == identifier.GrantTarget
	})
}

// startsWithoutProof tells whether a message, or any member of a group, is for a transaction that only an
// authorized request may start.
func startsWithoutProof(group btpxml.Message) bool {
	return slices.ContainsFunc(group.Members(), func(m btpxml.Message) bool {
		return identifier.StartsWithoutProof(time.Now(), protocol.Target(m))
	})
}

// principalKind returns the kind that best names a request: the last, since votes ride ahead of a decision.
func principalKind(messages []btpxml.Message) btpxml.Kind {
	last := messages[len(messages)-1]
	if members := last.Members(); len(members) > 0 {
		return members[0].Kind
	}
	return last.Kind
}

// fail keeps Temporal's own words, which may name hosts, for the log.
func (p *Plugin) fail(w http.ResponseWriter, r *http.Request, err error) {
	_, exhausted := errors.AsType[*serviceerror.ResourceExhausted](err)
	switch {
	case errors.Is(err, gateway.ErrTooLarge):
		carrier.WriteError(w, http.StatusRequestEntityTooLarge, err.Error())
	case errors.Is(err, gateway.ErrPremature):
		carrier.WriteError(w, http.StatusBadRequest, err.Error())
	case errors.Is(err, admission.ErrCrowded):
		carrier.WriteError(w, http.StatusServiceUnavailable, admission.ErrCrowded.Error()+"; ask again")
	case errors.Is(err, gateway.ErrBusy), errors.Is(err, admission.ErrOverloaded), exhausted:
		carrier.WriteError(w, http.StatusTooManyRequests, "the coordinator is overloaded; try again")
	default:
		if r.Context().Err() == nil {
			p.options.Logger.Warn("a BTP request could not be taken", "error", err)
		}
		carrier.WriteError(w, http.StatusServiceUnavailable, "the coordinator cannot reach Temporal or a worker; try again")
	}
}

// forwardFault sends the FAULT for a message that could not be read to its reply-address, if that is allowed.
func (p *Plugin) forwardFault(to btpxml.Address, fault btpxml.Message) {
	if p.policy.Check(bool(gateway.Outside), to) == nil {
		p.outbound.forward(protocol.Send{To: []btpxml.Address{to}, Message: fault, Attempt: 1})
	}
}
