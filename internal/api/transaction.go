package api

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/view"
)

// Transaction is the answer about one transaction. It has a Context and a Type unless there is no record of it.
type Transaction struct {
	btp.Status
	// WorkflowURL is the page of its workflow, if the coordinator knows where Temporal's web UI is.
	WorkflowURL string `json:"workflowUrl,omitempty"`
	// TransactionID lets its holder decide at /btp. Only beginning and importing give it.
	TransactionID string `json:"transactionId,omitempty"`
	// Added holds the identifiers of the Inferiors that the request gave, in its order.
	Added []string `json:"added,omitempty"`
}

// nodeID returns the superior-identifier for whichever identifier the path holds.
func nodeID(r *http.Request) (string, error) {
	id := r.PathValue("id")
	if id == "" || len(id) > maxIDBytes || !utf8.ValidString(id) {
		return "", refuseField("id", "must be a transaction's identifier, of at most %d bytes", maxIDBytes)
	}
	return identifier.Locate(id), nil
}

// loadRequested returns the node, its stand-in or the alarm that the path names, unless the parameters were wrong.
func (s *server) loadRequested(r *http.Request, p *parameters) (gateway.Record, error) {
	id, err := nodeID(r)
	if err != nil {
		return gateway.Record{}, err
	}
	if p.err != nil {
		return gateway.Record{}, p.err
	}
	return s.Gateway.Observe(r.Context(), id)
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
	tx, err := s.newTransaction(statusFor(ctx, record), record.Node.Context(time.Now()))
	if err == nil {
		tx.WorkflowURL = s.Gateway.WorkflowURL(ctx, tx.ID)
	}
	return tx, err
}

// statusFor returns a node's status, which allows a read-only caller nothing.
func statusFor(ctx context.Context, record gateway.Record) btp.Status {
	status := record.Status()
	if caller.From(ctx).ReadOnly {
		status.Allowed = btp.Allowed{}
		for at := range status.Inferiors {
			status.Inferiors[at].Allowed = btp.InferiorAllowed{}
		}
	}
	return status
}

func (s *server) newTransaction(status btp.Status, btpContext btpxml.Message) (*Transaction, error) {
	if len(btpContext.SuperiorAddresses) > 0 {
		var err error
		if status.Context, err = view.ContextHeader(btpContext); err != nil {
			return nil, err
		}
	}
	if s.hidesSecrets() {
		hideSecretsInStatus(&status)
	}
	return &Transaction{Status: status}, nil
}

// unreadTransaction stands for one of which only the identifier is known.
func unreadTransaction(id string, state btpxml.State) *Transaction {
	return &Transaction{Status: btp.Status{ID: id, State: state, Inferiors: []btp.InferiorStatus{}}}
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
