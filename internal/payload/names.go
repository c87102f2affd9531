// Package payload is the contract between a node's workflow and whatever calls it: the registered names,
// the payloads, and what each payload means.
//
// All of it is stored in workflow histories, so names and JSON fields are fixed.
package payload

import (
	"encoding/json"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// DefaultTaskQueue is where the coordinator's own worker polls.
const DefaultTaskQueue = "btp"

// The workflows.
const (
	// NodeWorkflow runs one node, from a Start. Its ID is the superior-identifier.
	NodeWorkflow = "btp.Transaction"
	// UnresolvedWorkflow holds a finished node, from a Start, until an operator resolves it. Its ID is UnresolvedID.
	UnresolvedWorkflow = "btp.Unresolved"
	// ReviveWorkflow runs a closed node again, from a Revival.
	ReviveWorkflow = "btp.Revive"
	// SettingsWorkflow returns the Settings of the task queue's workers.
	SettingsWorkflow = "btp.Settings"
	// SaltWorkflow holds for ever, as its input, the salt from which a task queue's identifier.StoreKey and business
	// keys are derived. QueryState returns it.
	SaltWorkflow = "btp.Salt"
)

// What a node's workflow takes, beside the public signals and query. Payloads are Packed.
const (
	// UpdateExchange takes []Request, and returns one Response for each.
	UpdateExchange = "btp.exchange"
	// UpdateWatch takes a Watch. It ends, with no result, once QueryPoll is worth asking again.
	UpdateWatch = "btp.watch"
	// SignalRequest takes a Request from another workflow. Only replies to a reply-address come back.
	SignalRequest = "btp.request"
	// SignalReceipts takes an activities.Report for sends that outlasted their activity.
	SignalReceipts = "btp.receipts"
	// SignalLargeRequest takes a LargeRequest.
	SignalLargeRequest = "btp.parcel"
	// SignalUnresolved gives a UnresolvedWorkflow a newer Start.
	SignalUnresolved = "btp.keep"
	// QueryPoll takes a Poll, and returns Polled.
	QueryPoll = "btp.poll"
	// QueryState returns the Start that would continue the node.
	QueryState = "btp.state"
)

// SignalMessages carries Packed[[]btpxml.Message] to a workflow that is a peer of a node.
const SignalMessages = "btp.messages"

// Locations in the temporal binding.
const (
	// Coordinator reaches the node that a message's identifier names.
	Coordinator = carrier.CoordinatorLocation
	// WorkflowPrefix, and then a workflow ID, reaches that workflow with SignalMessages.
	WorkflowPrefix = "workflow:"
)

// CoordinatorAddress is the address of every node, for peers in the same namespace.
func CoordinatorAddress() btpxml.Address {
	return btpxml.Address{Binding: btpxml.BindingTemporal, Location: Coordinator}
}

// LargeRequest holds requests that are too large for an update. A worker sends every update's argument back
// to the server, which terminates a workflow whose task outgrows a gRPC message. An update whose only
// Request names the Key stands for them. It gets no Response if the run does not have the LargeRequest.
type LargeRequest struct {
	Key      string    `json:"key"`
	Requests []Request `json:"requests"`
}

// Poll asks for the reply to a request that was waiting.
type Poll struct {
	Now     time.Time      `json:"now"`
	Request btpxml.Message `json:"request"`
}

// Watch waits until the reply to a request is ready, or the node has left a state.
type Watch struct {
	Request btpxml.Message `json:"request"`
	State   btpxml.State   `json:"state"`
}

// Polled answers a Poll.
type Polled struct {
	protocol.Response
	State btpxml.State `json:"state"`
}

// Revival is the input of ReviveWorkflow.
type Revival struct {
	ID string `json:"id"`
	// Start is a Packed Start, which is passed on unread.
	Start json.RawMessage `json:"start"`
}

// Closing is the part of a node's result that only the sender of its Start reads.
type Closing struct {
	// Responses answers Start.Requests, if the run ended soon and they are small.
	Responses []Response `json:"responses,omitempty"`
	// Replies answers requests with ReplyInResult, by the additional-information of their reply-addresses.
	Replies map[string]btpxml.Message `json:"replies,omitempty"`
	// Ending lets a parent workflow answer its own later requests.
	Ending *protocol.Ending `json:"ending,omitempty"`
}
