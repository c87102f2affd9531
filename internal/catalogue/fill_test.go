package catalogue_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestBodies(t *testing.T) {
	for name, c := range map[string]struct{ encoding, body, data, want string }{
		"types are kept": {
			"json", `{a: "{$data.n}", b: "{$data.l}", c: "n={$data.n}", d: "{$data.z}"}`,
			`{"n": 9007199254740993.10, "l": [true], "z": null}`,
			`{"a":9007199254740993.10,"b":[true],"c":"n=9007199254740993.10","d":null}`,
		},
		"a key with no value is left out":  {"json", `{a: "{$data.a}", b: 1}`, `{}`, `{"b":1}`},
		"a body with no value is left out": {"json", `"{$data}"`, `null`, ``},
		"a list is a body":                 {"json", `["{$data}", 2]`, `1`, `[1,2]`},
		"values are not expanded again":    {"json", `{a: "<{$data}>"}`, `"{$key}\""`, `{"a":"<{$key}\">"}`},
		"other braces are text": {
			"json", `{q: "mutation { hold(n: {$data}) { id } }"}`, `2`, `{"q":"mutation { hold(n: 2) { id } }"}`,
		},
		"a key may be a placeholder": {"json", `{"{$data}": 1}`, `"A-1"`, `{"A-1":1}`},
		"a merge overrides nothing": {
			"json", `{mode: manual, ...: "{$data}", gone: "{$data.x}"}`,
			`{"mode": "auto", "MODE": "auto", "gone": 1, "n": 1}`, `{"mode":"manual","n":1}`,
		},
		"a merge of nothing": {"json", `{...: "{$data.more}"}`, `{}`, `{}`},
		"a form": {
			"form", `"{$data}"`, `{"m": {"order": "17 & a=b"}, "t": ["card", {"k": false}], "z": null, "e": ""}`,
			`e=&m%5Border%5D=17+%26+a%3Db&t%5B0%5D=card&t%5B1%5D%5Bk%5D=false`,
		},
		"brackets override nothing in a form": {
			"form", `{...: "{$data}", m: {ref: ours}, "n[ref]": ours}`, `{"m[ref]": "theirs", "n": {"ref": "theirs"}}`,
			`m%5Bref%5D=ours&n%5Bref%5D=ours`,
		},
	} {
		p := newPeer(t, edited(t, hotel, "holdFor: 15m", "encoding: "+c.encoding, `"{$data}"`, c.body), says(201, `{}`))
		kit.Equal(t, name, p.caller.Call(t.Context(), hotelCall(steps.Prepare, c.data)).Verdict, steps.Held)
		kit.Equal(t, name, p.requests()[0].body, c.want)
		kit.Equal(t, name+": it has a Content-Type", p.requests()[0].header.Get("Content-Type") != "", c.want != "")
	}
}

func TestAValueCannotChangeTheShapeOfAURL(t *testing.T) {
	p := newPeer(t, edited(t, hotel, "POST /holds", "POST /hôtel/{$data}/holds?q={$data}&n=1"))
	p.caller.Call(t.Context(), hotelCall(steps.Prepare, `"../a b?c=d&e#%2F"`))
	const escaped = "..%2Fa%20b%3Fc%3Dd%26e%23%252F"
	kit.Equal(t, "the request", p.lines(), "POST /api/h%C3%B4tel/"+escaped+"/holds?q="+escaped+"&n=1")
}

