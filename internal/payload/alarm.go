package payload

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// The alarm is for trouble with a whole store, which no one transaction can show.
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

// Alarm counts the messages that have come for another store's transactions, and says if this store was restored.
type Alarm struct {
	Since    time.Time `json:"since"`
	Messages int       `json:"messages,omitempty"`
	// Example is a recent identifier. A stranger may have written it.
	Example string `json:"example,omitempty"`
	// RestoredFrom is the time of the backup.
	RestoredFrom time.Time `json:"restoredFrom,omitzero"`
}

// Add takes in a later report.
func (a *Alarm) Add(report Alarm) {
	a.Messages += report.Messages
	a.Example = cmp.Or(report.Example, a.Example)
	if !report.RestoredFrom.IsZero() {
		a.RestoredFrom = report.RestoredFrom
	}
}

// Summary returns the alarm's row in a list.
func (a Alarm) Summary() Summary {
	summary := Summary{Name: "another store's identifiers", State: btpxml.StateInaccessible, Began: a.Since}
	var reasons []string
	if !a.RestoredFrom.IsZero() {
		summary.Name = "a restored backup"
		reasons = append(reasons, "this store went back to "+a.RestoredFrom.Format(time.RFC3339)+
			": check the services' books for later work, which it has forgotten and your workflows may do again")
	}
	if a.Messages > 0 || len(reasons) == 0 {
		reasons = append(reasons, a.explainMessages())
	}
	summary.Attention = strings.Join(reasons, "; ")
	return summary
}

func (a Alarm) explainMessages() string {
	text := "messages have come for another store's transactions"
	if a.Messages > 0 {
		text += fmt.Sprintf(" (%d, as for %.120q)", a.Messages, a.Example)
	}
	return text + ": check the data folder, the namespace and the task queue"
}
