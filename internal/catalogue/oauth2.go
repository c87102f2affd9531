package catalogue

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
	"golang.org/x/sync/singleflight"

	"github.com/temporal-btp/btp/internal/carrier"
)

// oauth2Auth gets a token by the client credentials grant, and keeps it until it expires or is refused.
type oauth2Auth struct {
	tokenURL               string
	clientID, clientSecret secret
	scopes                 []string

	// fetching lets the calls that need a token at one time share one request for it.
	fetching singleflight.Group
	mu       sync.Mutex
	kept     *token
}

type token struct {
	value string
	// secrets holds the token, and what it was asked for with.
	secrets []string
	// renewAt is zero if the service has not said how long the token lasts.
	renewAt time.Time
}

func (r *reader) oauth2Auth(f fields) authenticator {
	auth := &oauth2Auth{clientSecret: r.guardedSecret(f, "clientSecret"), scopes: strings.Fields(r.text(f, "scope"))}
	if tokenURL := r.url(f, "tokenUrl"); tokenURL != nil {
		auth.tokenURL = tokenURL.String()
	}
	if r.require(f, "clientId") {
		auth.clientID = r.secret(f.given["clientId"])
	}
	return auth
}

func (*oauth2Auth) headerName() string { return "Authorization" }

func (a *oauth2Auth) credential(ctx context.Context, http Transport) (credential, error) {
	current := a.usableToken()
	wasKept := current != nil
	if !wasKept {
		fetched, err, _ := a.fetching.Do("", func() (any, error) { return a.renew(ctx, http) })
		if err != nil {
			return credential{}, fmt.Errorf("getting a token: %w", err)
		}
		current = fetched.(*token)
	}
	discard := func() bool {
		a.mu.Lock()
		defer a.mu.Unlock()
		if a.kept == current { // another call may have renewed it already
			a.kept = nil
		}
		return wasKept
	}
	return credential{value: "Bearer " + current.value, secrets: current.secrets, discard: discard}, nil
}

func (a *oauth2Auth) usableToken() *token {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.kept == nil || (!a.kept.renewAt.IsZero() && time.Now().After(a.kept.renewAt)) {
		return nil
	}
	return a.kept
}

func (a *oauth2Auth) renew(ctx context.Context, transport Transport) (*token, error) {
	if renewed := a.usableToken(); renewed != nil {
		return renewed, nil
	}
	id, idErr := a.clientID.read()
	clientSecret, secretErr := a.clientSecret.read()
	if err := cmp.Or(idErr, secretErr); err != nil {
		return nil, err
	}
	secrets := []string{clientSecret, strings.TrimPrefix(basicCredential(id, clientSecret), "Basic ")}
	if a.clientID.written == "" {
		secrets = append(secrets, id)
	}
	exchange := &tokenExchange{
		transport: transport, unescaped: basicCredential(id, clientSecret),
		secrets: carrier.Secrets{}.With(secrets...).WithQuery(a.tokenURL),
	}
	config := clientcredentials.Config{
		ClientID: id, ClientSecret: clientSecret, TokenURL: a.tokenURL, Scopes: a.scopes,
		AuthStyle: oauth2.AuthStyleInHeader,
	}
	asked := time.Now()
	granted, err := config.Token(context.WithValue(ctx, oauth2.HTTPClient, exchange.client()))
	if err != nil {
		return nil, exchange.describe(err)
	}

	renewed := &token{value: granted.AccessToken, secrets: append(secrets, granted.AccessToken)}
	if !granted.Expiry.IsZero() {
		// The service's clock for the token began at some time after it was asked.
		life := time.Until(granted.Expiry)
		renewed.renewAt = asked.Add(life - min(life/tokenMarginShare, maxTokenMargin))
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.kept = renewed
	return renewed, nil
}

// tokenExchange takes package oauth2's request through the Transport, so that the rules for peers apply to it.
type tokenExchange struct {
	transport Transport
	// unescaped is the Basic credential as most services expect it. Package oauth2 escapes the ID and the secret
	// first, as RFC 6749 says, and that is tried second.
	unescaped string
	secrets   carrier.Secrets
	last      carrier.Response
}

func (e *tokenExchange) client() *http.Client {
	return &http.Client{
		Transport:     e,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func (e *tokenExchange) RoundTrip(r *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(r.Body)
	if err = errors.Join(err, r.Body.Close()); err != nil {
		return nil, err
	}
	request := carrier.Request{
		Method: r.Method, URL: r.URL.String(), Header: r.Header.Clone(), Body: body, Secrets: e.secrets,
		NeedsBody: func(status int, _ http.Header) bool { return status/100 == 2 },
	}
	request.Header.Set("Accept", "application/json")
	for _, authorization := range []string{e.unescaped, r.Header.Get("Authorization")} {
		request.Header.Set("Authorization", authorization)
		e.last = e.transport.Do(r.Context(), request)
		isRefused := e.last.Status == http.StatusBadRequest || e.last.Status == http.StatusUnauthorized
		if !isRefused || e.unescaped == r.Header.Get("Authorization") {
			break
		}
	}
	if e.last.Err != nil {
		return nil, e.last.Err
	}
	return &http.Response{
		StatusCode: e.last.Status, Header: e.last.Header, Body: io.NopCloser(bytes.NewReader(e.last.Body)),
	}, nil
}

// describe leaves out the answer's body, which package oauth2 would quote.
func (e *tokenExchange) describe(err error) error {
	if e.last.Err != nil {
		return e.last.Err
	}
	refusal, isRefusal := errors.AsType[*oauth2.RetrieveError](err)
	if !isRefusal {
		return fmt.Errorf("%s: the answer holds no access_token", e.last.Peer)
	}
	failure := e.last.Failure()
	failure.Text = e.last.Secrets.Hide(refusal.ErrorCode)
	return fmt.Errorf("%s: %w", e.last.Peer, failure)
}
