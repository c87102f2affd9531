package notify

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/payload"
)

const (
	// secretPrefix marks a secret whose rest is base64, as the libraries for Standard Webhooks take it.
	secretPrefix   = "whsec_"
	minSecretBytes = 16
)

// Signer signs notices as Standard Webhooks are.
type Signer struct{ key []byte }

// NewSigner checks a secret, which never shows in its error.
func NewSigner(secret string) (Signer, error) {
	key := []byte(secret)
	if encoded, ok := strings.CutPrefix(secret, secretPrefix); ok {
		var err error
		if key, err = base64.StdEncoding.DecodeString(encoded); err != nil {
			return Signer{}, fmt.Errorf(
				"the secret that signs notifications starts with %s, so the rest must be base64", secretPrefix)
		}
	}
	if len(key) < minSecretBytes {
		return Signer{}, fmt.Errorf(
			"notifications need a secret of at least %d bytes to be signed with", minSecretBytes)
	}
	return Signer{key: key}, nil
}

// header returns that of one attempt to post a notice.
func (s Signer) header(eventID string, body []byte) http.Header {
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	signature := hmac.New(sha256.New, s.key)
	signature.Write([]byte(eventID + "." + timestamp + "."))
	signature.Write(body)
	return http.Header{
		"Content-Type":      {"application/json"},
		"Webhook-Id":        {eventID},
		"Webhook-Timestamp": {timestamp},
		"Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(signature.Sum(nil))},
	}
}

// PostOutcome makes one attempt, and returns nil only for a 2xx. An application has chosen the URL, and not the
// operator, so it is called as a peer is.
func (s Signer) PostOutcome(ctx context.Context, peers *carrier.HTTP, notice payload.OutcomeNotice) error {
	body, err := json.Marshal(notice.Body)
	if err != nil {
		return err
	}
	response := peers.Do(ctx, carrier.Request{
		Method: http.MethodPost, URL: notice.URL, Header: s.header(notice.EventID, body), Body: body,
	})
	if response.Status == 0 {
		return response.Err
	}
	return checkTaken(response.Status)
}

func checkTaken(status int) error {
	if status/100 != 2 {
		return fmt.Errorf("the receiver answered HTTP %d", status)
	}
	return nil
}
