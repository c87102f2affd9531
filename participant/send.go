package participant

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// outgoingMessage is a message that one Inferior owes. It may leave once the transaction that made it
// has committed.
type outgoingMessage struct {
	protocol.Send
	id, traceparent string
}

func dueMessages(now time.Time, r *row) (outgoing []outgoingMessage) {
	for _, send := range r.Inferior.Outbox(now) {
		outgoing = append(outgoing, outgoingMessage{send, r.id, r.Traceparent})
	}
	return outgoing
}

// groupBySuperior puts together the messages for each Superior.
func groupBySuperior(outgoing []outgoingMessage) [][]outgoingMessage {
	bySuperior := map[string][]outgoingMessage{}
	for _, p := range outgoing {
		key := fmt.Sprintf("%q %+v", p.Message.SuperiorID, p.To)
		if p.Message.Kind == btpxml.RequestStatus {
			key += p.id // a FAULT/redirect does not say which move it answers
		}
		bySuperior[key] = append(bySuperior[key], p)
	}
	return slices.Collect(maps.Values(bySuperior))
}

// sendEnvelope sends one envelope, and gives each Inferior its receipt. If that fails, the message is repeated.
func (s *Service[T]) sendEnvelope(ctx context.Context, envelope []outgoingMessage) {
	messages := make([]btpxml.Message, len(envelope))
	for i, p := range envelope {
		messages[i] = p.Message
	}
	answers, err := s.deliver(resumeTrace(ctx, envelope[0].traceparent), envelope[0].To, messages...)
	if err == nil && messages[0].Kind != btpxml.RequestStatus {
		err = s.checkRedirects(answers)
	}
	transitions := make([]*transition, len(envelope))
	for i, p := range envelope {
		receipt := p.Receipt()
		if err != nil {
			receipt.Error = err.Error()
		}
		receipt.Answers = slices.DeleteFunc(slices.Clone(answers), func(m btpxml.Message) bool {
			return m.InferiorID != "" && m.InferiorID != p.id
		})
		transitions[i] = &transition{id: p.id, event: func(now time.Time, r *row) error {
			if r.Inferior != nil {
				r.Inferior.Delivered(now, receipt, s.config.Understands)
			}
			return nil
		}}
	}
	s.runTransitions(ctx, transitions...)
}

// checkRedirects leaves in each of a Superior's answers only the new addresses that may be called. It
// fails if a redirect has none, and the Superior is then asked again where it was.
func (s *Service[T]) checkRedirects(answers []btpxml.Message) (refused error) {
	for i := range answers {
		var err error
		if answers[i].NewAddresses, err = s.allowedAddresses(answers[i].NewAddresses); err != nil {
			refused = fmt.Errorf("the redirect is refused: %w", err)
		}
	}
	return refused
}

func (s *Service[T]) deliver(ctx context.Context, to []btpxml.Address, messages ...btpxml.Message) ([]btpxml.Message, error) {
	return carrier.Deliver(propagation.Without(ctx), map[string]carrier.Carrier{btpxml.BindingHTTP: s.http}, to, messages)
}
