// Package view fits the core's one view of a node, protocol.Node.View, to where it is shown: a status of a
// bounded size, a workflow's result, and a row in a list. It adds what the node's Log remembers, and has no rules.
package view

import (
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// A status is public, so it is never Packed. These keep it within a payload even if JSON has to escape much of
// its text.
const (
	// pageBytes is the room for Inferiors in one answer to the status query.
	pageBytes = 300 << 10
	// finalStatusBytes leaves space for the rest of the workflow's result.
	finalStatusBytes = 32 << 10
)

// Status describes a node, with all of its Inferiors.
func Status(now time.Time, n *protocol.Node, log payload.Log) btp.Status {
	return statusWithin(now, n, log, 0, math.MaxInt)
}

// Page answers the status query. It holds as many Inferiors as fit, from one position on.
func Page(now time.Time, n *protocol.Node, log payload.Log, from int) btp.Status {
	return statusWithin(now, n, log, from, pageBytes)
}

// FinalStatus returns the status for the result of a finished node, unless it is large.
func FinalStatus(now time.Time, n *protocol.Node, log payload.Log) payload.FinalStatus {
	if status := statusWithin(now, n, log, 0, finalStatusBytes); status.Next == 0 {
		return payload.FinalStatus{Status: &status}
	}
	return payload.FinalStatus{}
}

func statusWithin(now time.Time, n *protocol.Node, log payload.Log, from, bytesLeft int) btp.Status {
	s := withSince(n.View(), log)
	if n.ContextID != "" {
		s.Context, _ = ContextHeader(n.Context(now)) // fails only for a workflow ID that XML cannot hold
	}
	for at := max(from, 0); at < len(n.Inferiors); at++ {
		if bytesLeft <= 0 {
			s.Next = at
			break
		}
		inferior := n.ViewOf(now, n.Inferiors[at])
		s.Inferiors = append(s.Inferiors, inferior)
		bytesLeft -= sizeOf(inferior)
	}
	if s.Next == 0 {
		s.Inferiors = append(s.Inferiors, n.ViewOfUnenrolled()...)
	}
	for _, signal := range log.Signals {
		s.Signals = append(s.Signals, signal.SignalStatus)
	}
	s.Actions, s.ActionsDropped = slices.Clone(log.Actions), log.ActionsDropped
	return s
}

// withSince adds when the need arose, which the node's workflow notes and the core does not.
func withSince(s btp.Status, log payload.Log) btp.Status {
	if s.Attention != "" && s.Attention == log.Attention {
		s.Need.Since = log.AttentionSince
	}
	return s
}

// sizeOf counts the qualifiers twice, since the name and the offer repeat them.
func sizeOf(i btp.InferiorStatus) int {
	return 2*protocol.Size(btpxml.Message{Qualifiers: i.Qualifiers}) +
		len(i.ID) + len(i.Node) + len(i.Address) + len(i.Reason) + len(i.ErrorType) + len(i.ErrorDetails) +
		len(i.Delivery.LastError) + len(i.Service) + len(i.Rule) + len(i.WaitsFor) + len(strings.Join(i.After, `","`))
}

// ContextHeader returns the value of the BTP-Context header that holds a CONTEXT.
func ContextHeader(context btpxml.Message) (string, error) {
	header := http.Header{}
	err := propagation.WriteHeader(header, propagation.ContextHeader, context)
	return header.Get(propagation.ContextHeader), err
}
