package payload

import (
	"fmt"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/protocol"
)

// OutcomeWorkflow posts an OutcomeNotice until its receiver has taken it. Its ID is OutcomeNotice.WorkflowID.
const OutcomeWorkflow = "btp.Outcome"

// OutcomeNotice tells an application of one outcome of its transaction.
type OutcomeNotice struct {
	// EventID is the same for every copy of the notice.
	EventID string      `json:"eventId"`
	URL     string      `json:"url"`
	Body    OutcomeBody `json:"body"`
}

// OutcomeBody is what the application is posted.
type OutcomeBody struct {
	ID      string      `json:"id"`
	Key     string      `json:"key,omitempty"`
	Name    string      `json:"name,omitempty"`
	Outcome btp.Outcome `json:"outcome"`
}

// OutcomeNoticeOf returns the notice that a node owes, if it has a hook and an outcome other than the last posted.
func OutcomeNoticeOf(n *protocol.Node, posted btp.Outcome) (notice OutcomeNotice, owed bool) {
	if n.OnOutcome == nil {
		return OutcomeNotice{}, false
	}
	outcome := n.Outcome()
	// A business key names another transaction once the first has been forgotten, so the time counts too.
	occasion := fmt.Sprint(n.Began.UnixNano(), " ", outcome)
	return OutcomeNotice{
		EventID: eventID(n.PeerID(), occasion), URL: n.OnOutcome.URL,
		Body: OutcomeBody{ID: n.ID, Key: n.OnOutcome.Key, Name: n.Name, Outcome: outcome},
	}, outcome != "" && outcome != posted
}

// WorkflowID returns the ID of the OutcomeWorkflow that posts the notice.
func (o OutcomeNotice) WorkflowID() string { return OutcomeWorkflow + "/" + o.EventID }
