package catalogue_test

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const oauth2 = `{oauth2: {tokenUrl: "http://127.0.0.1:1/token", clientId: shop, clientSecret: "s3cret+/="}}`

func withAuth(t *testing.T, auth string, replies ...reply) *peer {
	return newPeer(t, edited(t, hotel, "holdFor: 15m", "auth: "+auth), replies...)
}

func basic(pair string) string { return "Basic " + base64.StdEncoding.EncodeToString([]byte(pair)) }

func token(value string, seconds int) reply {
	return says(200, fmt.Sprintf(`{"access_token": %q, "expires_in": %d}`, value, seconds))
}

func (p *peer) authorizations() (sent []string) {
	for _, r := range p.requests() {
		sent = append(sent, r.header.Get("Authorization"))
	}
	return sent
}

func TestASecretIsReadWhenARequestIsSent(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	p := withAuth(t, fmt.Sprintf("{bearer: {file: %q}}", path))
	for content, problem := range map[string]string{
		"": "is empty", "a\nb\n": "must be one line", "Bearer a": "the token alone",
	} {
		kit.Must(t, os.WriteFile(path, []byte(content), 0o600))
		result := p.caller.Call(t.Context(), hotelCall(steps.Prepare, ""))
		kit.Equal(t, "the verdict", result.Verdict, steps.NotRun)
		kit.Contains(t, result.Error, problem)
	}
	for _, content := range []string{"first\n", "\ufeffsecond\r\n"} {
		kit.Must(t, os.WriteFile(path, []byte(content), 0o600))
		p.caller.Call(t.Context(), hotelCall(steps.Prepare, ""))
	}
	kit.Equal(t, "what was sent", p.authorizations(), []string{"Bearer first", "Bearer second"})
}

func TestAnEchoedCredentialIsInNoResult(t *testing.T) {
	t.Setenv("CATALOGUE_TEST_SECRET", "s3cret+/=")
	const secret = "{env: CATALOGUE_TEST_SECRET}"
	echo := says(402, `{"id": "for s3cret%2B%2F%3D", "message": {"key": "s3cret+\/=", "token": "s3cret-token"}}`)
	for _, auth := range []string{
		"{bearer: " + secret + "}", "{basic: {user: " + secret + "}}",
		"{basic: {user: shop, password: " + secret + "}}",
		"{header: {name: X-Partner, value: " + secret + "}}",
	} {
		result := withAuth(t, auth, echo).caller.Call(t.Context(), hotelCall(steps.Prepare, ""))
		kit.Equal(
			t,
			auth,
			string(result.Offer)+result.Error,
			`{"id":"for [hidden]"}{"key": "[hidden]", "token": "s3cret-token"}`,
		)
	}
	result := withAuth(
		t,
		oauth2,
		token("s3cret-token", 60),
		echo,
	).caller.Call(
		t.Context(),
		hotelCall(steps.Prepare, ""),
	)
	kit.Equal(t, "oauth2", result.Error, `{"key": "[hidden]", "token": "[hidden]"}`)
}

func TestATokenIsKeptUntilItExpiresOrIsRefused(t *testing.T) {
	confirmed := says(200, "")
	p := withAuth(t, oauth2,
		token("a", 3600), confirmed, confirmed,
		says(401, ""), token("b", -1), confirmed,
		token("c", 3600), says(401, ""),
		token("d", 0), confirmed, confirmed,
	)
	var verdicts []string
	for range 6 {
		verdicts = append(verdicts, string(p.caller.Call(t.Context(), hotelCall(steps.Confirm, "")).Verdict))
	}
	kit.Equal(t, "verdicts", strings.Join(verdicts, " "), "confirmed confirmed confirmed failed confirmed confirmed")
	client := basic("shop:s3cret+/=")
	kit.Equal(t, "what was sent", p.authorizations(), []string{
		client,
		"Bearer a",
		"Bearer a",
		"Bearer a",
		client,
		"Bearer b",
		client,
		"Bearer c",
		client,
		"Bearer d",
		"Bearer d",
	})
}

func TestCallsShareOneRequestForAToken(t *testing.T) {
	p := withAuth(t, oauth2, token("a", 3600))
	var calls sync.WaitGroup
	for range 20 {
		calls.Go(func() { p.caller.Call(t.Context(), hotelCall(steps.Confirm, "")) })
	}
	calls.Wait()
	kit.Equal(t, "requests for a token", strings.Count(p.lines(), "/token"), 1)
}

func TestWithNoTokenNothingHasRun(t *testing.T) {
	refusal := says(401, `{"error": "invalid_client", "error_description": "not s3cret+/=", "other": "s3cret-too"}`)
	p := withAuth(t, oauth2, refusal, refusal)
	result := p.caller.Call(t.Context(), hotelCall(steps.Prepare, ""))
	kit.Equal(t, "the verdict", result.Verdict, steps.NotRun)
	kit.Equal(
		t,
		"the error",
		result.Error,
		"prepare: getting a token: "+strings.TrimPrefix(p.url, "http://")+": HTTP 401 Unauthorized: invalid_client",
	)
	kit.Equal(
		t,
		"both spellings are tried",
		p.authorizations(),
		[]string{basic("shop:s3cret+/="), basic("shop:s3cret%2B%2F%3D")},
	)
}
