package console

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
)

// receipt says that an action is durable. Its effects follow as the Inferiors answer.
type receipt struct {
	Result string `json:"result"`
}

// choice is a btp.Selection in a request. Every Inferior is meant only if All says so.
type choice struct {
	Inferiors []string `json:"inferiors"`
	All       bool     `json:"all"`
}

func (c choice) items() ([]btpxml.Item, error) {
	switch {
	case c.All && c.Inferiors != nil:
		return nil, refuse(http.StatusBadRequest, `give "inferiors" or "all", not both`)
	case c.All:
		return nil, nil
	case len(c.Inferiors) == 0:
		return nil, refuse(http.StatusBadRequest, "no Inferior is selected, and an empty selection never means all")
	default:
		return btp.Only(c.Inferiors...).Items()
	}
}

// readAction returns the node that an action is for, and its body.
func readAction[T any](r *http.Request) (string, T, error) {
	p := readParameters(r, "id")
	id := p.node()
	body, err := readJSON[T](r)
	return id, body, cmp.Or(p.err, err)
}

func (c *console) prepare(r *http.Request) (receipt, error) {
	return c.requestFor(r, btpxml.PrepareInferiors, "Asked to prepare. Votes show as they arrive.")
}

func (c *console) confirm(r *http.Request) (receipt, error) {
	return c.requestFor(r, btpxml.ConfirmTransaction, "Asked to confirm. The outcome shows once the Inferiors have answered.")
}

func (c *console) cancelInferiors(r *http.Request) (receipt, error) {
	return c.requestFor(r, btpxml.CancelInferiors, "The selected Inferiors are told to cancel.")
}

func (c *console) requestFor(r *http.Request, kind btpxml.Kind, result string) (receipt, error) {
	id, chosen, err := readAction[choice](r)
	if err != nil {
		return receipt{}, err
	}
	items, err := chosen.items()
	if err != nil {
		return receipt{}, err
	}
	return receipt{result}, c.request(r, id, btpxml.Message{Kind: kind, Inferiors: items})
}

func (c *console) cancel(r *http.Request) (receipt, error) {
	id, _, err := readAction[struct{}](r)
	if err != nil {
		return receipt{}, err
	}
	return receipt{"Every Inferior is told to cancel."}, c.request(r, id, btpxml.Message{Kind: btpxml.CancelTransaction})
}

// request acts as the Terminator. It does not wait for a reply that depends on the Inferiors.
func (c *console) request(r *http.Request, id string, m btpxml.Message) error {
	m.TransactionID, m.ReportHazard = id, m.Kind == btpxml.ConfirmTransaction || m.Kind == btpxml.CancelTransaction
	response, err := c.Gateway.Submit(r.Context(), id, payload.Request{Messages: []btpxml.Message{m}, Trusted: true})
	if err != nil {
		return err
	}
	for _, reply := range response.Replies {
		err := btp.ReplyError(m.Kind, reply)
		if refused, ok := errors.AsType[*btp.RefusedError](err); ok {
			return refuse(http.StatusConflict, "%s", cmp.Or(refused.Text, string(refused.Fault)))
		} else if err != nil && !errors.Is(err, btp.ErrNotKnown) {
			return refuse(http.StatusConflict, "%s", strings.TrimPrefix(err.Error(), "btp: "))
		}
	}
	c.Logger.Info("an operator's request was taken", "request", m.Kind.Name(), "transaction", id)
	return nil
}

func (c *console) retry(r *http.Request) (receipt, error) {
	id, _, err := readAction[struct{}](r)
	if err != nil {
		return receipt{}, err
	}
	return receipt{"Every message that is owed is being sent now."}, c.Gateway.Retry(r.Context(), id)
}

type resolution struct {
	// Inferior is empty to resolve all the trouble that there is.
	Inferior string `json:"inferior"`
	Note     string `json:"note"`
}

func (c *console) resolve(r *http.Request) (receipt, error) {
	id, body, err := readAction[resolution](r)
	if err != nil {
		return receipt{}, err
	}
	if len(body.Inferior) > btpxml.MaxIdentifierBytes {
		return receipt{}, refuse(http.StatusBadRequest, "the Inferior's identifier exceeds the limit of %d bytes", btpxml.MaxIdentifierBytes)
	}
	return receipt{"Resolved, and the note is recorded."}, c.Gateway.Resolve(r.Context(), id, body.Inferior, body.Note)
}
