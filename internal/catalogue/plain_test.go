package catalogue_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func plainCall(step steps.Step, url string) steps.Call {
	return steps.Call{
		Step: step,
		HTTP: &steps.HTTPCall{Request: steps.Request{URL: url}, IdempotencyKey: "k", Body: []byte("2")},
	}
}

func gzipped(t *testing.T, text string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, err := writer.Write([]byte(text))
	kit.Must(t, err)
	kit.Must(t, writer.Close())
	return packed.String()
}

func TestWhatAPlainURLsAnswerShows(t *testing.T) {
	for _, c := range []struct {
		answer                         reply
		prepare, confirm, cancel, undo steps.Verdict
	}{
		{says(202, ""), steps.Done, steps.Done, steps.Done, steps.Done},
		{says(302, "", "Location", "/b"), steps.Failed, steps.Failed, steps.Failed, steps.Failed},
		{says(404, ""), steps.NotFound, steps.NotFound, steps.NotFound, steps.NotFound},
		{says(409, "sold out"), steps.Refused, steps.Failed, steps.Failed, steps.Failed},
		{says(409, "this Idempotency-Key is in use"), steps.Failed, steps.Failed, steps.Failed, steps.Failed},
		{says(410, ""), steps.Refused, steps.Hazard, steps.Cancelled, steps.Hazard},
		{says(429, ""), steps.NotRun, steps.NotRun, steps.NotRun, steps.NotRun},
		{says(500, ""), steps.Failed, steps.Failed, steps.Failed, steps.Failed},
		{says(503, ""), steps.Unavailable, steps.Unavailable, steps.Unavailable, steps.Unavailable},
		{lost, steps.Failed, steps.Failed, steps.Failed, steps.Failed},
	} {
		p := newPeer(t, "", c.answer, c.answer, c.answer, c.answer)
		undo := plainCall(steps.Cancel, p.url)
		undo.Shape = steps.Booking
		var got []steps.Verdict
		for _, call := range []steps.Call{
			plainCall(steps.Prepare, p.url), plainCall(steps.Confirm, p.url), plainCall(steps.Cancel, p.url), undo,
		} {
			got = append(got, p.caller.Call(t.Context(), call).Verdict)
		}
		kit.Equal(t, fmt.Sprint(c.answer), got, []steps.Verdict{c.prepare, c.confirm, c.cancel, c.undo})
	}
}

func TestWhichRedirectsAreFollowed(t *testing.T) {
	to := func(status int, location string) reply { return says(status, "", "Location", location) }
	circle := to(307, "/a")
	for name, c := range map[string]struct {
		step     steps.Step
		replies  []reply
		requests string
		verdict  steps.Verdict
	}{
		"307 and 308": {
			steps.Confirm, []reply{to(307, "/b"), to(308, "c"), says(200, "")}, "POST /a, POST /b, POST /c", steps.Done,
		},
		"then a refusal": {
			steps.Prepare, []reply{to(308, "/b"), says(422, "")}, "POST /a, POST /b", steps.Refused,
		},
		"another origin":      {steps.Confirm, []reply{to(308, "http://127.0.0.1:2/a")}, "POST /a", steps.Failed},
		"303 after prepare":   {steps.Prepare, []reply{to(303, "/b"), says(200, "{}")}, "POST /a, GET /b", steps.Done},
		"303 has made a hold": {steps.Prepare, []reply{to(303, "/b"), says(404, "")}, "POST /a, GET /b", steps.Failed},
		"303 after any other": {steps.Confirm, []reply{to(303, "/login")}, "POST /a", steps.Failed},
		"a circle of redirects": {
			steps.Cancel, []reply{circle, circle, circle, circle, circle, circle, circle},
			"POST /a, POST /a, POST /a, POST /a, POST /a, POST /a", steps.Failed,
		},
	} {
		p := newPeer(t, "", c.replies...)
		kit.Equal(t, name, p.caller.Call(t.Context(), plainCall(c.step, p.url+"/a")).Verdict, c.verdict)
		kit.Equal(t, name, p.lines(), c.requests)
		for _, r := range p.requests() {
			kit.Equal(t, name+": the body is kept", r.body == "2", r.line != "GET /b")
			kit.Equal(t, name+": the key", r.header.Get("Idempotency-Key"), "k")
		}
	}
}

