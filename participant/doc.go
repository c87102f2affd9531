// Package participant lets a Go service take part in BTP transactions. The service supplies prepare, confirm
// and cancel, and the package speaks the protocol.
//
//	seats, err := participant.New(ctx, participant.Config[string]{
//		DB: db, Name: "seats", URL: "https://air.example/btp",
//		Prepare: hold, Confirm: sell, Cancel: free,
//	})
//	http.Handle("POST /btp", seats)
//	http.Handle("POST /seats/{seat}", participant.Middleware(reserve)) // which calls seats.Join
//
// Each piece of work is one Inferior. Its record is a row in the service's own SQLite, PostgreSQL or MySQL
// database, and commits in the same SQL transaction as the callback's changes. So each of those happens exactly
// once, whatever is repeated and whichever process is killed.
//
// # Joining
//
// [Service.Join] runs Prepare now, and its vote rides on your response. For work that should hold nothing until
// it is wanted, call [Service.Enrol], which tells the coordinator now, waiting up to 10 s, and runs Prepare
// when it asks.
//
// A request that comes again in one transaction with the same Idempotency-Key gets the same work, cancelled or
// not. A request's pieces of work are told apart by their order, so give each its own [Key] if they join
// concurrently. A request with no key is new work each time.
//
// If the handler panics or answers 400 or more, its work is cancelled, and so is an atom. An error from Join or
// Enrol cancels an atom too, even if the handler ignores it. Once the handler has flushed or written 8 MiB, its
// replies have left, and a failure undoes nothing. A hijacked connection cannot carry the replies, so a strict
// transport fails such a call unless the answer is 101.
//
// To bring your own suppliers into the caller's transaction, call them with the handler's context through
// [StrictTransport]. [Middleware] also reads a CONTEXT from the Header of a SOAP envelope of up to 8 MiB, and
// replies there.
//
// # Callbacks
//
// An error, a panic or a broken deferred constraint rolls back the callback's SQL. In Prepare, that refuses the
// work. Confirm and Cancel are tried again for ever, after 1 s and doubling to 1 min, and at once after a
// serialization failure or a deadlock. After five failures the transaction needs attention at the coordinator.
// Your error's text goes only to your own log. If the service has already refused or cancelled alone,
// [Service.Unresolved] is the only sign of a failing Cancel.
//
//   - Never commit the transaction that you are given, or on MySQL run DDL. That is a hazard, and the callback
//     is not run again.
//   - Use only that transaction. The *sql.DB, and the service's own methods, may be waiting for a lock that it
//     holds.
//   - Callbacks for different pieces of work may run in any order or at once. If two things must happen in
//     order, make them one piece of work.
//   - A callback's context ends after Config.CallbackTimeout. A slow callback delays the other messages in its
//     request, and on SQLite it delays every writer.
//   - On PostgreSQL, only the role, search_path, time zone and time-outs are put back after a plain SET. On
//     MySQL, SET or USE closes the connection.
//
// Work.Data is what you gave to Join, with what each successful callback has changed in it. It is stored with
// encoding/json, up to 1 MiB. A string that is not valid UTF-8 is refused, and so is a value that could not be
// read back. In an any, a number comes back as a float64 unless that would round it, and then as an int64, a
// uint64 or a json.Number.
//
// Prepare's [Offer] can hold a value for the buyer, and a time at which the service cancels alone. Confirm
// reads the buyer's terms with [TermsOf]. For isolation, lock rows from Prepare until the outcome, and state no
// expiry, as the example "acid" does. They then stay locked for as long as the coordinator cannot be reached.
//
// # A wrong or restored database
//
// Suppose that you restore last night's backup, and a coordinator then confirms work from this morning. BTP
// takes the answer "unknown" for "done", so the service gives it only if Config.Retention has passed since the
// transaction's time limit, or the identifier is not this package's. Otherwise it answers "inaccessible", and
// after five such answers the transaction needs attention at the coordinator.
//
//   - If this database issued the identifier, Unresolved returns the work with Lost set.
//   - If another database or Name did, the service logs an error once a minute. Start it on the right database,
//     and the work finishes.
//
// Work with an idempotency key, or in a transaction with no time limit, is never taken for forgotten, so a
// question about it after its row has been deleted is a false alarm. A finished row is kept for Retention, and
// one with a key at least until its transaction's time limit. After that, its request would be taken for new
// work.
//
// # Moving work
//
// [Service.Move] and [Service.Import] take a piece of work, with its data, to another service. The
// application's own rows are yours to move.
package participant
