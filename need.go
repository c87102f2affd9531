package btp

import "time"

// Need is the first reason for which a transaction needs an operator.
type Need struct {
	// Code names the reason, such as "mixed" or "failing". Runbook is the address of what to do about it.
	Code    string `json:"code"`
	Runbook string `json:"runbook"`
	// InferiorID and InferiorName say which Inferior is concerned, if one is. Others counts the further
	// Inferiors that give the same reason.
	InferiorID   string `json:"inferiorId,omitempty"`
	InferiorName string `json:"inferiorName,omitempty"`
	Others       int    `json:"others,omitempty"`
	// Error says what last went wrong.
	Error string `json:"error,omitempty"`
	// Since is when the need arose, if that is known.
	Since time.Time `json:"since,omitzero"`
}

// Allowed says which actions are worth offering for a transaction as it stands. The transaction may have changed
// by the time that one arrives, and then refuses it.
type Allowed struct {
	Prepare bool `json:"prepare"`
	Confirm bool `json:"confirm"`
	Cancel  bool `json:"cancel"`
	// Select is for a cohesion whose confirm-set is still open.
	Select bool `json:"select"`
	// Extend sets the time limit anew.
	Extend  bool `json:"extend"`
	Retry   bool `json:"retry"`
	Resolve bool `json:"resolve"`
	// Settle is to resolve with an outcome, which the transaction cannot find out by itself.
	Settle bool `json:"settle"`
	// Clear ends an alarm.
	Clear bool `json:"clear"`
	// Download is for the node-state document.
	Download bool `json:"download"`
}

// InferiorAllowed is Allowed for the actions that name one Inferior.
type InferiorAllowed struct {
	// Select says that the Inferior can still be part of the confirm-set.
	Select  bool `json:"select,omitempty"`
	Retry   bool `json:"retry,omitempty"`
	Resolve bool `json:"resolve,omitempty"`
	// GiveUp is to resolve an Inferior that owes an answer, and whose message has failed or is overdue.
	GiveUp bool `json:"giveUp,omitempty"`
	Settle bool `json:"settle,omitempty"`
}
