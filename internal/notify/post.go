// Package notify tells an operator's URL of the transactions that come to need attention, and an application's URL
// of the outcome of its own.
//
// Each event is posted by a btp.Notify workflow, which outlasts any crash. A node starts that itself, and
// Watch starts it for the needs that no running node sees. Both give an event the same ID, so that it
// gets one workflow.
package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"

	"github.com/temporal-btp/btp/internal/payload"
)

// Receiver is a URL that takes events, signed as Standard Webhooks are.
type Receiver struct {
	url    string
	signer Signer
	client *http.Client
}

// NewReceiver checks a URL and its secret. Neither ever shows in an error, since a URL may hold a secret too.
func NewReceiver(address, secret string) (*Receiver, error) {
	if u, err := url.Parse(address); err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" {
		return nil, errors.New("the URL to notify must be http or https, with a host")
	}
	signer, err := NewSigner(secret)
	if err != nil {
		return nil, err
	}
	noRedirects := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Receiver{url: address, signer: signer, client: &http.Client{CheckRedirect: noRedirects}}, nil
}

// Post makes one attempt, and returns nil only for a 2xx.
func (r *Receiver) Post(ctx context.Context, event payload.Event) error {
	body, err := json.Marshal(noticeOf(event))
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.url, bytes.NewReader(body))
	if err != nil {
		return withoutURL(err)
	}
	request.Header = r.signer.header(event.ID, body)
	request.Close = true // events are rare, so no connection is kept
	response, err := r.client.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	_ = response.Body.Close()
	return checkTaken(response.StatusCode)
}

func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}
