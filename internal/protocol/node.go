package protocol

import (
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/steps"
)

// Node is one Superior in a transaction tree: the Decider or, if it has an Up, an inner node.
type Node struct {
	Version int `json:"version"`
	// Revision grows with each change that has to be durable before it is announced.
	Revision int `json:"revision"`

	// ID is the superior-identifier. TransactionID is empty for a deferred transaction, which
	// recognises it without storing it.
	ID            string                 `json:"id"`
	TransactionID string                 `json:"transactionId,omitempty"`
	Type          btpxml.TransactionType `json:"type"`
	Name          string                 `json:"name,omitempty"`
	Addresses     []btpxml.Address       `json:"addresses"`
	Began         time.Time              `json:"began"`
	Deadline      time.Time              `json:"deadline"`
	Minimum       time.Duration          `json:"minimum,omitempty"`
	// Propagated holds the qualifiers that go down with CONTEXT, PREPARE, CONFIRM and CANCEL.
	Propagated map[btpxml.Kind]btpxml.Qualifiers `json:"passing,omitempty"`

	// BusinessKey is the start of the business key, for searches. No rule depends on it.
	BusinessKey string `json:"key,omitempty"`

	Up        *Inferior       `json:"up,omitempty"`
	Inferiors []*Relationship `json:"inferiors,omitempty"`
	// Descriptions holds those of the Inferiors that are made of steps. None ever changes.
	Descriptions []steps.Inferior `json:"descriptions,omitempty"`
	// Missing holds the names of Inferiors that the Terminator believes it has enlisted. See NoteMissing.
	Missing []string `json:"missing,omitempty"`
	// ContextID is the superior-identifier that peers get in place of ID. See BeginNamed.
	ContextID string `json:"contextId,omitempty"`
	// Unenrolled and CallRecords tell whether the Inferiors are the work that the application believes in.
	Unenrolled  []Unenrolled `json:"unenrolled,omitempty"`
	CallRecords callRecords  `json:"calls,omitzero"`
	// Reset and Restore are set once the node has been taken back to an earlier state.
	Reset   Reset   `json:"reset,omitzero"`
	Restore Restore `json:"restore,omitzero"`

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

	OwedReplies     []*OwedReply `json:"errands,omitempty"`
	LastReplyNumber int          `json:"lastErrand,omitempty"`
	Notes           []Note       `json:"notes,omitempty"`
	// UpResolved says that an operator has dealt with the node's own contradiction.
	UpResolved bool   `json:"upResolved,omitempty"`
	Budget     budget `json:"budget,omitzero"`

	// AttentionAfter is how long an outcome may go unanswered. Zero means DefaultAttentionAfter.
	AttentionAfter time.Duration `json:"attentionAfter,omitempty"`

	// Loss is set if the node stands in for one whose record is missing.
	Loss *Loss `json:"loss,omitempty"`

	Travel
	Move *Move `json:"move,omitempty"`
	// Former holds the addresses that an imported node has left, and Other the foreign
	// other-information that came with it.
	Former []btpxml.Address `json:"former,omitempty"`
	Other  []string         `json:"other,omitempty"`

	index map[string]int
}

// Home is what the place that runs a node adds to it.
type Home struct {
	Addresses []btpxml.Address `json:"addresses"`
	// TimeLimit is for a transaction that states none. Zero means DefaultTimeLimit.
	TimeLimit time.Duration `json:"timeLimit,omitempty"`
	// AttentionAfter is how long an outcome may go unanswered. Zero means DefaultAttentionAfter.
	AttentionAfter time.Duration `json:"attentionAfter,omitempty"`
}

func (h Home) timeLimit() time.Duration {
	return pick(h.TimeLimit > 0, h.TimeLimit, DefaultTimeLimit)
}

// CheckBegin returns the FAULT for a BEGIN, or a BEGIN & CONTEXT, that cannot make a node.
func CheckBegin(request btpxml.Message) (btpxml.Message, bool) {
	begin, _ := request.Find(btpxml.Begin)
	context, inner := request.Find(btpxml.Context)
	for _, m := range request.Members() {
		if fault, bad := Unsupported(m, nil); bad {
			return fault, true
		}
	}
	switch {
	case len(request.Members()) != pick(inner, 2, 1):
		return Fault(begin, btpxml.FaultGeneral, "BEGIN can be related to one CONTEXT only"), true
	case begin.Type != btpxml.Atom && begin.Type != btpxml.Cohesion:
		return Fault(begin, btpxml.FaultGeneral, "the transaction-type %q is neither atom nor cohesion", begin.Type), true
	case inner && (context.SuperiorID == "" || len(context.SuperiorAddresses) == 0):
		return Fault(begin, btpxml.FaultInvalidSuperior, "the CONTEXT names no Superior"), true
	case qualifierBytes(begin.Qualifiers)+qualifierBytes(context.Qualifiers) > maxPropagatedBytes:
		return Fault(begin, btpxml.FaultGeneral, "the qualifiers exceed the limit of %d bytes", maxPropagatedBytes), true
	}
	return btpxml.Message{}, false
}

// Begin makes the node for a request that CheckBegin passed.
func Begin(now time.Time, transactionID string, request btpxml.Message, home Home) *Node {
	begin, _ := request.Find(btpxml.Begin)
	context, inner := request.Find(btpxml.Context)
	n := &Node{
		Version: NodeVersion, ID: identifier.Locate(transactionID), TransactionID: transactionID, Type: begin.Type,
		Name: begin.Qualifiers.InferiorName(), Addresses: home.Addresses, Began: now, AttentionAfter: home.AttentionAfter,
		BusinessKey: fmt.Sprintf("%.200s", begin.Qualifiers.BusinessKey()),
	}
	for _, qs := range []btpxml.Qualifiers{context.Qualifiers, begin.Qualifiers} {
		if limit, ok := qs.TimeLimit(); ok {
			n.Deadline = earliest(n.Deadline, now.Add(limit))
		}
		minimum, _ := qs.MinimumTimeout()
		n.raiseMinimumTimeout(minimum)
	}
	if n.Deadline.IsZero() {
		n.Deadline = now.Add(home.timeLimit())
	}
	n.keepPropagated(btpxml.Context, append(toPropagate(context.Qualifiers), begin.Qualifiers...))
	if inner {
		n.setSuperior(NewInferior(now, identifier.InferiorID(transactionID), home.Addresses, context, enrolQualifiers(begin.Qualifiers)))
	}
	return n
}

// BeginDeferred makes the node for a superior-identifier that Deferred can read.
func BeginDeferred(now time.Time, id string, home Home) *Node {
	deferral, _ := identifier.Deferred(id)
	return &Node{
		Version: NodeVersion, ID: id, Type: deferral.Type, Addresses: home.Addresses, Began: now, Deadline: deferral.Deadline,
		AttentionAfter: home.AttentionAfter,
	}
}

// enrolQualifiers returns the qualifiers of BEGIN that an inner node shows its Superior.
func enrolQualifiers(qs btpxml.Qualifiers) (shown btpxml.Qualifiers) {
	if name := qs.InferiorName(); name != "" {
		shown = append(shown, btpxml.InferiorName(name))
	}
	for _, q := range qs {
		if !q.Standard() && !q.ToBePropagated() {
			shown = append(shown, q)
		}
	}
	return shown
}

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
