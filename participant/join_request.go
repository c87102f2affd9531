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
type Option func(*joinRequest)

// Key gives the work an idempotency key: within one transaction, the service does it once. Without this
// option, the key is the request's Idempotency-Key header and the work's place among that request's.
func Key(key string) Option { return func(req *joinRequest) { req.key = key } }

// Label adds qualifiers to ENROL, which the Terminator sees. With btpxml.InferiorName it names the work.
func Label(qualifiers ...btpxml.Qualifier) Option {
	return func(req *joinRequest) { req.labels = append(req.labels, qualifiers...) }
}

// joinRequest is one call of Join or Enrol: the work, and the transaction that it is about to join.
type joinRequest struct {
	key    string
	labels btpxml.Qualifiers

	id string
	// origin is a digest of keyed work, by which a repeat is told from other work under the same key.
	origin    string
	oneShot   bool
	addresses []btpxml.Address
	workData  workData

	context btpxml.Message
	sink    propagation.Sink
	// collector is nil if the CONTEXT is the process's own, and came in no request.
	collector *replyCollector
}

func (s *Service[T]) newJoinRequest(ctx context.Context, data T, oneShot bool, options []Option) (*joinRequest, error) {
	req := &joinRequest{oneShot: oneShot, addresses: s.addresses}
	var ok bool
	if req.context, req.sink, ok = propagation.From(ctx); !ok {
		return nil, ErrNoTransaction
	}
	for _, option := range options {
		option(req)
	}
	if req.labels.InferiorName() == "" {
		req.labels = append(req.labels, btpxml.InferiorName(s.config.Name))
	}
	req.collector = replyCollectorOf(ctx, req.context)
	if req.key == "" && req.collector != nil {
		req.key = req.collector.nextKey(s.config.Name)
	} else if req.key == "" {
		req.key = propagation.KeyInActivity(ctx, s.config.Name)
	}
	text, err := encodeData(data)
	if err = errors.Join(err, protocol.CheckOwnQualifiers(req.labels), s.checkContext(&req.context)); err != nil {
		return nil, req.repudiate(ctx, err)
	}
	req.workData = workData{Data: text, Context: req.context.Qualifiers, Traceparent: propagation.SaveTrace(ctx)}
	if req.key == "" {
		req.id = s.store.randomID(req.context)
	} else {
		req.id = s.store.keyedID(req.context.SuperiorID, req.key)
		req.origin = s.store.digest(strconv.FormatBool(oneShot), string(text))
	}
	return req, nil
}

// checkContext checks a CONTEXT, and drops its addresses that may not be called.
func (s *Service[T]) checkContext(btpContext *btpxml.Message) (err error) {
	if fault, bad := protocol.Unsupported(*btpContext, s.config.Understands); bad {
		return fmt.Errorf("the CONTEXT is refused: %s", fault.FaultText)
	}
	if btpContext.SuperiorAddresses, err = s.allowedAddresses(btpContext.SuperiorAddresses); err != nil {
		return fmt.Errorf("the CONTEXT is refused: %w", err)
	}
	return nil
}

// createOrFind makes the record of new work. For a repeated request, it checks that the record is of the
// same work.
func (req *joinRequest) createOrFind(now time.Time, r *row) error {
	switch {
	case !r.exists():
		r.record = record{
			Version: recordVersion, Inferior: protocol.NewInferior(now, req.id, req.addresses, req.context, req.labels),
			workData: req.workData, Origin: req.origin, Intent: req.oneShot,
		}
	case r.Lost:
		return fmt.Errorf("%w: an earlier request with its key did it, and the record of that is lost", ErrHazard)
	case r.Inferior == nil:
		return fmt.Errorf("%w: the Superior was done with it before it arrived", ErrCancelled)
	case r.Origin != req.origin:
		return ErrKeyReused
	case r.Inferior.Move != nil:
		return errMoved
	default:
		r.Shared = true
	}
	r.Inferior.Tick(now)
	return nil
}

// repudiate answers the CONTEXT with "repudiated" and returns err, so that an atom cannot confirm
// without the work even if the handler passes over the error.
func (req *joinRequest) repudiate(ctx context.Context, err error) error {
	_ = req.sink(context.WithoutCancel(ctx), propagation.Reply(req.context, btpxml.Repudiated)) // the caller needs err, not this one
	return err
}
