package payload

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Settlement states the outcome of a lost transaction, or of one of its Inferiors.
type Settlement struct {
	InferiorID string          `json:"inferiorId,omitempty"`
	Outcome    btpxml.Decision `json:"outcome"`
	Note       string          `json:"note"`
}

// askerStatuses describes those who have sent messages to a lost node. An Inferior that contradicts the
// stated outcome is left out, since it shows as an enrolled one.
func askerStatuses(n *protocol.Node) (statuses []btp.InferiorStatus) {
	states := map[btpxml.Kind]btpxml.State{
		btpxml.Enrol: btpxml.StateEnrolling, btpxml.Prepared: btpxml.StatePrepared, btpxml.Confirmed: btpxml.StateConfirmed,
		btpxml.Cancelled: btpxml.StateCancelled, btpxml.Resign: btpxml.StateResigned, btpxml.Hazard: btpxml.StateHazard,
	}
	names := map[protocol.Party]string{protocol.FromTerminator: "the Terminator", protocol.FromSuperior: "its Superior"}
	for _, asker := range n.Loss.Askers {
		if n.Find(asker.ID) != nil {
			continue
		}
		status := btp.InferiorStatus{ID: asker.ID, Name: names[asker.Party], Status: btpxml.StateInaccessible, Address: asker.Address}
		if state, ok := states[asker.Said]; ok {
			status.Status = state
		}
		var facts []string
		if asker.Said != "" {
			facts = append(facts, "it has sent "+asker.Said.Name())
		}
		if asker.Party == protocol.FromTerminator {
			for _, set := range n.Loss.ConfirmSets {
				facts = append(facts, "it asks to confirm "+cmp.Or(strings.Join(set, ", "), "all"))
			}
		}
		if asker.Outcome != "" {
			facts = append(facts, "it is to "+string(asker.Outcome))
		}
		status.Reason = strings.Join(facts, "; ")
		statuses = append(statuses, status)
	}
	return statuses
}

// The alarm for another store's identifiers.
const (
	// AlarmWorkflow is open while the alarm is raised. Its input is the Alarm so far, and its ID is AlarmID.
	AlarmWorkflow = "btp.Alarm"
	// SignalAlarm takes an Alarm to add.
	SignalAlarm = "btp.alarm"
)

// AlarmID returns the ID of a task queue's AlarmWorkflow.
func AlarmID(taskQueue string) string { return AlarmWorkflow + "/" + taskQueue }

// IsAlarmID tells whether an ID is some task queue's AlarmID.
func IsAlarmID(id string) bool { return strings.HasPrefix(id, AlarmWorkflow+"/") }

// Alarm counts the messages that have come for another store's transactions.
type Alarm struct {
	Since    time.Time `json:"since"`
	Messages int       `json:"messages,omitempty"`
	// Example is a recent identifier. A stranger may have written it.
	Example string `json:"example,omitempty"`
}

// Summary returns the alarm's row in a list.
func (a Alarm) Summary() Summary {
	attention := "messages have come for another store's transactions"
	if a.Messages > 0 {
		attention += fmt.Sprintf(" (%d, as for %.120q)", a.Messages, a.Example)
	}
	return Summary{
		Name: "another store's identifiers", State: btpxml.StateInaccessible, Began: a.Since,
		Attention: attention + ": check the data folder, the namespace and the task queue",
	}
}
