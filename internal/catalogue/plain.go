package catalogue

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// The built-in rules of plain URLs. Their verdicts are facts that the node weighs, since the answer may be a gateway's.
var (
	succeeded   = &rule{statuses: []statusRange{class(2)}, is: steps.Done}
	unavailable = builtIn(steps.Unavailable, http.StatusServiceUnavailable)
	notFound    = builtIn(steps.NotFound, http.StatusNotFound)
	refused     = &rule{statuses: []statusRange{class(4)}, is: steps.Refused}
	// keyInFlight is a service's way to say that the first request with this key is still running.
	keyInFlight = &rule{
		statuses:   []statusRange{{http.StatusConflict, http.StatusConflict}},
		conditions: []condition{{mentions: regexp.MustCompile(`(?i)idempoten`)}},
		is:         steps.Failed,
	}

	plainPrepare = []*rule{succeeded, unavailable, notFound, turnedAway, keyInFlight, refused}
	plainConfirm = []*rule{succeeded, unavailable, notFound, builtIn(steps.Hazard, http.StatusGone)}
	plainCancel  = []*rule{succeeded, unavailable, notFound, builtIn(steps.Cancelled, http.StatusGone)}
)

func plainRules(call steps.Call) []*rule {
	switch {
	case call.Step == steps.Prepare:
		return plainPrepare
	case call.Step == steps.Cancel && call.Shape == steps.Hold:
		return plainCancel
	default:
		// A booking does not free itself, so its undo fails as a confirm does.
		return plainConfirm
	}
}

func (c Caller) callPlain(ctx context.Context, call steps.Call) steps.Result {
	rules := plainRules(call)
	request := plainRequest(call.HTTP)
	request.NeedsBody = func(status int, header http.Header) bool {
		return needsBody(rules, call.Step == steps.Prepare && status/100 == 2, status, header)
	}
	response, hasRun := c.followRedirects(ctx, request, call.Step == steps.Prepare)
	a := &answer{Response: response}
	verdict, _ := judge(rules, a)
	switch {
	case call.Shape == steps.Final && succeeded.matchesStatus(a.Status):
		// Nothing needs a final's offer, so a body that broke off changes nothing.
		verdict = steps.Done
	case verdict == steps.Done || verdict == steps.Cancelled || verdict == steps.Hazard:
	case hasRun || a.Connections > 1:
		// The status is that of the last request. One before it may have run.
		verdict = steps.Failed
	}

	result := call.Result(verdict, "")
	switch {
	case verdict != steps.Done:
		result.Error = a.plainFailure()
		result.RetryAfter = steps.Duration(a.RetryAfter())
	case call.Step == steps.Prepare:
		a.keepPlainOffer(&result, call.HTTP.NeededFields)
	}
	return result
}

func plainRequest(h *steps.HTTPCall) carrier.Request {
	location, query, hasQuery := strings.Cut(h.URL, "?")
	origin := h.Origin()
	location = origin + escapeStray(location[len(origin):])
	if hasQuery {
		location += "?" + query
	}
	request := carrier.Request{
		Method: cmp.Or(h.Method, http.MethodPost), URL: location, Header: http.Header{"Accept": {"application/json"}},
		Body: h.Body, Secrets: carrier.Secrets{}.WithQuery(location), TokenMayExpire: true,
	}
	if len(h.Body) > 0 {
		request.Header.Set("Content-Type", "application/json")
	}
	for name, value := range h.Headers {
		request.Header.Set(name, value)
		request.Secrets = request.Secrets.WithHeader(name, value)
	}
	request.Header.Set("Idempotency-Key", h.IdempotencyKey)
	return request
}

// followRedirects sends a request, and follows 307 and 308 within its origin. With seeOther, it also reads what a
// 303 points to, and then says that the request has run whatever becomes of that.
func (c Caller) followRedirects(
	ctx context.Context, request carrier.Request, seeOther bool,
) (response carrier.Response, hasRun bool) {
	response = c.Transport.Do(ctx, request)
	for range maxRedirects {
		moved := response.Status == http.StatusTemporaryRedirect || response.Status == http.StatusPermanentRedirect
		if !moved && (!seeOther || response.Status != http.StatusSeeOther) {
			break
		}
		if request.URL = withinOrigin(request.URL, response.Header.Get("Location")); request.URL == "" {
			break
		}
		if !moved {
			hasRun = true
			request.Method, request.Body = http.MethodGet, nil
			request.Header.Del("Content-Type")
		}
		response = c.Transport.Do(ctx, request).After(response)
	}
	return response, hasRun
}

// withinOrigin returns where a redirect leads, or "" if that is another origin.
func withinOrigin(from, location string) string {
	base, err := url.Parse(from)
	if err != nil || location == "" {
		return ""
	}
	to, err := base.Parse(location)
	if err != nil || to.User != nil || !sameOrigin(base, to) {
		return ""
	}
	return to.String()
}

// plainFailure quotes the body, since a plain URL has no rule to pick a reason.
func (a *answer) plainFailure() string {
	if a.Err != nil {
		return a.Err.Error()
	}
	failure := a.Failure()
	if a.Status/100 != 3 {
		text := a.text()
		failure.Text = a.Secrets.Hide(string(text[:min(len(text), steps.MaxValueBytes)]))
	}
	return a.Peer + ": " + failure.Error()
}

// keepPlainOffer keeps the body, without the secrets that it repeats.
func (a *answer) keepPlainOffer(result *steps.Result, needed []string) {
	result.Offer, result.Abridged = steps.FitOffer(a.text(), needed)
	hidden := a.Secrets.HideInJSON(result.Offer)
	if isReadable(result.Offer) && bytes.Equal(hidden, result.Offer) {
		return
	}
	if !isReadable(result.Offer) {
		result.Abridged = true
		result.Error = "the offer is not UTF-8 and declares no other charset, so only its readable fields are kept"
	}
	// A hold's name may well repeat a header, and confirm and cancel cannot do without it.
	authorization := carrier.Secrets{}.WithHeader("Authorization", a.Authorization)
	var members [][]byte
	err := strictjson.Members(result.Offer, func(name string, value json.RawMessage) error {
		secrets := a.Secrets
		if slices.ContainsFunc(needed, func(field string) bool { return strings.EqualFold(field, name) }) {
			secrets = authorization
		}
		if isReadable(value) && !strings.ContainsRune(name, utf8.RuneError) {
			members = append(members, secrets.HideInJSON(slices.Concat(encode(name), []byte(":"), value)))
		}
		return nil
	})
	switch {
	case err == nil:
		result.Offer = slices.Concat([]byte("{"), bytes.Join(members, []byte(",")), []byte("}"))
	case isReadable(result.Offer):
		result.Offer = hidden
	default:
		result.Offer = nil
	}
}
