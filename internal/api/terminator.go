package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// answerTimeout is the time to read a transaction and write it out, once a long wait is over.
const answerTimeout = time.Minute

// PrepareRequest asks the Inferiors that are listed, or all, for their offers.
type PrepareRequest struct {
	Inferiors []btpxml.Item `json:"inferiors,omitzero"`
	// Within is the time after which the answer is the offers that have come.
	Within steps.Duration `json:"within,omitempty"`
}

// ConfirmRequest confirms Inferiors of a cohesion, or an atom. An atom confirms all of its Inferiors, so
// its list only gives terms.
type ConfirmRequest struct {
	Inferiors []btpxml.Item `json:"inferiors,omitzero"`
	All       bool          `json:"all,omitempty"`
	// WaitFor is "chosen" for an answer once those have confirmed, though others are still being cancelled.
	WaitFor string `json:"waitFor,omitempty"`
	// UnlessGone refuses the request if a listed Inferior has lapsed or left, where that would cancel the cohesion.
	UnlessGone bool `json:"unlessGone,omitempty"`
}

// CancelRequest drops the Inferiors that are listed from a cohesion or, with no list, cancels the transaction.
type CancelRequest struct {
	Inferiors []btpxml.Item `json:"inferiors,omitzero"`
}

var errEmptySelection = errors.New("no Inferior is selected, and an empty selection never means all")

// selection reads the field "inferiors" of a Terminator's request.
func selection(into *[]btpxml.Item) strictjson.Reader {
	return func(list json.RawMessage) error {
		if strictjson.IsNull(list) {
			return nil
		}
		if len(bytes.Trim(list, "[] \t\r\n")) == 0 {
			return errEmptySelection
		}
		if err := steps.Items(into)(list); err != nil {
			return err
		}
		for at, item := range *into {
			if item.ID == "" || len(item.ID) > btpxml.MaxIdentifierBytes {
				return strictjson.At(at, strictjson.In("id", fmt.Errorf("must be an Inferior's identifier, of at most %d bytes", btpxml.MaxIdentifierBytes)))
			}
		}
		return nil
	}
}

func (s *server) prepare(a *action) error {
	var body PrepareRequest
	if err := readJSON(a.Request, strictjson.Fields{"inferiors": selection(&body.Inferiors), "within": strictjson.Value(&body.Within)}); err != nil {
		return err
	}
	if at := slices.IndexFunc(body.Inferiors, func(item btpxml.Item) bool { return len(item.Qualifiers) > 0 }); at >= 0 {
		return refuseField(fmt.Sprintf("inferiors[%d]", at), "cannot have terms or qualifiers here: they go with confirm or cancel")
	}
	request := btpxml.Message{Kind: btpxml.PrepareInferiors, Inferiors: body.Inferiors}
	within := time.Duration(body.Within)
	if within == 0 {
		return s.command(a, request)
	}
	if within > maxWithin {
		return refuseField("within", "exceeds the limit of %s", maxWithin)
	}
	// The server's own limit is for requests that wait gateway.ReplyTimeout.
	_ = http.NewResponseController(a.writer).SetWriteDeadline(time.Now().Add(within + answerTimeout))
	_, err := s.commandWithin(a, request, within)
	return err
}

func (s *server) confirm(a *action) error {
	var body ConfirmRequest
	fields := strictjson.Fields{
		"inferiors":  selection(&body.Inferiors),
		"all":        strictjson.Value(&body.All),
		"waitFor":    nonEmpty(&body.WaitFor),
		"unlessGone": strictjson.Value(&body.UnlessGone),
	}
	if err := readJSON(a.Request, fields); err != nil {
		return err
	}
	if body.All && body.Inferiors != nil {
		return refuseField("all", `goes in place of "inferiors": give one, not both`)
	}
	if body.UnlessGone && body.Inferiors == nil {
		return refuseField("unlessGone", `needs a list of "inferiors"`)
	}
	request := btpxml.Message{Kind: btpxml.ConfirmTransaction, Inferiors: body.Inferiors, ReportHazard: true}
	if err := protocol.SetWaitFor(&request, cmp.Or(body.WaitFor, "all")); err != nil {
		return strictjson.In("waitFor", err)
	}
	if body.UnlessGone {
		request.Qualifiers = append(request.Qualifiers, protocol.UnlessGone())
	}
	// Thousands of callers may each ask again every 25 s, so a repeat must not read the transaction.
	if !s.Gateway.IsAwaited(a.id, request) {
		if err := s.checkConfirmable(a, body.All || body.Inferiors != nil); err != nil {
			return err
		}
	}
	return s.command(a, request)
}

