package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/gateway"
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

func parseBeginRequest(request keyedRequest) (BeginRequest, error) {
	var body BeginRequest
	fields := body.Fields()
	fields["key"] = nonEmpty(&body.Key)
	fields["under"] = nonEmpty(&body.Under)
	if err := strictjson.Decode(request.body, fields); err != nil {
		return body, err
	}
	body.Key = cmp.Or(body.Key, request.key)
	if len(body.Key) > maxKeyBytes {
		return body, refuseField("key", "exceeds the limit of %d bytes", maxKeyBytes)
	}
	return body, body.Check()
}

// ReadBegin reads the body of a request to begin, for a server that keeps its transactions elsewhere.
func ReadBegin(body []byte) (begin.Request, error) {
	parsed, err := parseBeginRequest(keyedRequest{body: body})
	if err != nil {
		return begin.Request{}, err
	}
	under, err := parsed.superiorContext()
	return begin.Request{Input: parsed.Input, Key: parsed.Key, Under: under}, err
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
	return &messages[0], nil
}

func (s *server) begin(r *http.Request) (*Transaction, error) {
	body, err := s.readBeginRequest(r)
	if err = cmp.Or(readParameters(r).err, err); err != nil {
		return nil, err
	}
	under, err := body.superiorContext()
	if err != nil {
		return nil, err
	}
	begun, err := s.Gateway.BeginSteps(r.Context(), s.access, begin.Request{Input: body.Input, Key: body.Key, Under: under})
	var tx *Transaction
	if err == nil {
		tx, err = s.finishBegin(r, body.Then, begun)
	}
	if err != nil {
		return nil, s.beginProblem(r, body, begun, err)
	}
	tx.TransactionID = begun.TransactionID
	tx.Added = begun.Added
	return tx, nil
}

// finishBegin waits for what "then" asks. That request went in with the start, so here it is a repeat.
func (s *server) finishBegin(r *http.Request, then steps.Step, begun gateway.Begun) (*Transaction, error) {
	a := &action{Request: r, id: begun.ID, waits: true}
	if then == "" {
		return s.loadTransaction(r.Context(), begun.ID)
	}
	request := begin.Then(then)[0]
	if begun.Status != nil && begun.Status.Outcome != "" && begun.Status.Outcome != btp.Moved {
		s.logAction(r.Context(), request.Kind.Name(), begun.ID, true)
		tx, err := s.newTransaction(*begun.Status, begun.Context)
		if err != nil {
			return nil, err
		}
		return tx, checkOutcome(request.Kind, tx)
	}
	return s.runAction(a, func(a *action) error { return s.command(a, request) })
}

// beginProblem names the transaction that may have begun, even if it cannot be read. A caller that gave no
// key has no other way to find it, and must not repeat the request.
func (s *server) beginProblem(r *http.Request, body BeginRequest, begun gateway.Begun, err error) *Problem {
	p := s.problemFor(r, err)
	if p.Code != CodeNotKnown || begun.ID == "" {
		return p
	}
	if p.Transaction == nil {
		p.Transaction = unreadTransaction(begun.ID, btpxml.StateInaccessible)
	}
	if body.Key == "" && (body.Then != "" || body.Under != "" || len(body.Inferiors) > 0) {
		p.Detail = fmt.Sprintf("the answer is not known yet, and this request has no key, so a repeat would begin another transaction: "+
			"go on with POST %s/transactions/%s/%s", Prefix, begun.ID, cmp.Or(body.Then, steps.Cancel))
	}
	return p
}
