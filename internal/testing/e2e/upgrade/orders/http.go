package orders

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// ErrUnavailable says that no process of the shop answered, or that it stopped in mid-request.
var ErrUnavailable = errors.New("the shop is unavailable")

// Post sends JSON to one of the shop's routes, and returns the JSON of its response.
func Post[Response, Request any](ctx context.Context, c *http.Client, url string, request Request) (Response, error) {
	var result Response
	body, err := json.Marshal(request)
	if err != nil {
		return result, err
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return result, err
	}
	response, err := c.Do(r)
	if err != nil {
		return result, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode == http.StatusServiceUnavailable {
		return result, ErrUnavailable
	}
	if response.StatusCode != http.StatusOK {
		text, _ := io.ReadAll(response.Body)
		return result, fmt.Errorf("%s: %s: %s", url, response.Status, text)
	}
	err = json.NewDecoder(response.Body).Decode(&result)
	return result, err
}

// Handler serves a function to Post.
func Handler[Request, Response any](serve func(context.Context, Request) (Response, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request Request
		if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		response, err := serve(r.Context(), request)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		_ = json.NewEncoder(w).Encode(response) // The caller reports a response that is cut short.
	})
}
