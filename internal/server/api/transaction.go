package api

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// problemStatusTimeout bounds the wait for the status that goes with a problem, which is whole without it.
const problemStatusTimeout = 3 * time.Second

// Transaction is the answer about one transaction. It has a Context and a Type unless there is no record of it.
type Transaction struct {
	btp.Status
	Type btpxml.TransactionType `json:"type,omitempty"`
	// TransactionID lets its holder decide at /btp. Only beginning and importing give it.
	TransactionID string `json:"transactionId,omitempty"`
}

// nodeID returns the superior-identifier for whichever identifier the path holds.
func nodeID(r *http.Request) (string, error) {
	id := r.PathValue("id")
	if id == "" || len(id) > maxIDBytes || !utf8.ValidString(id) {
		return "", refuseField("id", "must be a transaction's identifier, of at most %d bytes", maxIDBytes)
	}
	return protocol.Locate(id), nil
}

// loadRequested returns the stored node, or the alarm, that the path names, unless the parameters were wrong.
func (s *server) loadRequested(r *http.Request, p *parameters) (gateway.Record, error) {
	id, err := nodeID(r)
	if err != nil {
		return gateway.Record{}, err
	}
	if p.err != nil {
		return gateway.Record{}, p.err
	}
	if payload.IsAlarmID(id) {
		return s.Gateway.Observe(r.Context(), id)
	}
	return s.Gateway.Load(r.Context(), id)
}

func (s *server) status(r *http.Request) (*Transaction, error) {
	id, err := nodeID(r)
	if err = cmp.Or(err, readParameters(r).err); err != nil {
		return nil, err
	}
	return s.loadTransaction(r.Context(), id)
}

// loadTransaction says that there is no such transaction only if it may rightly have been forgotten. One
// that is lost, or is another store's, is inaccessible.
func (s *server) loadTransaction(ctx context.Context, id string) (*Transaction, error) {
	record, err := s.Gateway.Observe(ctx, id)
	if err != nil {
		return nil, err
	}
	return s.newTransaction(record.Status(), record.Node.Context(time.Now()))
}

func (s *server) newTransaction(status btp.Status, btpContext btpxml.Message) (*Transaction, error) {
	if len(btpContext.SuperiorAddresses) > 0 && btpContext.Type != "" {
		header := http.Header{}
		if err := propagation.WriteHeader(header, propagation.ContextHeader, btpContext); err != nil {
			return nil, err
		}
		status.Context = header.Get(propagation.ContextHeader)
	}
	if s.hidesSecrets() {
		hideSecretsInStatus(&status)
	}
	return &Transaction{Status: status, Type: btpContext.Type}, nil
}

func hideSecretsInStatus(status *btp.Status) {
	for at, inferior := range status.Inferiors {
		status.Inferiors[at].Qualifiers = withoutKey(inferior.Qualifiers)
	}
	for at, signal := range status.Signals {
		if signal.Reply != nil {
			status.Signals[at].Reply = new(withoutSecrets(*signal.Reply))
		}
	}
}

// withoutSecrets hides the transaction-identifier in its own field. writeJSON hides it anywhere else.
func withoutSecrets(m btpxml.Message) btpxml.Message {
	if m.TransactionID != "" {
		m.TransactionID = "urn:btp:transaction:" + hidden
	}
	m.Qualifiers = withoutKey(m.Qualifiers)
	return m
}

// withoutKey hides a business key, from which the transaction-identifier can be worked out.
func withoutKey(qs btpxml.Qualifiers) btpxml.Qualifiers {
	qs = slices.Clone(qs)
	for at := range qs {
		if qs[at:at+1].BusinessKey() != "" {
			qs[at] = btpxml.BusinessKey(hidden)
		}
	}
	return qs
}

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
}

// serveAction runs an action and answers with the transaction's status, alone or inside the problem.
func (s *server) serveAction(run func(*action) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		a, err := readAction(w, r)
		if err != nil {
			s.fail(w, r, err)
			return
		}
		if err := run(a); err != nil {
			s.fail(w, r, s.withStatus(r, a.id, err))
			return
		}
		tx, err := s.loadTransaction(r.Context(), a.id)
		if err != nil {
			s.fail(w, r, err)
		} else if p := outcomeProblem(a.asked, tx); p != nil {
			s.fail(w, r, p)
		} else if a.waits {
			writeJSON(w, http.StatusOK, "application/json", tx, s.hidesSecrets())
		} else {
			writeJSON(w, http.StatusAccepted, "application/json", tx, s.hidesSecrets())
		}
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
func (s *server) withStatus(r *http.Request, id string, err error) error {
	p := knownProblem(r, err)
	if p == nil || p.Status == http.StatusNotFound || p.Transaction != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(r.Context(), problemStatusTimeout)
	defer cancel()
	p.Transaction, _ = s.loadTransaction(ctx, id)
	if p.Code == CodeCancelled && p.Transaction != nil {
		p.Detail = withReason(p.Detail, p.Transaction)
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