func TestAValueThatIsMissingOrDoesNotFitIsNamedAndNothingIsSent(t *testing.T) {
	for _, c := range []struct{ old, new, data, said string }{
		{"POST /holds", "POST /{$data.a}", `{}`, "{$data.a} has no value"},
		{"POST /holds", "POST /{$data.a}", `{"a": null}`, "{$data.a} has no value"},
		{"POST /holds", "POST /{$data.a}", `{"a": ".."}`, `{$data.a} is "." or ".."`},
		{"POST /holds", "POST /holds?a={$data.a}", `{"a": ""}`, "{$data.a} is empty"},
		{"POST /holds", "POST /{$data.a}", `{"a": [1]}`, "{$data.a} is an object or a list"},
		{`"{$key}"`, `"{$key}", X-A: "{$data.a}"`, `{"a": "1\r\nX-B: 2"}`, "{$data.a} has a line break"},
		{`"{$key}"`, `"{$key}", X-A: "{$data.a}"`, `{}`, "{$data.a} has no value"},
		{`"{$data}"`, `{a: "for {$data.a}"}`, `{}`, "{$data.a} has no value"},
		{`"{$data}"`, `{a: ["{$data.a}"]}`, `{}`, "{$data.a} has no value"},
		{`"{$data}"`, `{a: "of {$earlier.flight.id}"}`, `{}`, "{$earlier.flight.id} has no value"},
		{`"{$data}"`, `{...: "{$data}"}`, `[1]`, "{$data} is not an object"},
		{"holdFor: 15m", "encoding: form", `1`, "{$data} is not an object"},
	} {
		p := newPeer(t, edited(t, hotel, c.old, c.new))
		result := p.caller.Call(t.Context(), hotelCall(steps.Prepare, c.data))
		kit.Equal(t, c.new, result.Verdict, steps.Unsendable)
		kit.Contains(t, result.Error, c.said)
		kit.Equal(t, c.new+": requests", p.lines(), "")
	}
}

func TestALinkIsFollowedOnlyUnderTheServicesURL(t *testing.T) {
	for _, c := range []struct{ target, link, want string }{
		{"{id}", "ORIGIN/api/holds/7?token=a%2Fb", "/api/holds/7?token=a%2Fb"},
		{"{id}", "/api/holds/a%2Fb#top", "/api/holds/a%2Fb"},
		{"{id}", "holds/7", "/api/holds/7"},
		{"{id}", "/api", "/api"},
		{"{id}/confirm?b=2", "/api/holds/7/?a=1", "/api/holds/7/confirm?a=1&b=2"},
		{"{id}&b=2", "/api/holds/7?a=1", "/api/holds/7?a=1&b=2"},
		{"{id}:confirm", "/api/holds/7", "/api/holds/7:confirm"},
		{"{id}", "", ""},
		{"{id}", "/admin", ""},
		{"{id}", "/api2/holds", ""},
		{"{id}", "/api/../admin", ""},
		{"{id}", "/api/%2e%2e/admin", ""},
		{"{id}", "/api/..;/admin", ""},
		{"{id}", "/api/a%2F..%2F..%2Fadmin", ""},
		{"{id}", `/api/..\admin`, ""},
		{"{id}", "//127.0.0.1:2/api/holds", ""},
		{"{id}", "ORIGIN@127.0.0.1:2/api/holds", ""},
		{"{id}", "https:/api/holds", ""},
	} {
		p := newPeer(t, edited(t, hotel, "POST /holds/{id}/confirm", "PUT "+c.target), says(200, ""))
		call := hotelCall(steps.Confirm, "")
		call.Service.Work.Offer, _ = json.Marshal(map[string]string{"id": strings.Replace(c.link, "ORIGIN", p.url, 1)})
		result := p.caller.Call(t.Context(), call)
		kit.Equal(t, c.link, strings.TrimPrefix(p.lines(), "PUT "), c.want)
		kit.Equal(t, c.link+" is unsendable", result.Verdict == steps.Unsendable, c.want == "")
	}
}

func TestAKeyIsTheSameOnlyForARepeat(t *testing.T) {
	p := newPeer(t, hotel, says(400, ""), says(500, ""), says(409, ""))
	renewed, other := hotelCall(steps.Confirm, ""), hotelCall(steps.Confirm, "")
	renewed.Service.KeyGeneration, other.InferiorID = 1, "urn:btp:steps:a:1"
	for _, call := range []steps.Call{
		hotelCall(steps.Confirm, ""), hotelCall(steps.Cancel, ""), hotelCall(steps.Prepare, ""), renewed, other,
		hotelCall(steps.Confirm, ""),
	} {
		p.caller.Call(t.Context(), call)
	}
	keys := map[string]bool{}
	seen := p.requests()
	for _, r := range seen {
		keys[r.header.Get("Idempotency-Key")] = true
	}
	kit.Equal(t, "requests and keys", []int{len(seen), len(keys)}, []int{8, 7})
	kit.Equal(t, "the repeat's key", seen[7].header.Get("Idempotency-Key"), seen[0].header.Get("Idempotency-Key"))
}
