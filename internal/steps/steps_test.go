package steps_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const valid = `{"type": "cohesion", "name": "trip", "timeLimit": "1d12h", "then": "prepare", "inferiors": [
	{"name": "card", "data": {"cents": 9007199254740993}, "activities": {"prepare": "A", "confirm": "B", "cancel": "C", "taskQueue": "q"}},
	{"name": "hotel", "holdFor": "10m", "http": {
		"prepare": {"url": "https://hotel.example/holds", "headers": {"X-Key": "secret"}},
		"confirm": {"url": "https://hotel.example/holds/{id}/confirm"},
		"cancel": {"method": "DELETE", "url": "https://hotel.example/holds?id={id}"}}}]}`

func TestAnInputSurvivesItsOwnJSON(t *testing.T) {
	in, err := steps.ReadInput([]byte(valid))
	kit.Must(t, err)
	kit.Equal(t, "the time limit", time.Duration(in.TimeLimit), 36*time.Hour)
	kit.Equal(t, "the data", string(in.Inferiors[0].Data), `{"cents":9007199254740993}`)
	data, err := json.Marshal(in)
	kit.Must(t, err)
	again, err := steps.ReadInput(data)
	kit.Must(t, err)
	kit.Equal(t, "the input", again, in)
}

func TestAnErrorNamesItsField(t *testing.T) {
	const data, hold = `{"cents": 9007199254740993}`, `https://hotel.example/holds/{id}/confirm`
	for _, c := range []struct{ old, with, field, problem string }{
		{`"cohesion"`, `"saga"`, "type", "must be"},
		{`"type"`, `"Type"`, "Type", "unknown field"},
		{`"name": "trip"`, `"then": "confirm"`, "then", "twice"},
		{`"name": "trip"`, `"a\nb": 1`, `"a\nb"`, "unknown field"},
		{`"then": "prepare"`, `"then": "cancel"`, "then", "must be"},
		{`"1d12h"`, `3600`, "timeLimit", "a string"},
		{`"1d12h"`, `"0s"`, "timeLimit", "more than zero"},
		{`"1d12h"`, `"-1h"`, "timeLimit", "a duration"},
		{`"10m"`, `"99999d"`, "inferiors[1].holdFor", "100 years"},
		{`"inferiors": [`, `"inferiors": [null, `, "inferiors[0]", "a JSON object"},
		{`"inferiors": [`, `"inferiors": [{}, `, "inferiors[0]", "either"},
		{`"card"`, `"` + strings.Repeat("n", 256) + `"`, "inferiors[0].name", "limit"},
		{data, `"` + strings.Repeat("d", steps.MaxDataBytes) + `"`, "inferiors[0].data", "limit"},
		{data, strings.Repeat("[", 65) + strings.Repeat("]", 65), "inferiors[0].data", "nesting"},
		{`"confirm": "B", `, ``, "inferiors[0].activities.confirm", "missing"},
		{`"taskQueue"`, `"queue"`, "inferiors[0].activities.queue", "unknown field"},
		{`"DELETE"`, `"CONNECT"`, "inferiors[1].http.cancel.method", "one of"},
		{hold, `https://{host}/secret`, "inferiors[1].http.confirm.url", "never in its host"},
		{hold, `https://hotel.example{path}`, "inferiors[1].http.confirm.url", "never in its host"},
		{hold, `https://me:secret@hotel.example/`, "inferiors[1].http.confirm.url", "password"},
		{hold, `ftp://hotel.example/secret`, "inferiors[1].http.confirm.url", "not an http"},
		{hold, `https://hotel.example/{id`, "inferiors[1].http.confirm.url", "brace"},
		{`/holds",`, `/{id}",`, "inferiors[1].http.prepare.url", "no prepare comes before"},
		{`"secret"`, `"secret\r\nX: y"`, "inferiors[1].http.prepare.headers.X-Key", "does not allow"},
		{`"X-Key"`, `"host"`, "inferiors[1].http.prepare.headers.host", "the coordinator's"},
		{`}]}`, `}]} {}`, "", "not valid JSON"},
	} {
		_, err := steps.ReadInput([]byte(strings.Replace(valid, c.old, c.with, 1)))
		wrong := kit.ErrorAs[*strictjson.Error](t, err)
		kit.Equal(t, wrong.Problem, wrong.Field, c.field)
		kit.Contains(t, wrong.Problem, c.problem)
		kit.Equal(t, "a secret shows in "+err.Error(), strings.Contains(err.Error(), "secret"), false)
	}
}

func TestAFieldStaysOneValueInAURL(t *testing.T) {
	request := steps.Request{URL: "https://a.example/{id}?q={id}"}
	for value, want := range map[string]string{
		`"a/b?c=d&e#f %{id}+"`: "a%2Fb%3Fc%3Dd%26e%23f%20%25%7Bid%7D%2B",
		`9007199254740993`:     "9007199254740993",
		`""`:                   "", `"."`: "", `".."`: "", `null`: "", `{}`: "", `["a"]`: "",
	} {
		url, err := request.FillURL(json.RawMessage(`{"id":` + value + `}`))
		kit.Equal(t, "it fails for "+value, err != nil, want == "")
		if err == nil {
			kit.Equal(t, "the URL", url, "https://a.example/"+want+"?q="+want)
		}
	}
}

func TestALargeOfferKeepsWhatIsNeeded(t *testing.T) {
	long, token := strings.Repeat("x", steps.MaxValueBytes), strings.Repeat("t", 1000)
	for _, c := range []struct {
		answer, want string
		abridged     bool
	}{
		{` {"a": 1.0} `, `{"a":1.0}`, false},
		{`OK`, ``, false},
		{``, ``, false},
		{`{"text": "` + long + `", "cents": 1, "token": "` + token + `"}`, `{"cents":1,"token":"` + token + `"}`, true},
		{`{"token": "t", "cut": "` + long, `{"token":"t"}`, true},
		{`"` + long + `"`, ``, true},
	} {
		offer, abridged := steps.FitOffer([]byte(c.answer), []string{"token"})
		kit.Equal(t, "the offer", string(offer), c.want)
		kit.Equal(t, "abridged", abridged, c.abridged)
	}
}

func TestAnExpiryCanAlwaysBeStored(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for text, want := range map[string]time.Time{
		"2030-01-01T02:00:00+01:00": now.Add(time.Hour),
		"1999-01-01T00:00:00Z":      now,
		"9999-12-31T23:59:59-23:00": now.Add(steps.MaxDuration),
		"0001-01-01T00:00:00Z":      {},
		"tomorrow":                  {},
	} {
		kit.Equal(t, text, steps.Expires(now, json.RawMessage(`{"expires":"`+text+`"}`)), want)
	}
}

func TestAValueSurvivesXML(t *testing.T) {
	q, err := steps.Terms.Qualifier(json.RawMessage("{\"a\": \" <&]]> \uFFFF\\u0000\", \"n\": 1e400}"))
	kit.Must(t, err)
	read, err := btpxml.ParseQualifier(q.String())
	kit.Must(t, err)
	kit.Equal(t, "the terms", string(steps.Terms.In(btpxml.Qualifiers{read})), `{"a":" <&]]> \uffff\u0000","n":1e400}`)
}
