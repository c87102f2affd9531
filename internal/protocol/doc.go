// Package protocol holds the rules of BTP as state machines. A [Node] is a Superior: the Decider, or
// an inner node. An [Inferior] is the other end of one relationship.
//
// The machines do no I/O and read no clock. A driver passes in the time and one event, makes the new
// state durable, and only then sends the replies and what Outbox returns. PREPARE alone may leave
// sooner, since it promises nothing.
//
// Both machines are stored as JSON, and open workflows replay them: see docs/architecture.md before
// changing a field or a rule.
package protocol
