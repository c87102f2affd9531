// Package workflows holds the calls with which your own workflows begin transactions and take part in them.
//
//	room := workflows.Hold("room", hotel, HoldRoom, BookRoom, FreeRoom)
//	seat := workflows.Hold("seat", flight, HoldSeat, BookSeat, FreeSeat)
//	return workflows.Atom(ctx, workflows.BeginOptions{Participants: workflows.List(room, seat)}, nil)
//
// Describe each piece of work with [Hold], [Do], [Final], [Service] or [HTTP]. Give it to [Atom] to have all of it
// done or none, or to [Cohesion] to choose among the offers. [Begin] is for a transaction that outlasts one function.
// [Transaction.Bind] brings in services that speak BTP, and [Enlist] a participant that is a workflow. The worker that
// runs these workflows needs the plugin from package worker.
//
// A transaction is a child workflow. Between calls it adds nothing to your history. A call that waits gets its
// reply as a signal or as the child's result. In case that is lost, it also asks through an activity, first
// after 30 seconds and at last twice a day. As with any Temporal call, adding or moving a call to this package
// changes a workflow's history, so version it.
//
// # When your workflow ends
//
// A transaction that has decided always finishes. An undecided one cancels when your workflow ends in any way,
// or when the context given to Begin is cancelled. To keep it until its time limit, set BeginOptions.Detached.
// You can then pass the *Transaction as an argument to the next run.
//
// # When your workflow is reset
//
// Begin, Add and Enlist are matched, in order, with the calls of the abandoned run. What happens depends on how
// far back the reset goes:
//
//   - To before Begin, and the transaction has confirmed: the calls find it, add nothing, and learn that
//     outcome.
//   - To before Begin, and it has not: it cancels, and a new one begins once its holds are freed. If the
//     abandoned run had already gone on to another, the cancel stands.
//   - To before Add or Enlist: the call finds the participants that it made before. With other data, Enlist is
//     refused, and after Add an atom cancels.
//   - To before a bound activity or child workflow: an atom, or all of a cohesion, cancels if it holds a
//     participant that this run did not add itself, since a service may have been called twice.
//
// The matching holds within one run, and while Temporal retains the transaction. A reset child workflow that
// only calls services in its parent's transaction calls them again, so give those requests your own idempotency
// keys. Temporal drops the parent-close policy on a reset, so an undecided transaction also checks on its
// parent. It notices the end within half its own age, but no sooner than 10 seconds and no later than an hour.
//
// # Inner nodes
//
// A supplier's workflow can gather its own suppliers in a transaction that is itself a participant of another.
// BeginOptions{Under: ContextOf(ctx)} enrols it with the transaction that the workflow inherited. Under also
// takes a CONTEXT from another coordinator, if the plugin has a URL. That workflow must either call
// [Transaction.Wait] or set Detached, or its return cancels the inner node. A parent that waits for the child
// before it confirms needs Detached.
//
// The CONTEXT travels to activities and child workflows in the Temporal header btp-context, which no codec
// encodes. It holds what partners see anyway, and gives no right to decide.
//
// # A workflow as a participant
//
// The workflow that [Enlist] starts outlives the one that enlisted it, and must not continue as new. If it is
// terminated before its Confirm or Cancel has run, the outcome is mixed. The signal btp.decide, with "confirm"
// or "cancel", has it decide alone at once. While one of its steps runs it gets a signal about twice an hour,
// which reaches Temporal's limit of 10,000 in about half a year. Enlist refuses a workflow that has 1,990
// pending children.
//
// Such a participant can reach only its own namespace, so its transaction cannot move. To take part at another
// coordinator, begin an inner node under its CONTEXT, and enlist in that.
package workflows
