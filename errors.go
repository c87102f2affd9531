package btp

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/extension"
	"github.com/temporal-btp/btp/internal/printable"
	"github.com/temporal-btp/btp/internal/steps"
)

var (
	// ErrCancelled says that a transaction which was asked to confirm has cancelled instead, cleanly.
	// Begin another to try again. Test for it with errors.Is: the error that is returned adds who and
	// why, such as "card refused: insufficient funds", and errors.As finds that Inferior's [*InferiorError].
	ErrCancelled = errors.New("btp: the transaction was cancelled")
	// ErrNotKnown says that no answer came in time. The request may or may not have been taken, and
	// either outcome is still possible. Repeat the same request: that is always safe.
	ErrNotKnown = errors.New("btp: the answer is not known yet")
)

// MixedError says that some Inferior did not follow the decision, or may not have. A person has to
// put that right; the transaction stays listed until one resolves it.
type MixedError struct {
	// Inferiors holds the status of every Inferior.
	Inferiors []btpxml.StatusItem
}

// maxNamed keeps a MixedError's text to one line.
const maxNamed = 3

func (e *MixedError) Error() string {
	var troubles []string
	for _, item := range e.troubled() {
		trouble := fmt.Sprintf("%q: %s", cmp.Or(item.Qualifiers.InferiorName(), item.ID), item.State)
		if reason := extension.ReasonIn(item.Qualifiers); reason != "" {
			trouble += " (" + printable.Escape(reason) + ")"
		}
		troubles = append(troubles, trouble)
	}
	if extra := len(troubles) - maxNamed; extra > 0 {
		troubles = append(troubles[:maxNamed], fmt.Sprintf("and %d more", extra))
	}
	if len(troubles) == 0 {
		return "btp: the outcome is mixed"
	}
	return "btp: the outcome is mixed: " + strings.Join(troubles, ", ")
}

// As lets errors.As find an [*InferiorError] for the first Inferior that did not follow the decision.
//
//workflowcheck:ignore
func (e *MixedError) As(target any) bool {
	troubled := e.troubled()
	if len(troubled) == 0 {
		return false
	}
	item, blame := troubled[0], steps.BlameIn(troubled[0].Qualifiers)
	return asInferiorError(target, &InferiorError{
		ID: item.ID, Name: item.Qualifiers.InferiorName(), Reason: cmp.Or(extension.ReasonIn(item.Qualifiers), string(item.State)),
		Type: blame.Type, Details: blame.Details,
	})
}

func (e *MixedError) troubled() (items []btpxml.StatusItem) {
	for _, item := range e.Inferiors {
		switch item.State {
		case btpxml.StateCancelContradiction, btpxml.StateConfirmContradiction, btpxml.StateHazard:
			items = append(items, item)
		default:
		}
	}
	return items
}

// RefusedError is a FAULT: the request changed nothing, and repeating it will not help.
type RefusedError struct {
	Fault btpxml.FaultType
	Text  string
	// MovedTo holds the new addresses, if Fault is redirect.
	MovedTo []btpxml.Address
}

func (e *RefusedError) Error() string {
	fault := btpxml.Message{Kind: btpxml.Fault, FaultType: e.Fault, FaultText: e.Text}
	return "btp: refused: " + fault.String()
}

// ReplyError turns the reply to a request into an error, or nil if the request did what it asked. It
// is for code that takes replies itself, such as at a reply-address.
//
//workflowcheck:ignore
func ReplyError(request btpxml.Kind, reply btpxml.Message) error {
	decides := request == btpxml.ConfirmTransaction || request == btpxml.CancelTransaction
	_, begun := reply.Find(btpxml.Begun)
	switch {
	case reply.FaultType == btpxml.FaultRedirect && extension.RequestWasTaken(reply):
		return fmt.Errorf("%w: the request was taken, and then %s: ask there", ErrNotKnown, reply.FaultText)
	case reply.Kind == btpxml.Fault:
		return &RefusedError{Fault: reply.FaultType, Text: reply.FaultText, MovedTo: reply.NewAddresses}
	case reply.Kind == btpxml.InferiorStatuses && decides:
		return &MixedError{Inferiors: reply.Statuses}
	case reply.Kind == btpxml.TransactionCancelled && request == btpxml.ConfirmTransaction:
		if reason := extension.ReasonIn(reply.Qualifiers); reason != "" {
			return withBlame(fmt.Errorf("%w: %s", ErrCancelled, printable.Escape(reason)), reply.Qualifiers)
		}
		return ErrCancelled
	case reply.Kind == successes[request] && reply.Kind != "", begun && request == btpxml.Begin:
		return nil
	default:
		return fmt.Errorf("%w: the reply to %s was %s", ErrNotKnown, request.Name(), reply)
	}
}

var successes = map[btpxml.Kind]btpxml.Kind{
	btpxml.ConfirmTransaction:      btpxml.TransactionConfirmed,
	btpxml.CancelTransaction:       btpxml.TransactionCancelled,
	btpxml.PrepareInferiors:        btpxml.InferiorStatuses,
	btpxml.CancelInferiors:         btpxml.InferiorStatuses,
	btpxml.RequestInferiorStatuses: btpxml.InferiorStatuses,
	btpxml.RequestStatus:           btpxml.Status,
}
