package participant

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Option adjusts Join or Enrol.
type Option func(*entrant)

// Key gives the work an idempotency key: within one transaction, the service does it once. Without this
// option, the key is the request's Idempotency-Key header and the work's place among that request's.
func Key(key string) Option { return func(e *entrant) { e.key = key } }

// Label adds qualifiers to ENROL, which the Terminator sees. With btpxml.InferiorName it names the work.
func Label(qualifiers ...btpxml.Qualifier) Option {
	return func(e *entrant) { e.labels = append(e.labels, qualifiers...) }
}

// entrant is work that is about to join a transaction.
type entrant struct {
	key    string
	labels btpxml.Qualifiers

	id, origin string
	oneShot    bool
	addresses  []btpxml.Address
	cargo      cargo

	context btpxml.Message
	sink    propagation.Sink
	// exchange is nil if the CONTEXT is the process's own, and came in no request.
	exchange *exchange
}

func (s *Service[T]) newEntrant(ctx context.Context, data T, oneShot bool, options []Option) (*entrant, error) {
	e := &entrant{oneShot: oneShot, addresses: s.addresses}
	var ok bool
	if e.context, e.sink, ok = propagation.From(ctx); !ok {
		return nil, ErrNoTransaction
	}
	for _, option := range options {
		option(e)
	}
	if e.labels.InferiorName() == "" {
		e.labels = append(e.labels, btpxml.InferiorName(s.config.Name))
	}
	e.exchange = exchangeOf(ctx, e.context)
	if e.key == "" && e.exchange != nil {
		e.key = e.exchange.nextKey(s.config.Name)
	}
	text, err := encodeData(data)
	if err = errors.Join(err, checkQualifiers(e.labels), s.admit(&e.context)); err != nil {
		return nil, e.fail(ctx, err)
	}
	e.cargo = cargo{Data: text, Context: e.context.Qualifiers, Traceparent: traceparent(ctx)}
	if e.key == "" {
		e.id = randomID()
	} else {
		e.id, e.origin = s.store.keyedID(e.context.SuperiorID, e.key), s.store.digest(strconv.FormatBool(oneShot), string(text))
	}
	return e, nil
}

// admit checks a CONTEXT, and drops its addresses that may not be called.
func (s *Service[T]) admit(btpContext *btpxml.Message) (err error) {
	if fault, bad := protocol.Unsupported(*btpContext, s.config.Understands); bad {
		return fmt.Errorf("the CONTEXT is refused: %s", fault.FaultText)
	}
	if btpContext.SuperiorAddresses, err = s.allowed(btpContext.SuperiorAddresses); err != nil {
		return fmt.Errorf("the CONTEXT is refused: %w", err)
	}
	return nil
}

// enter makes the record, or recognises a repeat.
func (e *entrant) enter(now time.Time, r *row) error {
	switch {
	case !r.exists():
		r.record = record{
			Version: recordVersion, Inferior: protocol.NewInferior(now, e.id, e.addresses, e.context, e.labels),
			cargo: e.cargo, Origin: e.origin, Intent: e.oneShot,
		}
	case r.Inferior == nil:
		return fmt.Errorf("%w: the Superior was done with it before it arrived", ErrCancelled)
	case r.Origin != e.origin:
		return ErrKeyReused
	case r.Inferior.Move != nil:
		return errMoved
	default:
		r.Shared = true
	}
	r.Inferior.Tick(now)
	return nil
}

// fail repudiates the CONTEXT, so that an atom cannot confirm without the work even if the handler
// passes over the error.
func (e *entrant) fail(ctx context.Context, err error) error {
	_ = e.sink(context.WithoutCancel(ctx), propagation.Reply(e.context, btpxml.Repudiated)) // err is the news
	return err
}
