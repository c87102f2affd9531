package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/steps"
)

// Node is one Superior in a transaction tree: the Decider or, if it has an Up, an inner node. Step is the only
// way to give it input. Its fields are grouped by subject, and stored side by side.
type Node struct {
	Version int `json:"version"`
	// Revision grows with each change that has to be durable before it is announced.
	Revision int `json:"revision"`

	identity
	conditions
	// Up is an inner node's side of the relationship with its own Superior.
	Up *Inferior `json:"up,omitempty"`
	enrolments
	termination
	replyQueue
	troubles
	relocation
	Budget budget `json:"budget,omitzero"`
}

// identity says which transaction a node is, and where.
type identity struct {
	// ID is the superior-identifier. TransactionID is empty for a deferred transaction, which
	// recognises it without storing it.
	ID            string `json:"id"`
	TransactionID string `json:"transactionId,omitempty"`
	// ContextID is the superior-identifier that peers get in place of ID. See BeginNamed.
	ContextID string                 `json:"contextId,omitempty"`
	Type      btpxml.TransactionType `json:"type"`
	Name      string                 `json:"name,omitempty"`
	// BusinessKey is the start of the business key, for searches. No rule depends on it.
	BusinessKey string `json:"key,omitempty"`
	// KeyIsExact is false for a node of the first two releases, whose key also stands for those that differ from it
	// only in ways that they did not keep.
	KeyIsExact bool             `json:"keyIsExact,omitempty"`
	Addresses  []btpxml.Address `json:"addresses"`
}

// conditions are the times and qualifiers under which a transaction runs.
type conditions struct {
	Began    time.Time `json:"began"`
	Deadline time.Time `json:"deadline"`
	// Minimum is the minimum-inferior-timeout.
	Minimum time.Duration `json:"minimum,omitempty"`
	// AttentionAfter is how long an outcome may go unanswered. Zero means DefaultAttentionAfter.
	AttentionAfter time.Duration `json:"attentionAfter,omitempty"`
	// Propagated holds the qualifiers that go down with CONTEXT, PREPARE, CONFIRM and CANCEL.
	Propagated map[btpxml.Kind]btpxml.Qualifiers `json:"passing,omitempty"`
	// StrictAll and OnOutcome are what the qualifiers of those names asked for.
	StrictAll bool         `json:"strictAll,omitempty"`
	OnOutcome *OutcomeHook `json:"onOutcome,omitempty"`
}

// enrolments are the Inferiors that take part, and the work that should have.
type enrolments struct {
	Inferiors []*Relationship `json:"inferiors,omitempty"`
	// Descriptions holds those of the Inferiors that are made of steps. None ever changes.
	Descriptions []steps.Inferior `json:"descriptions,omitempty"`
	// Missing holds the names of Inferiors that the Terminator believes it has enlisted. See RefusedEnlistment.
	Missing []string `json:"missing,omitempty"`
	// Unenrolled and CallRecords tell whether the Inferiors are the work that the application believes in.
	Unenrolled  []Unenrolled `json:"unenrolled,omitempty"`
	CallRecords callRecords  `json:"calls,omitzero"`

	index map[string]int
}

// termination is what the Terminator has asked for, and what has been decided.
type termination struct {
	// Request is the CONFIRM_TRANSACTION or CANCEL_TRANSACTION that stands, and Selective says that its
	// list differed from "all that remain".
	Request   btpxml.Kind `json:"request,omitempty"`
	Selective bool        `json:"selective,omitempty"`
	// Listed says that a cohesion's confirm-set was given as a list.
	Listed bool `json:"listed,omitempty"`
	// Delegate is the Inferior that CONFIRM_ONE_PHASE left the decision to.
	Delegate string          `json:"delegate,omitempty"`
	Decision btpxml.Decision `json:"decision,omitempty"`
	Decided  time.Time       `json:"decided,omitzero"`
	Reason   string          `json:"reason,omitempty"`
	// CancelledBy is the Inferior that gave the Reason, if one did.
	CancelledBy string      `json:"cancelledBy,omitempty"`
	Final       chosenFinal `json:"final,omitzero"`
}

