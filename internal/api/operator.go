package api

import (
	"net/http"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// ResolveRequest records that a person has dealt with trouble.
type ResolveRequest struct {
	// Inferior is an identifier, or empty to resolve all the trouble that there is.
	Inferior string `json:"inferior,omitempty"`
	Note     string `json:"note"`
	// Outcome settles a transaction whose record is lost, or stands for the answer of a final.
	Outcome btp.Outcome `json:"outcome,omitempty"`
}

// RetryRequest has a transaction send what it owes now.
type RetryRequest struct {
	// Inferior is the identifier of one whose confirm, cancel or undo is to run again with a new key.
	Inferior string `json:"inferior,omitempty"`
}

func (s *server) retry(a *action) error {
	var body RetryRequest
	if err := readJSON(a.Request, strictjson.Fields{"inferior": nonEmpty(&body.Inferior)}); err != nil {
		return err
	}
	return s.applyRetry(a, body)
}

func (s *server) applyRetry(a *action, body RetryRequest) error {
	var err error
	switch {
	case len(body.Inferior) > btpxml.MaxIdentifierBytes:
		err = refuseField("inferior", "exceeds the limit of %d bytes", btpxml.MaxIdentifierBytes)
	case body.Inferior == "":
		err = s.Gateway.RetryTree(a.Context(), a.id)
	default:
		err = s.Gateway.RetryInferior(a.Context(), a.id, body.Inferior)
	}
	if err == nil {
		s.logAction(a.Context(), "retry", a.id, false)
	}
	return err
}

func (s *server) report(a *action) error {
	var body steps.Report
	if err := readJSON(a.Request, body.Fields()); err != nil {
		return err
	}
	if err := s.Gateway.ReportHold(a.Context(), a.id, body); err != nil {
		return err
	}
	s.logAction(a.Context(), "report", a.id, true)
	return nil
}

func (s *server) resolve(a *action) error {
	var body ResolveRequest
	fields := strictjson.Fields{
		"inferior": nonEmpty(&body.Inferior),
		"note":     strictjson.Value(&body.Note),
		"outcome":  nonEmpty((*string)(&body.Outcome)),
	}
	if err := readJSON(a.Request, fields); err != nil {
		return err
	}
	return s.applyResolution(a, body)
}

func (s *server) applyResolution(a *action, body ResolveRequest) error {
	if len(body.Inferior) > btpxml.MaxIdentifierBytes {
		return refuseField("inferior", "exceeds the limit of %d bytes", btpxml.MaxIdentifierBytes)
	}
	if err := checkNote(body.Note); err != nil {
		return err
	}
	var err error
	switch body.Outcome {
	case "":
		err = s.Gateway.Resolve(a.Context(), a.id, body.Inferior, body.Note)
	case btp.Confirmed, btp.Cancelled:
		err = s.Gateway.Settle(a.Context(), a.id, body.Inferior, body.Outcome, body.Note)
	default:
		err = refuseField("outcome", "must be %q or %q", btp.Confirmed, btp.Cancelled)
	}
	if err == nil {
		s.logAction(a.Context(), "resolve", a.id, false)
		s.counts.forget()
	}
	return err
}

// checkNote refuses what the node would, so that the problem can name the field.
func checkNote(note string) error {
	var p *Problem
	switch {
	case strings.TrimSpace(note) == "":
		p = refuse(http.StatusUnprocessableEntity, "a note is needed, saying what was done")
	case len(note) > protocol.MaxNoteBytes:
		p = refuse(http.StatusUnprocessableEntity, "the note exceeds the limit of %d bytes", protocol.MaxNoteBytes)
	default:
		return nil
	}
	p.Field = "note"
	return p
}
