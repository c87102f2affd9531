package catalogue_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var lost = reply{}

func TestWhatARuleMatches(t *testing.T) {
	for _, c := range []struct {
		rule    string
		answer  reply
		matches bool
	}{
		{"status: [2xx, 409]", says(409, ""), true},
		{"status: 2XX", says(302, "", "Location", "/api/holds"), false},
		{`body: {"errors[1].code": [A, B]}`, says(400, `{"errors": [{}, {"code": "B"}]}`), true},
		{`body: {"[0].ok": true, "[0].n": 1.0}`, says(200, `[{"ok": true, "n": 1}]`), true},
		{"body: {a: 1, b: 2}", says(200, `{"a": 1, "b": 3}`), false},
		{"body: {code: 10000}", says(200, `{"code": "10000"}`), true},
		{"body: {code: 00}", says(200, `{"code": 0}`), false},
		{"body: {id: 9007199254740993}", says(200, `{"id": 9007199254740992}`), false},
		{"body: {state: held}", says(200, `{"state": "HELD"}`), false},
		{"body: {state: held}", says(200, `{"state": ["held"]}`), false},
		{"body: {state: held}", says(200, "\ufeff"+`{"state": "held"}`), true},
		{
			"body: {state: café}",
			says(200, "{\"state\": \"caf\xe9\"}", "Content-Type", "application/json; charset=latin1"), true,
		},
		{"body: {at: null}", says(200, `{"at": null}`), true},
		{"body: {at: null}", says(200, `{}`), false},
		{"body: {at: $absent}", says(200, `{}`), true},
		{"body: {at: $absent}", says(200, `<p>Down for maintenance</p>`), false},
		{"body: {at: $present}", says(200, `{"at": null}`), false},
		{"body: {$body: OK}", says(200, "OK\n", "Content-Type", "text/plain"), true},
		{"header: {x-replayed: true}", says(200, "", "X-Replayed", "true"), true},
		{"header: {x-replayed: true}", says(200, ""), false},
	} {
		p := newPeer(t, edited(t, hotel, "status: 201,", c.rule+","), c.answer)
		result := p.caller.Call(t.Context(), hotelCall(steps.Prepare, ""))
		kit.Equal(t, c.rule+" on "+c.answer.body, result.Verdict == steps.Held, c.matches)
		kit.Equal(t, "requests", len(p.requests()), 1)
	}
}

func TestWhatAChainShows(t *testing.T) {
	for name, c := range map[string]struct {
		step    steps.Step
		replies []reply
		want    steps.Result
	}{
		"a hold": {steps.Prepare, []reply{says(201, `{"id": 7, "secret": "x"}`)}, steps.Result{
			Verdict: steps.Held, Offer: []byte(`{"id":7}`), Rule: "prepare, rule 1 (line 10): HTTP 201 is held",
		}},
		"a refusal": {steps.Prepare, []reply{says(402, `{"message": "no\nrooms"}`)}, steps.Result{
			Verdict: steps.Cancelled, Error: "no rooms", Rule: "prepare, rule 3 (line 12): HTTP 402 is cancelled",
		}},
		"the node sends the cancel": {steps.Prepare, []reply{says(202, `{"id": 7}`)}, steps.Result{
			Verdict: steps.MustCancel, Error: "it needs approval", Offer: []byte(`{"id":7}`),
			Rule: "prepare, rule 2 (line 11): HTTP 202, then cancel",
		}},
		"no rule, so nothing is kept": {steps.Prepare, []reply{says(200, `{"id": 7}`)}, steps.Result{
			Verdict: steps.Failed, Error: "prepare: PEER: no rule matches HTTP 200 OK",
			Rule: "prepare: no rule matches HTTP 200",
		}},
		"turned away": {steps.Prepare, []reply{says(429, "", "Retry-After", "7")}, steps.Result{
			Verdict: steps.NotRun, RetryAfter: steps.Duration(7 * time.Second),
			Error: "prepare: PEER: no rule matches HTTP 429 Too Many Requests",
			Rule:  "prepare: no rule matches HTTP 429",
		}},
		"a look is turned away": {steps.Confirm, []reply{says(400, ""), says(429, "")}, steps.Result{
			Verdict: steps.Failed, Error: "look: PEER: no rule matches HTTP 429 Too Many Requests",
			Rule: "look: no rule matches HTTP 429",
		}},
		"a look is lost": {steps.Confirm, []reply{says(400, ""), lost}, steps.Result{
			Verdict: steps.Failed, Error: "look: PEER: the connection closed before the response was complete",
			Rule: "confirm, rule 2 (line 18): HTTP 400, then look",
		}},
		"pending": {steps.Cancel, []reply{says(409, ""), says(200, `{"state": "selling"}`)}, steps.Result{
			Verdict: steps.Pending, Request: "look", Rule: "look, rule 2 (line 29): HTTP 200 is pending",
		}},
	} {
		p := newPeer(t, hotel, c.replies...)
		call := hotelCall(c.step, "")
		want := c.want
		want.InferiorID, want.Step, want.HoldFor = call.InferiorID, c.step, steps.Duration(15*time.Minute)
		want.Error = strings.Replace(want.Error, "PEER", strings.TrimPrefix(p.url, "http://"), 1)
		if want.Error == "" && want.Verdict != steps.Held {
			want.Error = want.Rule
		}
		kit.Equal(t, name, p.caller.Call(t.Context(), call), want)
		kit.Equal(t, name+": requests", len(p.requests()), len(c.replies))
	}
}

