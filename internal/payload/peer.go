package payload

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// What serves the workflows that are peers of a node: Terminators and Inferiors.
const (
	// AskActivity takes a Question, and returns the reply, or a message of no Kind if it is not ready.
	// Both are Packed.
	AskActivity = "btp.Ask"
	// InferiorWorkflow runs three activities as an Inferior. Its ID is the inferior-identifier.
	InferiorWorkflow = "btp.Inferior"
	// QueryInferior returns the protocol.Inferior that a workflow drives.
	QueryInferior = "btp.inferior"
	// InferiorPrefix, and then a workflow ID, is a location like WorkflowPrefix. Once that workflow has
	// closed, AnswerForClosed answers for it.
	InferiorPrefix = "inferior:"
)

// Question is a Terminator's request that may be repeated, or BEGIN or an observer's request, which
// only read.
type Question struct {
	Node    string         `json:"node"`
	Request btpxml.Message `json:"request"`
	// UntilEnded fails the activity while STATUS says that the node has not ended. Temporal's retries
	// then do the waiting, which adds nothing to history.
	UntilEnded bool `json:"untilEnded,omitempty"`
}

// SignalFor returns the signal that reaches a workflow's address. Each additional-information has its
// own, so that calls which wait together do not take one another's replies.
func SignalFor(info string) string {
	if info == "" {
		return SignalMessages
	}
	return SignalMessages + "/" + info
}

// AnswerForClosed answers for an Inferior whose workflow has closed, from its last state, which is nil if
// that cannot be read. Whatever is short of an outcome is a hazard: "unknown" would pass for success.
func AnswerForClosed(now time.Time, last *protocol.Inferior, messages []btpxml.Message) (answers []btpxml.Message) {
	for _, m := range messages {
		i := last
		if i == nil {
			i = &protocol.Inferior{ID: m.InferiorID}
		}
		if i.State != btpxml.StateConfirmed && i.State != btpxml.StateCancelled && i.State != btpxml.StateResigned {
			i.Hazard(now, btpxml.HazardPossible, "its workflow closed without an outcome")
		}
		i.Receive(now, m)
		answers = append(answers, i.Answer(now, m)...)
	}
	return answers
}
