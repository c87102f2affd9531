package protocol

import (
	"encoding/json"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	callQualifier = "call"
	// maxReportedWorkBytes bounds the identifiers in one message, so that they fit its qualifiers however
	// they are escaped.
	maxReportedWorkBytes = 1500
)

// CallReport is what an application's transport tells the Superior of one call to a service, after that
// call's replies. It travels as an optional qualifier on CONTEXT_REPLY, which is "repudiated" for a
// failure. So a Superior that does not know the qualifier cancels an atom at the first failure.
//
// A service tells its caller of a call in the same form, with the caller's own name for the call as Key.
type CallReport struct {
	// Workflow and Activity are digests that name the caller, if it is an activity. No service learns them.
	Workflow string `json:"workflow,omitempty"`
	Activity string `json:"activity,omitempty"`
	// Attempt is greater for each later attempt of the activity. Retry says that there was an earlier one.
	Attempt int64 `json:"attempt,omitempty"`
	Retry   bool  `json:"retry,omitempty"`

	// Key is a digest that is the same for each repeat of the call. A failure without one is final, and any
	// other report without one only announces the attempt.
	Key string `json:"key,omitempty"`
	// Failure names the call and how it failed, if it may have left work that its caller does not know of.
	Failure string `json:"failure,omitempty"`
	// Honoured says that the reply proved that the service does this call's work once, however often it comes.
	Honoured bool `json:"honoured,omitempty"`
	// Work holds the inferior-identifiers that the reply named.
	Work []string `json:"work,omitempty"`
	// Disowned is one-shot work whose ENROL a service has withheld, since its own call failed.
	Disowned string `json:"disowned,omitempty"`
}

// triedToJoin tells whether the call's service did work, or says that it could not. Any other call has no
// use for the transaction, and must go on working after that has cancelled.
func (r CallReport) triedToJoin() bool {
	return len(r.Work) > 0 || (r.Failure != "" && r.Key == "")
}

// Messages returns the report as messages. There are several if it names much work.
func (r CallReport) Messages(superiorID string) []btpxml.Message {
	var messages []btpxml.Message
	part := CallReport{Activity: r.Activity, Attempt: r.Attempt}
	size := 0
	for _, id := range r.Work {
		if size += len(id); size > maxReportedWorkBytes {
			messages = append(messages, part.message(superiorID))
			part.Work = nil
			size = len(id)
		}
		part.Work = append(part.Work, id)
	}
	r.Work = part.Work
	r.Failure = clip(r.Failure)
	return append(messages, r.message(superiorID))
}

func (r CallReport) message(superiorID string) btpxml.Message {
	text, _ := json.Marshal(r) // strings, numbers and booleans always encode
	completion := btpxml.Completed
	if r.Failure != "" {
		completion = btpxml.Repudiated
	}
	return btpxml.Message{
		Kind:       btpxml.ContextReply,
		SuperiorID: superiorID,
		Completion: completion,
		Qualifiers: btpxml.Qualifiers{btpxml.NewQualifier(btpxml.ExtensionNamespace, callQualifier, string(text))},
	}
}

// CallReportIn returns the report that a CONTEXT_REPLY carries, if it carries one that can be read.
func CallReportIn(m btpxml.Message) (CallReport, bool) {
	var report CallReport
	q, found := m.Qualifiers.Find(btpxml.ExtensionNamespace, callQualifier)
	if !found || m.Kind != btpxml.ContextReply || json.Unmarshal([]byte(q.Text()), &report) != nil {
		return CallReport{}, false
	}
	if failed := m.Completion == btpxml.Repudiated; failed != (report.Failure != "") {
		return CallReport{}, false
	}
	return report, true
}