func TestALaterRequestUsesWhatAnEarlierOnePicked(t *testing.T) {
	text := edited(t, hotel, "then: cancel", "then: look")
	p := newPeer(t, text, says(202, `{"id": "h9"}`), says(200, `{"state": "sold"}`), says(202, `{"id": ".."}`))
	kit.Equal(t, "the verdict", p.caller.Call(t.Context(), hotelCall(steps.Prepare, "")).Verdict, steps.Confirmed)
	kit.Equal(t, "the requests", p.lines(), "POST /api/holds, GET /api/holds/h9")
	kit.Equal(
		t,
		"with an ID that does not fit",
		p.caller.Call(t.Context(), hotelCall(steps.Prepare, "")).Verdict,
		steps.Hazard,
	)
}

func TestARepeatMayUseWhatTheFirstAttemptPicked(t *testing.T) {
	p := newPeer(
		t,
		edited(
			t,
			hotel,
			`"{$terms}"`,
			`{version: "{version}"}`,
			"GET /holds/{id}",
			"GET /holds/{id}\n      offer: {version: $body.v}",
		),
	)
	call := hotelCall(steps.Confirm, "")
	p.caller.Call(t.Context(), call)
	call.Service.Work.Offer = []byte(`{"id": "h1", "version": 2}`)
	p.caller.Call(t.Context(), call)
	kit.Equal(t, "the bodies", p.requests()[0].body+p.requests()[1].body, `{}{"version":2}`)
}

func TestAPendingRequestIsResumedUnlessAnEditHasRemovedIt(t *testing.T) {
	for pending, want := range map[string]string{
		"look": "GET /api/holds/h1", "peek": "POST /api/holds/h1/confirm", "cancel": "POST /api/holds/h1/confirm",
	} {
		p := newPeer(t, hotel)
		call := hotelCall(steps.Confirm, "")
		call.Service.Request = pending
		p.caller.Call(t.Context(), call)
		kit.Equal(t, pending, p.lines(), want)
	}
}

func TestAPrepareWithNoKeyIsSentOnlyOnce(t *testing.T) {
	p := newPeer(t, edited(t, hotel, "{$key}", "fixed"), lost)
	call := hotelCall(steps.Prepare, "")
	first := p.caller.Call(t.Context(), call)
	kit.Equal(t, "it failed, and has no key", first.Verdict == steps.Failed && first.Keyless, true)
	call.Service.MayHaveRun = true
	kit.Equal(t, "the repeat", p.caller.Call(t.Context(), call).Verdict, steps.Unrepeatable)
	kit.Equal(t, "requests", len(p.requests()), 1)
}

func TestNothingIsGuessedOfAServiceThatIsGoneOrHasAnotherShape(t *testing.T) {
	p := newPeer(t, hotel)
	gone, booking := hotelCall(steps.Cancel, ""), hotelCall(steps.Cancel, "")
	gone.Service.Name, booking.Shape = "motel", steps.Booking
	for _, call := range []steps.Call{gone, booking} {
		kit.Equal(t, "the verdict", p.caller.Call(t.Context(), call).Verdict, steps.ServiceMissing)
	}
	kit.Equal(t, "requests", p.lines(), "")
}

func TestWhatIsPicked(t *testing.T) {
	for _, c := range []struct{ body, offer, remark string }{
		{`{"id": null, "until": "2030-03-17T17:46:40+01:00"}`, `{"expires":"2030-03-17T17:46:40+01:00"}`, "is held"},
		{`{"until": 1900000000000}`, `{"expires":"2030-03-17T17:46:40Z"}`, "is held"},
		{`{"until": "2030-03-17T18:46:40.5+0100"}`, `{"expires":"2030-03-17T17:46:40.5Z"}`, "is held"},
		{`{"until": "2030-03-17T17:46:40"}`, `{"expires":"2030-03-17T17:46:40"}`, "expires sets no time limit"},
		{"{\"id\": \"M\xfcller\"}", ``, "$body.id is left out"},
		{`{"id": "h1", "until": "` + strings.Repeat("x", steps.MaxValueBytes) + `"}`, `{"id":"h1"}`, "is held"},
	} {
		p := newPeer(t, edited(t, hotel, "$body.id", "$body.id, expires: $body.until"), says(201, c.body))
		result := p.caller.Call(t.Context(), hotelCall(steps.Prepare, ""))
		kit.Equal(t, "the offer", string(result.Offer), c.offer)
		kit.Contains(t, result.Rule, c.remark)
	}
}

func TestAnAnswerPastTheLimitIsUnknown(t *testing.T) {
	p := newPeer(t, hotel, says(201, `{"id": "`+strings.Repeat("x", carrier.MaxResponseBytes)+`"}`))
	result := p.caller.Call(t.Context(), hotelCall(steps.Prepare, ""))
	kit.Equal(t, "the verdict", result.Verdict, steps.Failed)
	kit.Contains(t, result.Error, "exceeds the limit")
}

func TestABodyThatIsNotUsedIsNotWaitedFor(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		kit.Must(t, http.NewResponseController(w).Flush())
		<-r.Context().Done()
	}))
	defer server.Close()
	parsed, err := catalogue.Parse("services.yaml", edited(t, hotel, "http://127.0.0.1:1", server.URL))
	kit.Must(t, err)
	caller := catalogue.Caller{Catalogue: parsed, Transport: loopbackOnly(t, nil)}
	for want, call := range map[steps.Verdict]steps.Call{
		steps.Confirmed: hotelCall(steps.Confirm, ""), steps.Done: plainCall(steps.Confirm, server.URL),
	} {
		began := time.Now()
		kit.Equal(t, "the verdict", caller.Call(t.Context(), call).Verdict, want)
		kit.Equal(t, "it waited until the request timed out", time.Since(began) >= carrier.Timeout, false)
	}
}
