package payload

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/change"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// Version is the format of Start. It is also the version of the rules that the run follows.
const Version = protocol.NodeVersion

// MaxStartBytes is the largest state, Packed, that a node can reach by itself. It fits in a payload.
const MaxStartBytes = 1_900_000

// reservedPrefix begins the identifiers that the coordinator makes, which a workflow ID of its starter's
// choosing could otherwise pass for.
const reservedPrefix = "urn:btp:"

// ErrNewer matches the error for state that a later release wrote. It must be left as it is.
var ErrNewer = errors.New("written by a later release")

var errNotBegun = errors.New(`this workflow is started by BEGIN, or with a JSON object such as {"type": "atom", "inferiors": []}`)

// Start is the input of a node's workflow. It holds Begin, Node or Input; with none, the workflow ID is a
// deferred identifier.
type Start struct {
	Version int `json:"version"`

	// Begin is BEGIN, or BEGIN & CONTEXT, for the node that TransactionID names.
	Begin         *btpxml.Message `json:"begin,omitempty"`
	TransactionID string          `json:"transactionId,omitempty"`
	// Secret stands for TransactionID if the starter has chosen the workflow ID. See protocol.BeginNamed.
	Secret string `json:"secret,omitempty"`
	// Home is for a new node. Without it, the worker's Settings apply.
	Home *protocol.Home `json:"home,omitempty"`

	// Input is the public input, if ReadStart found that in place of a Start. Package begin expands it.
	Input *steps.Input `json:"-"`

	// Node continues a node from an earlier run or from an import.
	Node *protocol.Node `json:"node,omitempty"`
	Log  Log            `json:"log,omitzero"`
	// HasUnresolvedCopy says that a UnresolvedWorkflow may hold an older copy.
	HasUnresolvedCopy bool `json:"kept,omitempty"`

	// Requests are taken first, as at the moment the run started.
	Requests []Request `json:"requests,omitempty"`
	// Handoff is the key under which the sender waits for their responses: see package handoff.
	Handoff string `json:"handoff,omitempty"`
	// WantsStatus asks for a FinalStatus in the result.
	WantsStatus bool `json:"wantsStatus,omitempty"`
	// Trace is the W3C traceparent that the node's messages continue.
	Trace string `json:"trace,omitempty"`
}

// Log is what a node remembers for people and its parent workflow to read. No rule depends on it.
type Log struct {
	Signals []Signal        `json:"signals,omitempty"`
	Journal journal.Journal `json:"journal,omitzero"`
	Actions journal.Actions `json:"actions,omitempty"`
	// ActionsDropped counts the actions that there was no room for.
	ActionsDropped int `json:"actionsDropped,omitempty"`
	// Attention is the node's as last recorded, and AttentionSince the time when it came to be so.
	Attention      string    `json:"attention,omitempty"`
	AttentionSince time.Time `json:"attentionSince,omitzero"`
	// PostedOutcome is the last outcome for which an OutcomeWorkflow has started.
	PostedOutcome btp.Outcome `json:"postedOutcome,omitempty"`
	// Parent is the ID of the workflow that began the transaction, if one did.
	Parent       string       `json:"parent,omitempty"`
	OwedStatuses []OwedStatus `json:"owedStatuses,omitempty"`
	// Header is what the user's context propagators gave the first run. A revived run would have its reviver's.
	Header steps.Header `json:"header,omitzero"`
}

// OwedStatus is a signal with the node's status, which its parent waits for.
type OwedStatus struct {
	Signal string `json:"signal"`
	// Wait is for the PREPARE_INFERIORS whose votes come first, if any.
	protocol.Wait
	// Watch, if it is set, says who waits in the parent's place, and for what.
	Watch *change.Watch `json:"watch,omitempty"`
}

// Signal is a Terminator's signal, with the request whose reply it still waits for.
type Signal struct {
	btp.SignalStatus
	protocol.Wait
}

// ReadStart decodes a Packed Start, or the public input. One that a later release wrote is ErrNewer, whatever its shape.
func ReadStart(data []byte) (Start, error) {
	if isPublicInput(data) {
		input, err := steps.ReadInput(data)
		return Start{Version: Version, Input: &input}, err
	}
	var start Packed[Start]
	err := json.Unmarshal(data, &start)
	if err == nil {
		return start.Value, start.Value.Check()
	}
	type versioned struct{ Version int }
	var outline Packed[struct {
		Version int
		Node    *versioned
	}]
	_ = json.Unmarshal(data, &outline) // whatever it can read will do
	if s := outline.Value; s.Version > Version || (s.Node != nil && s.Node.Version > protocol.NodeVersion) {
		return Start{}, fmt.Errorf("%w: %w", ErrNewer, err)
	}
	return Start{}, fmt.Errorf("%w: %w", errNotBegun, err)
}

// Check returns ErrNewer for a Start that this release could only damage.
func (s Start) Check() error {
	if s.Version > Version {
		return fmt.Errorf("%w: the workflow's input has format %d, and this release reads format %d", ErrNewer, s.Version, Version)
	}
	if s.Node != nil {
		if err := s.Node.Check(); err != nil {
			return fmt.Errorf("%w: %w", ErrNewer, err)
		}
	}
	return nil
}

// ForOldestReader returns a Start that holds a node, labelled with the oldest version that can read it.
func (s Start) ForOldestReader() Start {
	labelled := *s.Node
	labelled.Version = s.Node.OldestReader()
	s.Node = &labelled
	s.Version = labelled.Version
	return s
}

// ReadState decodes the answer to QueryState. Whichever rules its run followed, and whatever ForOldestReader
// has called it, the node goes on under today's.
func ReadState(data []byte) (Start, error) {
	start, err := ReadStart(data)
	if err != nil {
		return Start{}, err
	}
	if start.Node == nil {
		return Start{}, errors.New("the workflow's state holds no node")
	}
	start.Version = Version
	start.Node.SetVersion(Version)
	return start, nil
}

// Open returns the node before its Requests. It depends on nothing but its arguments, so every attempt
// at a run's first task gets the same node.
func (s Start) Open(started time.Time, id string) (*protocol.Node, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	node, err := s.node(started, id)
	if err != nil {
		return nil, err
	}
	node.SetVersion(max(s.Version, protocol.FirstNodeVersion))
	return node, nil
}

func (s Start) node(started time.Time, id string) (*protocol.Node, error) {
	_, deferred := identifier.Deferred(id)
	switch {
	case s.Node != nil:
		return s.Node, nil
	case s.Home == nil:
		return nil, errors.New("the workflow's input has no home")
	case s.Begin != nil:
		return s.begin(started, id)
	case deferred:
		return protocol.BeginDeferred(started, id, *s.Home), nil
	default:
		return nil, errNotBegun
	}
}

func (s Start) begin(started time.Time, id string) (*protocol.Node, error) {
	switch fault, bad := protocol.CheckBegin(*s.Begin); {
	case bad:
		return nil, btp.ReplyError(btpxml.Begin, fault)
	case s.Secret != "" && strings.HasPrefix(id, reservedPrefix):
		return nil, fmt.Errorf("the workflow ID may not begin with %q", reservedPrefix)
	case s.Secret != "":
		return protocol.BeginNamed(started, id, s.Secret, *s.Begin, *s.Home), nil
	case identifier.Locate(s.TransactionID) == id && s.TransactionID != id:
		return protocol.Begin(started, s.TransactionID, *s.Begin, *s.Home), nil
	default:
		return nil, errNotBegun
	}
}
