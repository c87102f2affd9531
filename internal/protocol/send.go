package protocol

import "github.com/temporal-btp/btp/btpxml"

// Send is a message that is due to leave. The state that it announces must be durable first.
type Send struct {
	// Link names what owes the message. It is unique within a node, and comes back in the Receipt.
	Link string `json:"link"`
	// To holds alternative addresses.
	To      []btpxml.Address `json:"to"`
	Message btpxml.Message   `json:"message"`
	// Attempt counts from 1.
	Attempt int `json:"attempt"`
	// Failing says that the last attempt did not get through.
	Failing bool `json:"failing,omitempty"`
}

// Receipt says what became of a Send.
type Receipt struct {
	Link string      `json:"link"`
	Kind btpxml.Kind `json:"kind"`
	// Error is empty if the peer took the message.
	Error string `json:"error,omitempty"`
	// Answers holds what the peer's response said about this relationship.
	Answers []btpxml.Message `json:"answers,omitempty"`
}

// Receipt returns the Receipt for a Send that the peer took and did not answer.
func (s Send) Receipt() Receipt {
	return Receipt{Link: s.Link, Kind: s.Message.Kind}
}

// Problem says why the peer did not take the message, or is empty if it did.
func (r Receipt) Problem() string {
	problem := r.Error
	for _, answer := range r.Answers {
		if answer.Kind == btpxml.Fault || answer.Kind == btpxml.Redirect || answer.State == btpxml.StateInaccessible {
			problem = answer.String()
		}
	}
	return problem
}
