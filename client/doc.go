// Package client begins, confirms and cancels BTP transactions from any Go code, through a Temporal client or
// over HTTP. Inside a workflow, use package workflows instead.
//
//	c := client.New(temporalClient, client.Options{})
//	room := workflows.Hold("room", hotel, HoldRoom, BookRoom, FreeRoom)
//	seat := workflows.Hold("seat", flight, HoldSeat, BookSeat, FreeSeat)
//	err := c.Atom(ctx, client.BeginOptions{Key: "trip-1016", Participants: workflows.List(room, seat)}, nil)
//
// Those activities run on the coordinator's task queue, unless their options name another. Services that speak BTP
// join when you call them:
//
//	services := &http.Client{Transport: client.StrictTransport(nil)}
//	err := c.Atom(ctx, client.BeginOptions{Key: "trip-1017"}, func(ctx context.Context) error {
//		return errors.Join(post(ctx, services, flightURL), post(ctx, services, hotelURL))
//	})
//
// A nil error from Confirm means that the transaction confirmed. Any other end is one of [btp.ErrCancelled],
// [*btp.MixedError], [*btp.RefusedError] and [btp.ErrNotKnown].
//
// BeginOptions.Key makes Begin safe to repeat. BeginOptions.Deferred is faster for a transaction of up to 10
// minutes: the handle keeps the votes, and stores them with the decision in one write. So only the handle from
// Begin can confirm. One made again with [Client.Transaction] can learn the outcome, repeat a decision that is
// on record, or cancel.
//
// # Calls that fail
//
// A call through [StrictTransport] that fails may have left work behind. So an atom cancels, and names the call
// in its reason, if the call breaks off, comes back without a whole BTP reply, or is refused. A call that never
// connected does no harm, and no failure cancels a cohesion. A repeat makes a failed call good if it has the
// same method, URL and Idempotency-Key, and its reply proves that the service honoured the key. net/http itself
// resends a POST that has a key when its connection breaks; without that proof, the call then fails.
//
// # Retried activities
//
// In an activity, a request with no Idempotency-Key gets one that is the same in every attempt. It follows from
// the transaction, the workflow run, the activity ID, the method, the URL, and how many calls to that URL have
// succeeded before it. An atom, or a cohesion that confirms all, cancels in each of these cases, since a
// service may have done the work twice:
//
//   - An earlier attempt's reply named work that the last attempt's did not.
//   - A service has enrolled work that no reply named, and a retried activity, or one with a failed call, has
//     other work at the same address.
//   - A service that sends its own ENROL, and gives no proof, has enrolled both before and during a retry.
package client
