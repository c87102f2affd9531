// Package btp holds what every user of this coordinator shares: how to choose participants, what can come of a
// transaction, and how it is reported.
//
//	inn := workflows.Hold("inn", stay, HoldRoom, BookRoom, FreeRoom)
//	lodge := workflows.Hold("lodge", otherStay, HoldRoom, BookRoom, FreeRoom)
//	o := workflows.BeginOptions{Participants: workflows.List(inn, lodge)}
//	err := workflows.Cohesion(ctx, o, func(workflow.Context, *workflows.Transaction) (btp.Selection, error) {
//		return btp.Only(inn.ID()), nil
//	})
//	switch {
//	case err == nil: // the inn is booked, and nothing else is held
//	case errors.Is(err, btp.ErrCancelled): // nothing is booked, and err says why
//	default: // see MixedError, RefusedError and ErrNotKnown
//	}
//
// An application gathers provisional offers from independent services, then confirms all of them (an atom) or
// those that it picks (a cohesion). Each transaction is a Temporal workflow, and speaks the Business
// Transaction Protocol (BTP), whose word for a participant is Inferior.
//
//   - Package worker adds the coordinator to a Temporal worker.
//   - Package workflows runs transactions from your own workflows, and package btptest tests them.
//   - Package client runs transactions from any other Go code.
//   - Package participant lets a service take part, without Temporal.
//   - Package btpxml holds the messages, and reads and writes their XML.
package btp
