package payload

import (
	"cmp"
	"strings"
	"time"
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