// checkConfirmable refuses two requests that the node itself would take.
//
// To the node, no list means all of a cohesion, and here that has to be said. And the application that
// began a deferred transaction may hold replies that the node has not seen, so anyone else who confirmed
// it could leave that work out. They may only repeat a request that is on record.
func (s *server) checkConfirmable(a *action, hasSelection bool) error {
	_, deferred := identifier.Deferred(a.id)
	if hasSelection && !deferred {
		return nil
	}
	record, err := s.Gateway.Observe(a.Context(), a.id)
	if err != nil {
		return err
	}
	switch {
	case !hasSelection && record.Node.View().Type == btpxml.Cohesion:
		return refuseField("inferiors", `is needed to confirm a cohesion, or else "all": true`)
	case record.Node.AwaitsHeldReplies():
		return refuse(http.StatusUnprocessableEntity,
			"this transaction is deferred, so only the application that holds its replies can confirm it; it can be cancelled from here")
	default:
		return nil
	}
}

func (s *server) cancel(a *action) error {
	var body CancelRequest
	err := readJSON(a.Request, strictjson.Fields{"inferiors": selection(&body.Inferiors)})
	switch {
	case err != nil:
		return err
	case body.Inferiors == nil:
		return s.command(a, btpxml.Message{Kind: btpxml.CancelTransaction, ReportHazard: true})
	default:
		return s.command(a, btpxml.Message{Kind: btpxml.CancelInferiors, Inferiors: body.Inferiors})
	}
}

// command makes a Terminator's request, and fails unless its reply comes in time or the caller wants none.
func (s *server) command(a *action, request btpxml.Message) error {
	answered, err := s.commandWithin(a, request, gateway.ReplyTimeout)
	if err == nil && !answered && a.waits {
		return errUnanswered()
	}
	return err
}

// commandWithin makes a Terminator's request, and tells whether its reply came in time.
func (s *server) commandWithin(a *action, request btpxml.Message, wait time.Duration) (answered bool, err error) {
	deadline := time.Now().Add(wait)
	a.asked = request.Kind
	recordsOnly := !a.waits && !s.hasDecided(a)
	command, err := s.Gateway.Command(a.Context(), a.id, request)
	if err != nil {
		return false, err
	}
	if request.Kind != btpxml.PrepareInferiors && command.Reply().Kind != btpxml.Fault {
		s.logAction(a.Context(), request.Kind.Name(), a.id, a.waits)
	}
	if a.waits {
		err = command.Await(a.Context(), deadline)
	}
	reply := command.Reply()
	if recordsOnly && reply.Kind != btpxml.Fault {
		a.asked = "" // the answer says that the request is recorded, however soon an outcome follows from it
		return false, nil
	}
	if err != nil || reply.Kind == btpxml.Status {
		return false, err
	}
	if p := replyProblem(request.Kind, reply); p != nil {
		return true, p
	}
	return true, nil
}

// hasDecided is false if the transaction cannot be read. The request that follows reports why.
func (s *server) hasDecided(a *action) bool {
	record, err := s.Gateway.Observe(a.Context(), a.id)
	return err == nil && record.Node.View().Decision != ""
}

// checkOutcome returns a *Problem if a transaction has not gone as a request asked. The reply
// to PREPARE_INFERIORS does not say that it has cancelled, and any reply may be overtaken by a
// contradiction before the status is read.
func checkOutcome(asked btpxml.Kind, tx *Transaction) error {
	var p *Problem
	switch {
	case asked == "", asked == btpxml.CancelInferiors:
		return nil
	case tx.Outcome == btp.Mixed:
		p = newProblem(CodeMixed, http.StatusConflict, withReason("the outcome is mixed", tx))
	case tx.Decision == btpxml.DecisionCancel && asked != btpxml.CancelTransaction:
		p = newProblem(CodeCancelled, http.StatusConflict, withReason("the transaction was cancelled", tx))
	default:
		return nil
	}
	p.Transaction = tx
	return p
}
