package protocol

import (
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/steps"
)

// Home is what the place that runs a node adds to it.
type Home struct {
	Addresses []btpxml.Address `json:"addresses"`
	// TimeLimit is for a transaction that states none. Zero means DefaultTimeLimit.
	TimeLimit time.Duration `json:"timeLimit,omitempty"`
	// AttentionAfter is how long an outcome may go unanswered. Zero means DefaultAttentionAfter.
	AttentionAfter time.Duration `json:"attentionAfter,omitempty"`
}

func (h Home) timeLimit() time.Duration {
	if h.TimeLimit > 0 {
		return h.TimeLimit
	}
	return DefaultTimeLimit
}

// CheckBegin returns the FAULT for a BEGIN, or a BEGIN & CONTEXT, that cannot make a node.
func CheckBegin(request btpxml.Message) (btpxml.Message, bool) {
	begin, _ := request.Find(btpxml.Begin)
	context, inner := request.Find(btpxml.Context)
	for _, m := range request.Members() {
		understands := func(q btpxml.Qualifier) bool { return m.Kind == btpxml.Begin && isBeginOption(q) }
		if fault, bad := Unsupported(m, understands); bad {
			return fault, true
		}
	}
	if hook := OutcomeHookIn(begin); hook != nil {
		if err := (&steps.Hook{URL: hook.URL}).Check(); err != nil {
			return Fault(begin, btpxml.FaultGeneral, "%v", err), true
		}
	}
	members := 1
	if inner {
		members = 2
	}
	switch {
	case len(request.Members()) != members:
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

// isBeginOption tells whether a qualifier of BEGIN is for this node alone.
func isBeginOption(q btpxml.Qualifier) bool {
	return !q.ToBePropagated() && (isStrictAll(q) || isOnOutcome(q))
}

// Begin makes the node for a request that CheckBegin passed.
func Begin(now time.Time, transactionID string, request btpxml.Message, home Home) *Node {
	begin, _ := request.Find(btpxml.Begin)
	context, inner := request.Find(btpxml.Context)
	n := newNode(now, identifier.Locate(transactionID), begin.Type, home)
	n.TransactionID = transactionID
	n.Name = begin.Qualifiers.InferiorName()
	n.BusinessKey = fmt.Sprintf("%.200s", begin.Qualifiers.BusinessKey())
	n.KeyIsExact = n.BusinessKey != ""
	n.StrictAll = slices.ContainsFunc(begin.Qualifiers, isStrictAll)
	n.OnOutcome = OutcomeHookIn(begin)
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
	n := newNode(now, id, deferral.Type, home)
	n.Deadline = deferral.Deadline
	return n
}

// enrolQualifiers returns the qualifiers of BEGIN that an inner node shows its Superior.
func enrolQualifiers(qs btpxml.Qualifiers) (shown btpxml.Qualifiers) {
	if name := qs.InferiorName(); name != "" {
		shown = append(shown, btpxml.InferiorName(name))
	}
	for _, q := range qs {
		if !q.Standard() && !q.ToBePropagated() && !isBeginOption(q) {
			shown = append(shown, q)
		}
	}
	return shown
}

// BeginNamed makes the node for a workflow with an ID of its starter's choosing. That ID may be easy to
// guess, so it gives no right: peers and XML Terminators need identifiers that stem from the secret.
func BeginNamed(now time.Time, workflowID, secret string, begin btpxml.Message, home Home) *Node {
	n := Begin(now, identifier.BoundTransactionID(secret, workflowID), begin, home)
	n.ContextID = identifier.Named(n.TransactionID, workflowID)
	return n
}
