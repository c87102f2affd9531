package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// addReleasedRoutes adds the routes of the first release, as aliases that keep its shapes. They name a
// node by the parameter id, do not wait for Inferiors, and fail with {"error": "..."}.
func (s *server) addReleasedRoutes(mux *http.ServeMux) {
	mux.Handle("GET /api/transactions", serveJSON(s, s.list))
	mux.Handle("GET /api/counts", serveJSON(s, s.count))
	get := func(path string, handler http.HandlerFunc) {
		mux.Handle("GET /api/transaction"+path, withIDFromQuery(handler))
	}
	get("", serveJSON(s, s.overview))
	get("/inferiors", serveJSON(s, s.selectable))
	get("/state", s.serveNodeState(s.releasedSnapshot))

	post := func(path string, handler http.HandlerFunc) {
		mux.Handle("POST /api/transaction"+path, withIDFromQuery(handler))
	}
	post("/prepare", serveReleased(s, s.releasedCommand(btpxml.PrepareInferiors), "Asked to prepare. Votes show as they arrive."))
	post("/confirm", serveReleased(s, s.releasedCommand(btpxml.ConfirmTransaction), "Asked to confirm. The outcome shows once the Inferiors have answered."))
	post("/cancel-inferiors", serveReleased(s, s.releasedCommand(btpxml.CancelInferiors), "The selected Inferiors are told to cancel."))
	post("/cancel", serveReleased(s, s.releasedCancel, "Every Inferior is told to cancel."))
	post("/retry", serveReleased(s, s.releasedRetry, "Every message that is owed is being sent now."))
	post("/resolve", serveReleased(s, s.releasedResolve, "Resolved, and the note is recorded."))
}

// withIDFromQuery moves the parameter id to where the routes under Prefix have it.
func withIDFromQuery(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r = r.Clone(r.Context())
		// A query that cannot be parsed is left for readParameters to refuse.
		query, err := url.ParseQuery(r.URL.RawQuery)
		r.SetPathValue("id", query.Get("id"))
		if err == nil {
			query.Del("id")
			r.URL.RawQuery = query.Encode()
		}
		next(w, r)
	}
}

// releasedReceipt says that an action is durable. Its effects follow as the Inferiors answer.
type releasedReceipt struct {
	Result string `json:"result"`
}

func serveReleased[T any](s *server, run func(*action, T) error, result string) http.HandlerFunc {
	return serveJSON(s, func(r *http.Request) (releasedReceipt, error) {
		id, err := nodeID(r)
		if err = cmp.Or(err, readParameters(r).err); err != nil {
			return releasedReceipt{}, err
		}
		body, err := readReleasedBody[T](r)
		if err != nil {
			return releasedReceipt{}, err
		}
		return releasedReceipt{result}, run(&action{Request: r, id: id}, body)
	})
}

// readReleasedBody takes what the first release did, which readJSON would not: any letter case.
func readReleasedBody[T any](r *http.Request) (T, error) {
	var body T
	data, err := readJSONText(r)
	if err != nil {
		return body, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		err = cmp.Or(strictjson.CheckSyntax(data), err)
		return body, refuse(http.StatusBadRequest, "the body cannot be read: %.200v", err)
	}
	if !json.Valid(data) {
		return body, refuse(http.StatusBadRequest, "the body cannot be read: more follows the first value")
	}
	return body, nil
}

// releasedSelection lists identifiers. Every Inferior is meant only if All says so.
type releasedSelection struct {
	Inferiors []string `json:"inferiors"`
	All       bool     `json:"all"`
}

func (s *server) releasedCommand(kind btpxml.Kind) func(*action, releasedSelection) error {
	return func(a *action, body releasedSelection) error {
		switch {
		case body.All && body.Inferiors != nil:
			return refuse(http.StatusBadRequest, `give "inferiors" or "all", not both`)
		case !body.All && len(body.Inferiors) == 0:
			return refuse(http.StatusBadRequest, "%v", errEmptySelection)
		}
		var items []btpxml.Item
		for _, id := range body.Inferiors {
			items = append(items, btpxml.Item{ID: id})
		}
		if kind == btpxml.ConfirmTransaction {
			if err := s.checkConfirmable(a, true); err != nil {
				return err
			}
		}
		return s.command(a, btpxml.Message{Kind: kind, Inferiors: items, ReportHazard: kind == btpxml.ConfirmTransaction})
	}
}

func (s *server) releasedCancel(a *action, _ struct{}) error {
	return s.command(a, btpxml.Message{Kind: btpxml.CancelTransaction, ReportHazard: true})
}

func (s *server) releasedRetry(a *action, _ struct{}) error { return s.applyRetry(a, RetryRequest{}) }

type releasedResolution struct {
	Inferior string `json:"inferior"`
	Note     string `json:"note"`
}

func (s *server) releasedResolve(a *action, body releasedResolution) error {
	return s.applyResolution(a, ResolveRequest{Inferior: body.Inferior, Note: body.Note})
}

// releasedSnapshot is a GET whose answer gives the right to decide, so it checks what guard does not.
func (s *server) releasedSnapshot(r *http.Request) (btpxml.NodeState, error) {
	if caller.From(r.Context()).ReadOnly {
		return btpxml.NodeState{}, errReadOnly
	}
	return s.exportTo(r, "")
}

type releasedFailure struct {
	Error string `json:"error"`
}

func writeReleasedFailure(w http.ResponseWriter, p *Problem, cause error) {
	status := p.Status
	switch {
	case errors.Is(cause, gateway.ErrBusy), status == http.StatusTooManyRequests:
		status = http.StatusTooManyRequests
		w.Header().Set("Retry-After", retryAfterSeconds)
	case status == http.StatusUnprocessableEntity, p.Fault != "":
		status = http.StatusConflict
	}
	writeJSON(w, status, "application/json", releasedFailure{p.Detail}, true)
}
