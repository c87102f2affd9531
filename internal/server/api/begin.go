package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// BeginRequest is the input of a transaction's workflow, with what only a caller from outside needs.
type BeginRequest struct {
	steps.Input
	// Key is a business key: the same key gives the same transaction.
	Key string `json:"key,omitempty"`
	// Under is the BTP-Context value of a Superior to enrol with.
	Under string `json:"under,omitempty"`
}

func readBeginRequest(r *http.Request) (BeginRequest, error) {
	var body BeginRequest
	fields := body.Fields()
	fields["key"] = nonEmpty(&body.Key)
	fields["under"] = nonEmpty(&body.Under)
	if err := cmp.Or(readParameters(r).err, readJSON(r, fields)); err != nil {
		return body, err
	}
	body.Key = cmp.Or(body.Key, r.Header.Get("Idempotency-Key"))
	if len(body.Key) > maxKeyBytes {
		return body, refuseField("key", "exceeds the limit of %d bytes", maxKeyBytes)
	}
	return body, body.Check()
}

// nonEmpty reads a string that may be left out. An empty one is most likely a variable that was not set,
// and must not pass for none.
func nonEmpty(into *string) strictjson.Reader {
	return func(value json.RawMessage) error {
		if string(value) == `""` {
			return errors.New("is empty; leave it out to give none")
		}
		return strictjson.Value(into)(value)
	}
}

// superiorContext returns the CONTEXT in the field "under", or nil if there is none.
func (b BeginRequest) superiorContext() (*btpxml.Message, error) {
	if b.Under == "" {
		return nil, nil
	}
	header := http.Header{}
	header.Set(propagation.ContextHeader, b.Under)
	messages, err := propagation.ReadHeader(header, propagation.ContextHeader)
	if err != nil {
		return nil, refuseField("under", "cannot be read: %v", err)
	}
	if len(messages) != 1 || messages[0].Kind != btpxml.Context {
		return nil, refuseField("under", "must hold one CONTEXT, and nothing else")
	}
	if b.Then == steps.Confirm {
		return nil, refuseField("then", `cannot be "confirm" for an inner node: its Superior decides`)
	}
	return &messages[0], nil
}

func (s *server) begin(r *http.Request) (*Transaction, error) {
	body, err := readBeginRequest(r)
	if err != nil {
		return nil, err
	}
	under, err := body.superiorContext()
	if err != nil {
		return nil, err
	}
	if body.Inferiors != nil || body.Then != "" {
		return nil, refuseField("inferiors", "cannot be given here")
	}
	request := btpxml.Message{Kind: btpxml.Begin, Type: body.Type}
	if body.Name != "" {
		request.Qualifiers = append(request.Qualifiers, btpxml.InferiorName(body.Name))
	}
	if body.TimeLimit > 0 {
		request.Qualifiers = append(request.Qualifiers, btpxml.TransactionTimeLimit(time.Duration(body.TimeLimit)))
	}
	if body.Key != "" {
		request.Qualifiers = append(request.Qualifiers, btpxml.BusinessKey(body.Key))
	}
	if under != nil {
		request = btpxml.Group(request, *under)
	}
	replies, err := s.Gateway.Exchange(r.Context(), s.access, request)
	if err != nil {
		return nil, err
	}
	if p := replyProblem(btpxml.Begin, replies[0]); p != nil {
		return nil, p
	}
	begun, _ := replies[0].Find(btpxml.Begun)
	tx, err := s.loadTransaction(r.Context(), begun.TransactionID)
	if err != nil {
		return nil, err
	}
	tx.TransactionID = begun.TransactionID
	return tx, nil
}
