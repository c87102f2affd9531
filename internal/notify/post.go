// Package notify tells an operator's URL of the transactions that come to need attention.
//
// Each event is posted by a btp.Notify workflow, which outlasts any crash. A node starts that itself, and
// Watch starts it for the needs that no running node sees. Both give an event the same ID, so that it
// gets one workflow.
package notify

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/payload"
)

const (
	// secretPrefix marks a secret whose rest is base64, as the libraries for Standard Webhooks take it.
	secretPrefix   = "whsec_"
	minSecretBytes = 16
)

// Receiver is a URL that takes events, signed as Standard Webhooks are.
type Receiver struct {
	url    string
	key    []byte
	client *http.Client
}

// NewReceiver checks a URL and its secret. Neither ever shows in an error, since a URL may hold a secret too.
func NewReceiver(address, secret string) (*Receiver, error) {
	if u, err := url.Parse(address); err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" {
		return nil, errors.New("the URL to notify must be http or https, with a host")
	}
	key := []byte(secret)
	if encoded, ok := strings.CutPrefix(secret, secretPrefix); ok {
		var err error
		if key, err = base64.StdEncoding.DecodeString(encoded); err != nil {
			return nil, fmt.Errorf("the secret that signs notifications starts with %s, so the rest must be base64", secretPrefix)
		}
	}
	if len(key) < minSecretBytes {
		return nil, fmt.Errorf("notifications need a secret of at least %d bytes to be signed with", minSecretBytes)
	}
	noRedirects := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Receiver{url: address, key: key, client: &http.Client{CheckRedirect: noRedirects}}, nil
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
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	signer := hmac.New(sha256.New, r.key)
	signer.Write([]byte(event.ID + "." + timestamp + "."))
	signer.Write(body)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Webhook-Id", event.ID)
	request.Header.Set("Webhook-Timestamp", timestamp)
	request.Header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(signer.Sum(nil)))
	request.Close = true // events are rare, so no connection is kept
	response, err := r.client.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	_ = response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("the receiver answered HTTP %d", response.StatusCode)
	}
	return nil
}

func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}