// replyQueue holds the replies that are owed to reply-addresses.
type replyQueue struct {
	OwedReplies     []*OwedReply `json:"errands,omitempty"`
	LastReplyNumber int          `json:"lastErrand,omitempty"`
}

// troubles are what has happened to the node itself, and what operators have done about trouble.
type troubles struct {
	// Loss is set if the node stands in for one whose record is missing.
	Loss *Loss `json:"loss,omitempty"`
	rewinds
	// UpResolved says that an operator has dealt with the node's own contradiction.
	UpResolved bool   `json:"upResolved,omitempty"`
	Notes      []Note `json:"notes,omitempty"`
	// NotesDropped counts the earlier notes.
	NotesDropped int `json:"notesDropped,omitempty"`
}

// relocation is a node's way from one coordinator to another.
type relocation struct {
	Travel
	Move *Move `json:"move,omitempty"`
	// Former holds the addresses that an imported node has left, and Other the foreign
	// other-information that came with it.
	Former []btpxml.Address `json:"former,omitempty"`
	Other  []string         `json:"other,omitempty"`
}

func newNode(now time.Time, id string, kind btpxml.TransactionType, home Home) *Node {
	return &Node{
		Version:    NodeVersion,
		identity:   identity{ID: id, Type: kind, Addresses: home.Addresses},
		conditions: conditions{Began: now, AttentionAfter: home.AttentionAfter},
	}
}

// PeerID returns the superior-identifier that the node's CONTEXT holds.
func (n *Node) PeerID() string { return cmp.Or(n.ContextID, n.ID) }

// Context returns the CONTEXT that lets others enrol.
func (n *Node) Context(now time.Time) btpxml.Message {
	qs := append(n.standardQualifiers(), btpxml.TransactionTimeLimit(max(n.Deadline.Sub(now), 0)))
	return btpxml.Message{
		Kind: btpxml.Context, SuperiorAddresses: n.Addresses, SuperiorID: n.PeerID(), Type: n.Type,
		Qualifiers: append(qs, n.Propagated[btpxml.Context]...),
	}
}

// standardQualifiers returns the standard qualifiers for ENROLLED and PREPARE.
func (n *Node) standardQualifiers() btpxml.Qualifiers {
	if n.Minimum == 0 {
		return nil
	}
	return btpxml.Qualifiers{btpxml.MinimumInferiorTimeout(n.Minimum)}
}

// raiseMinimumTimeout raises the minimum-inferior-timeout.
func (n *Node) raiseMinimumTimeout(minimum time.Duration) {
	if minimum > n.Minimum {
		n.Minimum = minimum
		n.Revision++
	}
}

// keepPropagated keeps the qualifiers that are to be propagated, for the messages of one kind.
func (n *Node) keepPropagated(kind btpxml.Kind, qs btpxml.Qualifiers) {
	if qs = toPropagate(qs); slices.Equal(qs, n.Propagated[kind]) {
		return
	}
	if n.Propagated == nil {
		n.Propagated = map[btpxml.Kind]btpxml.Qualifiers{}
	}
	n.Propagated[kind] = qs
	n.Revision++
}

// Find returns the relationship with an Inferior, or nil.
func (n *Node) Find(id string) *Relationship {
	if at, ok := n.position(id); ok {
		return n.Inferiors[at]
	}
	return nil
}

func (n *Node) position(id string) (int, bool) {
	if n.index == nil {
		n.index = make(map[string]int, len(n.Inferiors))
	}
	for at := len(n.index); at < len(n.Inferiors); at++ {
		n.index[n.Inferiors[at].ID] = at
	}
	at, ok := n.index[id]
	return at, ok
}

// ownedBy tells whether an identifier gives the right to decide, and to see the Inferiors.
func (n *Node) ownedBy(transactionID string) bool {
	return transactionID != "" && (transactionID == n.TransactionID || identifier.IsHeadOfChain(transactionID, n.ID))
}
