package btp

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/printable"
)

// The types of transaction.
const (
	// Atom confirms all of its Inferiors or none.
	Atom = btpxml.Atom
	// Cohesion confirms those that the Terminator selects, and cancels the others.
	Cohesion = btpxml.Cohesion
)

// ErrNoOffers says that no Inferior is prepared with an offer.
var ErrNoOffers = errors.New("btp: there is no offer")

// Offer is a prepared Inferior, with the value that it offers.
type Offer[T any] struct {
	ID, Name string
	// Expires is when the Inferior will decide alone, or zero.
	Expires time.Time
	Value   T
}

// Offers takes what Prepare returned, and gives the offers that can be confirmed:
//
//	rooms, err := btp.Offers[Room](tx.Prepare(ctx, btp.All()))
//
// It leaves out an Inferior that is not prepared, or whose offer is not a T, so that one bidder cannot spoil the
// choice. If none is left, the error is ErrNoOffers, and says what came of the first.
//
//workflowcheck:ignore
func Offers[T any](inferiors []InferiorStatus, err error) ([]Offer[T], error) {
	if err != nil {
		return nil, err
	}
	var offers []Offer[T]
	for _, inferior := range inferiors {
		if value, err := OfferOf[T](inferior); err == nil && inferior.Status == btpxml.StatePrepared {
			offers = append(offers, Offer[T]{ID: inferior.ID, Name: inferior.Name, Expires: inferior.Expires, Value: value})
		}
	}
	switch {
	case len(offers) > 0:
		return offers, nil
	case len(inferiors) == 0:
		return nil, ErrNoOffers
	default:
		first, _ := errors.AsType[*InferiorError](inferiors[0].Err())
		return nil, blamedError{fmt.Errorf("%w: %s", ErrNoOffers, whyNoOffer[T](inferiors[0])), first}
	}
}

func whyNoOffer[T any](inferior InferiorStatus) string {
	text := fmt.Sprintf("%q is %s", cmp.Or(inferior.Name, inferior.ID), inferior.Status)
	reason := inferior.Reason
	if _, err := OfferOf[T](inferior); err != nil && inferior.Status == btpxml.StatePrepared {
		reason = err.Error()
	}
	if reason == "" {
		return text
	}
	return text + ": " + printable.Escape(reason)
}
