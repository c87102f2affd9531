package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/admission"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// Code says what a failure means for the caller.
type Code string

// The codes.
const (
	// CodeCancelled says that the transaction cancelled instead, cleanly.
	CodeCancelled Code = "cancelled"
	// CodeMixed says that some Inferior did not follow the decision, or may not have.
	CodeMixed Code = "mixed"
	// CodeRefused says that repeating the request will not help.
	CodeRefused Code = "refused"
	// CodeNotKnown says that the request may have been taken, and should be repeated. With the status 429, this
	// attempt was not taken.
	CodeNotKnown Code = "not-known"
)

// retryAfterSeconds is short, since the repeated request does the waiting.
const retryAfterSeconds = "1"

// Problem is a failure, in the form of RFC 9457.
type Problem struct {
	// Type is about:blank, so Title is the name of the HTTP status.
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`

	Code Code `json:"code"`
	// Field is the wrong parameter, or the path to the wrong part of the body, such as inferiors[1].id.
	Field string `json:"field,omitempty"`
	// Fault is set if the transaction answered with a FAULT.
	Fault       btpxml.FaultType `json:"fault,omitempty"`
	Transaction *Transaction     `json:"transaction,omitempty"`
}

func (p *Problem) Error() string { return p.Detail }

var errReadOnly = errors.New("this caller is read-only: it may look at transactions, but not change or export them")

func newProblem(code Code, status int, detail string) *Problem {
	return &Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: detail, Code: code}
}

func refuse(status int, format string, args ...any) *Problem {
	return newProblem(CodeRefused, status, fmt.Sprintf(format, args...))
}

// refuseField is for bad input. The text continues a sentence that begins with the field.
func refuseField(field, format string, args ...any) *Problem {
	p := refuse(http.StatusBadRequest, "%s %s", field, fmt.Sprintf(format, args...))
	p.Field = field
	return p
}

func notKnown(format string, args ...any) *Problem {
	return newProblem(CodeNotKnown, http.StatusServiceUnavailable, fmt.Sprintf(format, args...))
}

func errUnanswered() *Problem {
	return notKnown("the request was taken, and not every Inferior has answered yet")
}

// replyProblem returns the problem that a node's reply to a request stands for, or nil if it did as asked.
func replyProblem(request btpxml.Kind, reply btpxml.Message) *Problem {
	err := btp.ReplyError(request, reply)
	mixed, isMixed := errors.AsType[*btp.MixedError](err)
	switch {
	case err == nil:
		return nil
	case reply.Kind == btpxml.Fault:
		return faultProblem(reply)
	case isMixed:
		return newProblem(CodeMixed, http.StatusConflict, strings.TrimPrefix(mixed.Error(), "btp: "))
	case errors.Is(err, btp.ErrCancelled):
		return newProblem(CodeCancelled, http.StatusConflict, "the transaction was cancelled")
	default:
		return errUnanswered()
	}
}

func faultProblem(fault btpxml.Message) *Problem {
	p := refuse(http.StatusUnprocessableEntity, "%s", cmp.Or(fault.FaultText, string(fault.FaultType)))
	switch fault.FaultType {
	case btpxml.FaultCommunicationFailure:
		p = notKnown("%s", p.Detail)
	case btpxml.FaultUnknownTransaction:
		p = refuse(http.StatusNotFound, "%s", p.Detail)
	case btpxml.FaultInvalidInferior:
		p.Field = "inferiors"
	default:
	}
	p.Fault = fault.FaultType
	return p
}

// knownProblem returns the problem for an error whose words are fit to show, or nil for any other.
func knownProblem(r *http.Request, err error) *Problem {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p
	}
	wrong, malformed := errors.AsType[*strictjson.Error](err)
	_, refused := errors.AsType[*gateway.RefusalError](err)
	switch {
	case malformed:
		p := refuse(http.StatusBadRequest, "%s: %s", cmp.Or(wrong.Field, "the body"), wrong.Problem)
		p.Field = wrong.Field
		return p
	case refused && r.Method == http.MethodPost:
		return refuse(http.StatusUnprocessableEntity, "%v", err)
	case refused:
		return refuse(http.StatusBadRequest, "%v", err)
	case errors.Is(err, errReadOnly):
		return refuse(http.StatusForbidden, "%v", err)
	case errors.Is(err, gateway.ErrNotFound):
		return refuse(http.StatusNotFound, "%v", gateway.ErrNotFound)
	case errors.Is(err, gateway.ErrTooLarge):
		return refuse(http.StatusRequestEntityTooLarge, "%v", gateway.ErrTooLarge)
	case errors.Is(err, gateway.ErrPremature):
		return refuse(http.StatusBadRequest, "%v", gateway.ErrPremature)
	case errors.Is(err, btp.ErrNotKnown):
		return notKnown("%s", strings.TrimPrefix(err.Error(), "btp: "))
	case errors.Is(err, admission.ErrOverloaded):
		return newProblem(CodeNotKnown, http.StatusTooManyRequests, admission.ErrOverloaded.Error()+"; try again")
	case errors.Is(err, admission.ErrCrowded):
		return notKnown("%v; ask again", admission.ErrCrowded)
	case errors.Is(err, gateway.ErrBusy):
		return notKnown("%v; try again", gateway.ErrBusy)
	default:
		return nil
	}
}

// problemFor keeps Temporal's own words, which may name hosts, for the log.
func (s *server) problemFor(r *http.Request, err error) *Problem {
	if p := knownProblem(r, err); p != nil {
		return p
	}
	keepCause(r.Context(), err)
	if r.Context().Err() == nil {
		s.Logger.Warn("an API request failed", "route", r.Pattern, "error", err)
	}
	p := notKnown("the coordinator cannot reach Temporal or a worker")
	if _, exhausted := errors.AsType[*serviceerror.ResourceExhausted](err); exhausted {
		p.Detail = "Temporal is overloaded, or has reached a limit of the namespace"
	}
	if r.Method == http.MethodPost {
		p.Detail += "; the request may have been taken, and is safe to repeat"
	}
	return p
}

func (s *server) fail(w http.ResponseWriter, r *http.Request, err error) {
	p := s.problemFor(r, err)
	if !strings.HasPrefix(r.URL.Path, Prefix+"/") {
		writeReleasedFailure(w, p, err)
		return
	}
	writeProblem(w, p, s.hidesSecrets())
}

func writeProblem(w http.ResponseWriter, p *Problem, hideSecrets bool) {
	if p.Code == CodeNotKnown {
		w.Header().Set("Retry-After", retryAfterSeconds)
	}
	writeJSON(w, p.Status, "application/problem+json", p, hideSecrets)
}
