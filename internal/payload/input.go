package payload

import (
	"bytes"
	"encoding/json"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// isPublicInput tells the JSON that any SDK may start a node with from a Packed Start, which has a version.
func isPublicInput(data []byte) bool {
	if bytes.HasPrefix(data, []byte(`{"version":`)) || bytes.HasPrefix(data, []byte(`{"gzip":`)) {
		return false
	}
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(data, &fields) // what is not an object has no fields
	return fields != nil && fields["version"] == nil && fields["gzip"] == nil
}

// ExpandInput turns a Start's public Input into the BEGIN and the request that it stands for. The secret
// must be unique to the workflow, and the same on every reading: its original run ID.
func (s *Start) ExpandInput(secret string) {
	if s.Input == nil {
		return
	}
	request := RequestFor(*s.Input, secret)
	if s.Input.Then == steps.Prepare {
		request.StatusSignal = btp.SignalInferiorStatuses
	}
	s.secret = secret
	s.Begin = new(BeginFor(*s.Input))
	s.Requests = []Request{request}
}

// BeginFor returns the BEGIN that an Input stands for.
func BeginFor(in steps.Input) btpxml.Message {
	begin := btpxml.Message{Kind: btpxml.Begin, Type: in.Type}
	if in.Name != "" {
		begin.Qualifiers = append(begin.Qualifiers, btpxml.InferiorName(in.Name))
	}
	if in.TimeLimit > 0 {
		// The qualifier counts whole seconds.
		limit := (time.Duration(in.TimeLimit) + time.Second - 1).Truncate(time.Second)
		begin.Qualifiers = append(begin.Qualifiers, btpxml.TransactionTimeLimit(limit))
	}
	return begin
}

// RequestFor returns the request that enlists an Input's Inferiors under a key, and then does as it says.
func RequestFor(in steps.Input, key string) Request {
	request := Request{Enlist: &Enlistment{Key: key, Inferiors: in.Inferiors}, Trusted: true}
	switch in.Then {
	case steps.Prepare:
		request.Messages = []btpxml.Message{{Kind: btpxml.PrepareInferiors}}
	case steps.Confirm:
		request.Messages = []btpxml.Message{{Kind: btpxml.ConfirmTransaction, ReportHazard: true}}
	default:
	}
	return request
}

// maxFinalStatusBytes leaves space for the rest of the result, however much of it JSON has to escape.
const maxFinalStatusBytes = 32 << 10

// FinalStatus is the part of a node's result that Start.WantsStatus asks for. It saves the sender a query,
// for which a closed workflow would have to be replayed.
type FinalStatus struct {
	// Status is nil if it is large.
	Status *btp.Status `json:"status,omitempty"`
}

// FinalStatusOf returns the FinalStatus of a finished node.
func FinalStatusOf(now time.Time, n *protocol.Node, log Log) FinalStatus {
	if status := StatusOf(now, n, log, 0, maxFinalStatusBytes); status.Next == 0 {
		return FinalStatus{Status: &status}
	}
	return FinalStatus{}
}
