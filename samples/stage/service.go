package stage

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/participant"
)

// ErrRefused is a service's "no".
var ErrRefused = errors.New("the service refused")

// Service is one firm's HTTP server. Its requests are a T in JSON.
type Service[T any] struct {
	*participant.Service[T]
	// URL takes the application's requests.
	URL string

	mux *http.ServeMux
}

// Open starts a service with empty books. config needs only its Name and callbacks.
func Open[T any](ctx context.Context, s *Stage, config participant.Config[T]) (*Service[T], error) {
	db, err := s.OpenBooks(ctx, config.Name)
	if err != nil {
		return nil, err
	}
	mux, root, err := s.Listen(ctx)
	if err != nil {
		return nil, err
	}
	config.DB = db
	config.URL = root + "/btp"
	config.SQLOnly = true
	config.Logger = s.Logger
	inferiors, err := participant.New(ctx, config)
	if err != nil {
		return nil, err
	}
	s.OnClose(inferiors.Close)
	var messages http.Handler = inferiors
	if s.Intercept != nil {
		messages = s.Intercept(config.Name, messages)
	}
	mux.Handle("POST /btp", messages)
	return &Service[T]{Service: inferiors, URL: root + "/requests", mux: mux}, nil
}

// Handle serves the application's requests, normally with the service's Join or Enrol. The response
// is the work's inferior-identifier.
func (s *Service[T]) Handle(take func(context.Context, T, ...participant.Option) (participant.Work[T], error)) {
	s.mux.Handle("POST /requests", participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request T
		if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		switch work, err := take(r.Context(), request); {
		case errors.Is(err, participant.ErrCancelled):
			http.Error(w, err.Error(), http.StatusConflict)
		case err != nil:
			http.Error(w, err.Error(), http.StatusInternalServerError)
		default:
			fmt.Fprint(w, work.ID)
		}
	})))
}

// maxCallers is the most requests that a sample makes at once. Each keeps its connection.
const maxCallers = 64

// web adds the CONTEXT to each call, and hands one-shot replies to the transaction.
var web = &http.Client{Transport: client.StrictTransport(&http.Transport{MaxIdleConnsPerHost: maxCallers, IdleConnTimeout: time.Minute})}

// Call sends a service a request in ctx's transaction, and returns the work's inferior-identifier.
func Call[T any](ctx context.Context, url string, request T) (string, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return "", err
	}
	post, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return "", err
	}
	response, err := web.Do(post)
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }()
	switch answer, err := io.ReadAll(response.Body); response.StatusCode {
	case http.StatusOK:
		return string(answer), err
	case http.StatusConflict:
		return "", ErrRefused
	default:
		return "", fmt.Errorf("%s answered %s: %s", url, response.Status, bytes.TrimSpace(answer))
	}
}

// Callback is the form of a participant's Confirm and Cancel.
type Callback[T any] = func(context.Context, *sql.Tx, *participant.Work[T]) error

// MarkAs returns a Callback that only changes the state of the work's entry.
func MarkAs[T any](state State) Callback[T] {
	return func(ctx context.Context, tx *sql.Tx, w *participant.Work[T]) error {
		return Mark(ctx, tx, w.ID, state, "")
	}
}
