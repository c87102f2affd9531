package payload

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
)

// NotifyWorkflow posts an Event until its receiver has taken it. Its ID is Event.WorkflowID.
const NotifyWorkflow = "btp.Notify"

// The values of Event.Type.
const (
	// EventAttention says that a transaction has come to need attention.
	EventAttention = "transaction.needs-attention"
	// EventNoWorker stands for all the open transactions of a task queue, and names one of them.
	EventNoWorker = "task-queue.has-no-worker"
)

// Event is the body of a notification.
type Event struct {
	// ID is the same for every copy of one event, whoever noticed it.
	ID   string `json:"id"`
	Type string `json:"type"`
	// Transaction is the superior-identifier.
	Transaction string `json:"transaction"`
	TaskQueue   string `json:"taskQueue"`
	Summary
}

// AttentionEvent returns the Event for a node that needs attention. Each new need is a new event.
func AttentionEvent(nodeID, taskQueue string, s Summary) Event {
	occasion := s.Attention
	if !s.AttentionSince.IsZero() {
		occasion = fmt.Sprint(s.AttentionSince.UnixNano())
	}
	return Event{ID: eventID(nodeID, occasion), Type: EventAttention, Transaction: nodeID, TaskQueue: taskQueue, Summary: s}
}

// NoWorkerEvent returns the Event for a task queue that has no worker. It is one event for each occasion.
func NoWorkerEvent(nodeID, taskQueue string, s Summary, occasion string) Event {
	return Event{ID: eventID(taskQueue, occasion), Type: EventNoWorker, Transaction: nodeID, TaskQueue: taskQueue, Summary: s}
}

func eventID(subject, occasion string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", subject, occasion))
	return "evt_" + hex.EncodeToString(sum[:16])
}

// WorkflowID returns the ID of the NotifyWorkflow by which a task queue's workers post the event.
func (e Event) WorkflowID(taskQueue string) string {
	return NotifyWorkflow + "/" + taskQueue + "/" + e.ID
}
