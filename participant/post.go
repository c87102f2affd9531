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

// parcel is a message that one Inferior owes. It may leave once the transaction that made it has committed.
type parcel struct {
	protocol.Send
	id, traceparent string
}

func outbox(now time.Time, r *row) (parcels []parcel) {
	for _, send := range r.Inferior.Outbox(now) {
		parcels = append(parcels, parcel{send, r.id, r.Traceparent})
	}
	return parcels
}

// envelopes puts together the parcels for each Superior.
func envelopes(parcels []parcel) [][]parcel {
	bySuperior := map[string][]parcel{}
	for _, p := range parcels {
		key := fmt.Sprintf("%q %+v", p.Message.SuperiorID, p.To)
		bySuperior[key] = append(bySuperior[key], p)
	}
	return slices.Collect(maps.Values(bySuperior))
}

// post sends one envelope, and gives each Inferior its receipt. If that fails, the message is repeated.
func (s *Service[T]) post(ctx context.Context, envelope []parcel) {
	messages := make([]btpxml.Message, len(envelope))
	for i, p := range envelope {
		messages[i] = p.Message
	}
	answers, err := s.carry(resumeTrace(ctx, envelope[0].traceparent), envelope[0].To, messages...)
	steps := make([]*step, len(envelope))
	for i, p := range envelope {
		receipt := p.Receipt()
		if err != nil {
			receipt.Error = err.Error()
		}
		receipt.Answers = slices.DeleteFunc(slices.Clone(answers), func(m btpxml.Message) bool {
			return m.InferiorID != "" && m.InferiorID != p.id
		})
		steps[i] = &step{id: p.id, event: func(now time.Time, r *row) error {
			if r.Inferior != nil {
				r.Inferior.Delivered(now, receipt, s.config.Understands)
			}
			return nil
		}}
	}
	s.drive(ctx, steps...)
}

func (s *Service[T]) carry(ctx context.Context, to []btpxml.Address, messages ...btpxml.Message) ([]btpxml.Message, error) {
	return carrier.Deliver(propagation.Without(ctx), map[string]carrier.Carrier{btpxml.BindingHTTP: s.http}, to, messages)
}
