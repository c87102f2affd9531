package participant

import (
	"errors"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// Work is one Inferior, as the application sees it.
type Work[T any] struct {
	// ID is the inferior-identifier. The Terminator names the work by it.
	ID string
	// Data is what was given to Join or Enrol. What a successful callback changes in it is stored.
	Data T
	// Qualifiers are those of the Superior's message that asked for this step, and then the CONTEXT's.
	Qualifiers btpxml.Qualifiers
	// Prepared says that Prepare succeeded. If it is false, none of Prepare's SQL took effect.
	Prepared bool
	// Lost, in what Unresolved returns, says that a Superior has asked about the work and its row was
	// missing, as after a restore from a backup. Only ID is known.
	Lost bool
}

// Offer is the terms on which work is prepared. The zero Offer holds until the Superior decides.
type Offer = btp.Offering

// TermsOf returns the terms that the Terminator gave this work, with [btp.Selection.WithTerms]. If it
// gave none, the error is [btp.ErrNoValue].
func TermsOf[V, T any](w *Work[T]) (V, error) { return btp.TermsOf[V](w.Qualifiers) }

// What a callback may return, wrapped or not.
var (
	// ErrResign, from Prepare, says that there is nothing to confirm or cancel. The transaction goes on.
	ErrResign = errors.New("there is no work to confirm or cancel")
	// ErrHazard says that the work can be neither all confirmed nor all cancelled. The Superior is told,
	// no callback runs again, and the row stays until Service.Resolve.
	ErrHazard = errors.New("the work is in hazard")
)

// What a Service's methods return, wrapped.
var (
	// ErrNoTransaction means that the request has no CONTEXT, or did not pass through Middleware.
	ErrNoTransaction = errors.New("the request is in no transaction: it has no CONTEXT")
	// ErrCancelled means that the work was refused or has been cancelled. It comes with Prepare's own
	// error if this call ran Prepare.
	ErrCancelled = errors.New("the work is cancelled")
	// ErrKeyReused means that an idempotency key came again in one transaction, with other data.
	ErrKeyReused = errors.New("the idempotency key was used for other work")
	// ErrUnknown means that the service has no record of an Inferior.
	ErrUnknown = errors.New("no such Inferior is known here")
)
