// Package apiclient is the client of the JSON API that the command line and package client share. It works the
// same over HTTP and over api.InProcess, so that every command has one implementation.
package apiclient

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/caller"
)

// A request whose answer is not known is repeated after a pause that doubles.
const (
	firstPause = 50 * time.Millisecond
	maxPause   = 2 * time.Second
	// outageTimeout is how long a coordinator may stay out of reach before that is reported.
	outageTimeout = time.Minute
)

// maxResponseBytes holds the status or the state of the largest transaction.
const maxResponseBytes = 128 << 20

// Client talks to one coordinator.
type Client struct {
	// BaseURL is the coordinator's, without /api/v1.
	BaseURL string
	// Token is sent as a bearer token, if set.
	Token     string
	Transport http.RoundTripper
}

// request is one call to the API.
type request struct {
	method, path   string
	query          url.Values
	mediaType      string
	body           []byte
	idempotencyKey string
}

func postJSON[T any](path string, body T) (request, error) {
	var data bytes.Buffer
	encoder := json.NewEncoder(&data)
	encoder.SetEscapeHTML(false) // the body has a limit, and qualifiers are XML
	err := encoder.Encode(body)
	return request{method: http.MethodPost, path: path, mediaType: "application/json", body: data.Bytes()}, err
}

// send makes one attempt, and returns the body of a 200. It follows no redirect, which would turn a POST
// into a GET whose 200 passes for success.
func (c *Client) send(ctx context.Context, call request) ([]byte, error) {
	r, err := http.NewRequestWithContext(ctx, call.method, c.BaseURL+api.Prefix+call.path, bytes.NewReader(call.body))
	if err != nil {
		return nil, err
	}
	query := r.URL.Query()
	maps.Copy(query, call.query)
	r.URL.RawQuery = query.Encode()
	if call.mediaType != "" {
		r.Header.Set("Content-Type", call.mediaType)
	}
	r.Header.Set(caller.ClientHeader, caller.CommandLine)
	if call.idempotencyKey != "" {
		r.Header.Set("Idempotency-Key", call.idempotencyKey)
	}
	if c.Token != "" {
		r.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := c.Transport.RoundTrip(r)
	if err != nil {
		return nil, &NoAnswerError{err}
	}
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	switch {
	case err != nil:
		return nil, &NoAnswerError{err}
	case response.StatusCode == http.StatusOK:
		return data, nil
	default:
		return nil, c.failure(response, data)
	}
}

// NoAnswerError says that the API's own answer did not come, so the request may have been taken.
type NoAnswerError struct{ Cause error }

func (e *NoAnswerError) Error() string { return e.Cause.Error() }
func (e *NoAnswerError) Unwrap() error { return e.Cause }

// NeverSent tells whether no connection was made.
func (e *NoAnswerError) NeverSent() bool {
	dial, ok := errors.AsType[*net.OpError](e.Cause)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](e.Cause)
	return untrusted || ok && dial.Op == "dial"
}

func (c *Client) failure(response *http.Response, body []byte) error {
	var problem api.Problem
	media, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if media == "application/problem+json" && json.Unmarshal(body, &problem) == nil && problem.Code != "" {
		return &problem
	}
	// Something else has answered: a proxy, or a server that is not a coordinator.
	status := response.StatusCode
	switch {
	case status >= http.StatusInternalServerError, status == http.StatusRequestTimeout, status == http.StatusTooManyRequests:
		return &NoAnswerError{fmt.Errorf("%s answered %s", c.BaseURL, response.Status)}
	case response.Header.Get("Location") != "":
		return fmt.Errorf("%s redirects to %.200s: name the coordinator's own URL", c.BaseURL, response.Header.Get("Location"))
	default:
		return fmt.Errorf("%s answered %s, and not as the JSON API does: check that it is a coordinator's base URL", c.BaseURL, response.Status)
	}
}

// sendUntilKnown repeats a request that is safe to repeat, until its answer is known or ctx ends.
func (c *Client) sendUntilKnown(ctx context.Context, call request) ([]byte, error) {
	lastAnswered := time.Now()
	var lastFailure error
	for pause := firstPause; ; pause = min(2*pause, maxPause) {
		data, err := c.send(ctx, call)
		problem, answered := errors.AsType[*api.Problem](err)
		noAnswer, unanswered := errors.AsType[*NoAnswerError](err)
		repeated := pause > firstPause
		switch {
		case err == nil, unanswered && noAnswer.NeverSent() && !repeated:
			return data, err
		case answered && problem.Code == api.CodeNotKnown:
			if problem.Transaction != nil {
				lastAnswered = time.Now()
			}
		case unanswered:
		case repeated && (!answered || problem.Code == api.CodeRefused && problem.Fault == ""):
			// Only the transaction's own answer shows what became of the earlier attempts.
			return nil, fmt.Errorf("%w: an earlier attempt may have been taken, and then came %q", btp.ErrNotKnown, err.Error())
		default:
			return nil, err
		}
		if ctx.Err() == nil {
			lastFailure = err
		}
		if time.Since(lastAnswered) > outageTimeout || !sleep(ctx, pause) {
			return nil, gaveUp(ctx, lastFailure)
		}
	}
}

// gaveUp says why the repeats stopped, and what the last whole attempt came to.
func gaveUp(ctx context.Context, lastFailure error) error {
	err := btp.ErrNotKnown
	for _, cause := range []error{lastFailure, context.Cause(ctx)} {
		if cause != nil {
			err = fmt.Errorf("%w: %w", err, cause)
		}
	}
	return err
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

func decode[T any](data []byte, err error) (T, error) {
	var value T
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(data, &value); err != nil {
		return value, fmt.Errorf("the answer is not the JSON API's: %w", err)
	}
	return value, nil
}

// decodeTransaction refuses a 200 that is not about a transaction, as a proxy's might be.
func decodeTransaction(data []byte, err error) (*api.Transaction, error) {
	tx, err := decode[api.Transaction](data, err)
	if err == nil && tx.ID == "" {
		err = errors.New("the answer is not the JSON API's: it names no transaction")
	}
	return &tx, err
}