func TestRetryAfterIsReadInSecondsOrAsADate(t *testing.T) {
	const then = "Sun, 06 Nov 1994 08:49:37 GMT"
	for value, want := range map[string]time.Duration{
		"7": 7 * time.Second, "Sun, 06 Nov 1994 08:50:37 GMT": time.Minute, "Sun, 06 Nov 1994 08:00:00 GMT": 0,
		"-1": 0, "soon": 0, "99999999999999999999": 24 * time.Hour,
	} {
		p := newPeer(t, "", says(503, "", "Retry-After", value, "Date", then))
		kit.Equal(
			t,
			value,
			p.caller.Call(t.Context(), plainCall(steps.Confirm, p.url)).RetryAfter,
			steps.Duration(want),
		)
	}
}

func TestHowAPlainOfferIsRead(t *testing.T) {
	for name, c := range map[string]struct {
		answer      reply
		offer, said string
	}{
		"gzip":       {says(200, gzipped(t, `{"id": 7}`), "Content-Encoding", "gzip"), `{"id":7}`, ""},
		"empty gzip": {says(200, "", "Content-Encoding", "gzip"), ``, ""},
		"brotli":     {says(200, "...", "Content-Encoding", "br"), ``, "Content-Encoding is br"},
		"Latin-1": {
			says(200, "{\"id\": \"M\xfcller\"}", "Content-Type", "text/json; charset=ISO-8859-1"), `{"id":"Müller"}`,
			"",
		},
		"no charset":     {says(200, "{\"id\": 7, \"guest\": \"M\xfcller\"}"), `{"id":7}`, "not UTF-8"},
		"half of a pair": {says(200, `{"id": 7, "guest": "\ud800"}`), `{"id":7}`, "not UTF-8"},
	} {
		p := newPeer(t, "", c.answer)
		result := p.caller.Call(t.Context(), plainCall(steps.Prepare, p.url))
		kit.Equal(t, name, string(result.Offer), c.offer)
		kit.Contains(t, result.Error, c.said)
	}
}

func TestAPlainURLsSecretsAreInNoResult(t *testing.T) {
	const echo = `{"id":"booking-ref-0001","cur":"EURO","a":"s3cret/key","b":["s3cret-cookie"],` +
		`"c":"s3cret%20partner-1","ref":"booking-ref-0001"}`
	p := newPeer(t, "", says(200, echo), says(401, echo))
	call := plainCall(steps.Prepare, p.url+"/?api_key=s3cret%2Fkey&cur=EURO")
	call.HTTP.NeededFields = []string{"id"}
	call.HTTP.Headers = map[string]string{
		"Cookie": "lang=en; sid=s3cret-cookie", "X-Partner": "s3cret partner-1", "X-Ref": "booking-ref-0001",
	}
	kit.Equal(t, "the offer", string(p.caller.Call(t.Context(), call).Offer),
		`{"id":"booking-ref-0001","cur":"EURO","a":"[hidden]","b":["[hidden]"],"c":"[hidden]","ref":"[hidden]"}`)
	kit.Contains(t, p.caller.Call(t.Context(), call).Error,
		`{"id":"[hidden]","cur":"[hidden]","a":"[hidden]","b":["[hidden]"],"c":"[hidden]","ref":"[hidden]"}`)
}

func TestTheOperatorsCredentialTakesThePlaceOfATokenThatIsRefused(t *testing.T) {
	p := newPeer(
		t,
		"",
		says(200, ""),
		says(401, ""),
		says(200, ""),
		says(403, ""),
		says(401, "not own-token or operators-token"),
	)
	p.caller.Transport = loopbackOnly(t, map[string]string{"127.0.0.1": "Bearer operators-token"})
	call := plainCall(steps.Prepare, p.url)
	call.HTTP.Headers = map[string]string{"authorization": "Bearer own-token"}
	kit.Equal(t, "while its own works", p.caller.Call(t.Context(), call).Verdict, steps.Done)
	kit.Equal(t, "once that has expired", p.caller.Call(t.Context(), call).Verdict, steps.Done)
	neither := p.caller.Call(t.Context(), call)
	kit.Equal(t, "if neither works", neither.Verdict, steps.Refused)
	kit.Contains(t, neither.Error, "not [hidden] or [hidden]")
	const own, operators = "Bearer own-token", "Bearer operators-token"
	kit.Equal(t, "what was sent", p.authorizations(), []string{own, own, operators, own, operators})
}

func TestAValueStaysOneSegmentBesideALetterThatIsNotASCII(t *testing.T) {
	p := newPeer(t, "")
	p.caller.Call(t.Context(), plainCall(steps.Confirm, p.url+"/hôtel/a%2Fb"))
	kit.Equal(t, "the request", p.lines(), "POST /h%C3%B4tel/a%2Fb")
}
