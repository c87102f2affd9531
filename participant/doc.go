// Package participant lets a Go service take part in BTP transactions. The service supplies prepare,
// confirm and cancel, and the package speaks the protocol.
//
// Each piece of work is one Inferior. Its record is a row in the service's own SQLite, PostgreSQL
// or MySQL database, and commits in the same SQL transaction as the callback's changes. So each of those
// happens exactly once, whatever is repeated and whichever process is killed.
//
// Make a [Service] with [New] and serve it at its URL. Wrap the application's handlers in
// [Middleware], and call [Service.Join] or [Service.Enrol] from them. Call further services through
// [Transport].
package participant
