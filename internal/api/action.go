package api

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/gateway"
)

// problemStatusTimeout bounds the wait for the status that goes with a problem, which is whole without it.
const problemStatusTimeout = 3 * time.Second

// maxStatusReads keeps thousands of callers whose waits end together from taking Temporal away from those who write.
const maxStatusReads = 4

// action is a POST to one transaction.
type action struct {
	*http.Request
	writer http.ResponseWriter
	// id is the superior-identifier.
	id string
	// waits is false if the caller wants the request recorded, and will look for its effects later.
	waits bool
	// asked is set by a Terminator's request, whose answer has to agree with the status that goes with it.
	asked btpxml.Kind
	// added holds the identifiers of the Inferiors that the action has added.
	added []string
}

// serveAction runs an action and answers with the transaction's status, alone or inside the problem.
func (s *server) serveAction(run func(*action) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		a, err := readAction(w, r)
		if err != nil {
			s.fail(w, r, err)
			return
		}
		tx, err := s.runAction(a, run)
		switch {
		case err != nil:
			s.fail(w, r, err)
		case a.waits:
			writeJSON(w, http.StatusOK, "application/json", tx, s.hidesSecrets())
		default:
			writeJSON(w, http.StatusAccepted, "application/json", tx, s.hidesSecrets())
		}
	}
}

func (s *server) runAction(a *action, run func(*action) error) (*Transaction, error) {
	if err := run(a); err != nil {
		return nil, s.withStatus(a, err)
	}
	tx, err := s.loadTransaction(a.Context(), a.id)
	switch {
	case errors.Is(err, gateway.ErrNotFound) && a.asked == "":
		// An action can end the record, as resolving an alarm does. It was done all the same.
		return unreadTransaction(a.id, btpxml.StateUnknown), nil
	case err != nil:
		return nil, err
	default:
		tx.Added = a.added
		return tx, checkOutcome(a.asked, tx)
	}
}

func readAction(w http.ResponseWriter, r *http.Request) (*action, error) {
	id, err := nodeID(r)
	if err != nil {
		return nil, err
	}
	p := readParameters(r, "wait")
	waits := p.Get("wait") == "" || p.flag("wait")
	return &action{Request: r, writer: w, id: id, waits: waits}, p.err
}

// withStatus adds the transaction to an error that is a problem, if it can be read.
func (s *server) withStatus(a *action, err error) error {
	p := knownProblem(a.Request, err)
	if p == nil || p.Status == http.StatusNotFound || p.Transaction != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(a.Context(), problemStatusTimeout)
	defer cancel()
	if p.Code == CodeNotKnown {
		select {
		case s.statusReads <- struct{}{}:
			defer func() { <-s.statusReads }()
		case <-ctx.Done():
			return p
		}
	}
	p.Transaction, _ = s.loadTransaction(ctx, a.id)
	switch {
	case p.Transaction == nil:
	case p.Code == CodeCancelled:
		p.Detail = withReason(p.Detail, p.Transaction)
	case p.Fault == btpxml.FaultWrongState:
		p.Detail = cmp.Or(explainWrongState(a.asked, p.Transaction.Status), p.Detail)
	}
	return p
}

func withReason(detail string, tx *Transaction) string {
	if tx.Reason == "" {
		return detail
	}
	return detail + ": " + tx.Reason
}

// logAction records who did what. An application that has no name decides every transaction that it
// begins, so routine says to log its requests only at debug level.
func (s *server) logAction(ctx context.Context, what, id string, routine bool) {
	name := caller.From(ctx).Name
	level := slog.LevelInfo
	if routine && name == "" {
		level = slog.LevelDebug
	}
	s.Logger.Log(ctx, level, "a request was taken", "request", what, "transaction", id, "by", name)
}
