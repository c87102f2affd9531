package catalogue_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// mistake is an edit of hotel, and what is said of the line at which the new text ends.
type mistake struct{ old, new, said string }

func (m mistake) apply(t *testing.T) (text string, line int) {
	text = edited(t, hotel, m.old, m.new)
	before, _, _ := strings.Cut(hotel, m.old)
	return text, 1 + strings.Count(before+m.new, "\n")
}

func (m mistake) isAmong(t *testing.T, problems []catalogue.Problem) {
	t.Helper()
	_, line := m.apply(t)
	if !slices.ContainsFunc(
		problems,
		func(p catalogue.Problem) bool { return p.Line == line && strings.Contains(p.Text, m.said) },
	) {
		t.Errorf("%q: got %v, want line %d and %q", m.new, problems, line, m.said)
	}
}

// structuralMistakes are those that the JSON Schema finds too.
var structuralMistakes = []mistake{
	{"holdFor", "holdfor", `write "holdFor"`},
	{"15m", "soon", "write a duration"},
	{"holdFor: 15m", "encoding: xml", "json or form"},
	{"holdFor: 15m", "auth: {token: x}", `unknown key "token"`},
	{"holdFor: 15m", "auth: {bearer: {env: A, file: b}}", "either {env: NAME} or {file: PATH}"},
	{"holdFor: 15m", "auth: {oauth2: {clientId: a, clientSecret: b}}", `needs "tokenUrl"`},
	{"holdFor: 15m", "undo: {call: POST /a, answers: [{is: cancelled}]}", "does not go with the other steps"},
	{"http://127.0.0.1:1/api", "hotel.example", "http or https"},
	{"http://127.0.0.1:1/api", "https://${HOST}/api", "placeholder or a variable"},
	{"POST /holds", "/holds", "a method and a path"},
	{"POST /holds", "POST https://other.example/holds", "must begin with /"},
	{"$body.id", "body.id", "is not a path"},
	{"{status: 201, is: held}", "{state: 201, is: held}", `unknown key "state"`},
	{"{status: 201, is: held}", "{status: 2001, is: held}", "status must be"},
	{"{status: 201, is: held}", "{status: 201, is: captured}", "is must be held"},
	{"{status: 201, is: held}", "{status: 201}", `either "is" or "then"`},
	{"{status: 201, is: held}", "{is: held, then: look}", `either "is" or "then"`},
	{"{state: sold}", "{state: []}", "empty list"},
	{"    look:", "    final:", "the name of a step"},
}

func TestAWrongCatalogueIsRefusedWithItsLine(t *testing.T) {
	for _, m := range slices.Concat(structuralMistakes, []mistake{
		{"holdFor: 15m", "holdFor: 15m\n  holdFor: 5m", "repeated; it is also on line 3"},
		{`"{$key}"}`, `"{$key}", idempotency-key: b}`, "is repeated"},
		{`Idempotency-Key: "{$key}"`, "Host: other.example", "the coordinator's to set"},
		{"http://127.0.0.1:1/api", "https://user:password@hotel.example", "give them under auth"},
		{"holdFor: 15m", `auth: {bearer: "${KEY}"}`, "write {env: NAME}"},
		{"holdFor: 15m", "auth: {bearer: !env KEY}", "the tag"},

		{"{id}/confirm", "{hold}/confirm", "nothing fills {hold} in confirm"},
		{"POST /holds", "POST /holds/{id}", "nothing fills {id} in prepare"},
		{"{id}/confirm", "{id/confirm", "a brace"},
		{"{$terms}", "{$term}", `nothing fills "{$term}"`},
		{"{$terms}", "{{id}}", "nothing fills"},
		{"{$terms}", "{$terms", "nothing fills"},
		{"{$data}", "{$terms.floor}", "terms come only with the outcome"},
		{"{$data}", "{$key.short}", "nothing fills"},
		{"{$data}", "{$earlier}", "nothing fills"},
		{`"{$data}"`, "{...: text}", "merges an object"},
		{"it needs approval", `"no: {$body.message}"`, "a reason has no placeholders"},
		{"$body.message", "$bdy.message", "is not a path"},

		{"400, then: look", "400, then: peek", "leads nowhere"},
		{"400, then: look", "400, then: prepare", "may not lead back"},
		{"selling}, is: pending", "selling}, then: look", "in a circle"},

		{`"{$data}"`, "{$data}", "put quotes around a placeholder"},
		{"$body.id", "$body.holds[0].id", "put quotes around a value"},
		{"{status: 400, then: look}", "{status: 400, then: look", "not YAML"},
		{"    call: DELETE", "\tcall: DELETE", "tab"},
		{"hotel:", "```yaml", "code fence"},
		{"holdFor: 15m", "holdFor:\u00a015m", "no-break"},
		{"url: http", "url:\u00a0http", "no-break"},
		{"{state: sold}", "{state: \u00a0sold}", "no-break"},
		{`"{$terms}"`, "“{$terms}”", "curly quotes"},
		{"{state: sold}", "null", "would match any"},
		{"  cancel:", " cancel:", "not YAML"},
		{`body: "{$data}"`, `body: "{$data}`, "a quote is not closed"},
		{`body: "{$terms}"`, "body: *terms", "unknown anchor"},
		{`body: "{$terms}"`, "body: &self [*self, *self]", "levels of nesting"},
	}) {
		text, _ := m.apply(t)
		_, err := catalogue.Parse("services.yaml", text)
		if err == nil {
			t.Errorf("%q is accepted", m.new)
			continue
		}
		m.isAmong(t, kit.ErrorAs[*catalogue.Error](t, err).Problems)
	}
}

func TestACircleNamesEachOfItsLines(t *testing.T) {
	_, err := catalogue.Parse("services.yaml", edited(t, hotel, "selling}, is: pending", "selling}, then: cancel"))
	kit.Contains(t, fmt.Sprint(err), "cancel, then look (line 23), then cancel (line 29)")
}

func TestALaterVersionIsRefusedBeforeItsKeys(t *testing.T) {
	_, err := catalogue.Parse("services.yaml", "hotel: {signature: hmac}\nversion: 2\n")
	kit.Equal(t, "the error", fmt.Sprint(err),
		"services.yaml, line 2: the catalogue is of version 2, and this release reads up to version 1: upgrade it")
}

func TestAnErrorQuotesNoCredential(t *testing.T) {
	for _, auth := range []string{
		"{bearer: {s3cret}}", "{bearer: {s3cret: x}}", `{bearer: "s3cret\u0001"}`, "s3cret", "{bearer: [s3cret]}",
	} {
		_, err := catalogue.Parse("services.yaml", edited(t, hotel, "holdFor: 15m", "auth: "+auth))
		if err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v", auth, err)
		}
	}
}

func TestLimits(t *testing.T) {
	chainOf := func(length int) string {
		text := edited(t, hotel, "selling}, is: pending", "selling}, then: r3", "then: cancel", "then: look")
		for at := 3; at < length; at++ {
			text += fmt.Sprintf("    r%d: {call: GET /a, answers: [{then: r%d}]}\n", at, at+1)
		}
		return text + fmt.Sprintf("    r%d: {call: GET /a, answers: [{is: pending}]}\n", length)
	}
	_, err := catalogue.Parse("services.yaml", chainOf(catalogue.MaxChain))
	kit.Must(t, err)

	aliases := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for at := 1; at < 20; at++ {
		aliases += fmt.Sprintf("a%d: &a%[1]d [%s]\n", at, strings.Repeat(fmt.Sprintf("*a%d, ", at-1), 8))
	}
	for text, said := range map[string]string{
		chainOf(catalogue.MaxChain + 1):                     "limit of 16 requests",
		hotel + strings.Repeat("#", catalogue.MaxFileBytes): "limit of 1048576 bytes",
		aliases: "with its aliases expanded",
	} {
		_, err := catalogue.Parse("services.yaml", text)
		kit.Contains(t, fmt.Sprint(err), said)
	}
}

func TestWhatIsUnsafeGetsAWarning(t *testing.T) {
	safe, err := catalogue.Parse("services.yaml", hotel)
	kit.Must(t, err)
	kit.Equal(t, "warnings", safe.Warnings, nil)
	for _, m := range []mistake{
		{"  headers: {Idempotency-Key: \"{$key}\"}\n  prepare:", "  prepare:", "neither {$key} nor {$ref}"},
		{"http://127.0.0.1:1", "http://hotel.example", "not https"},
		{"holdFor: 15m", "auth: {bearer: written-out}", "is written in the catalogue"},
		{"holdFor: 15m", "auth: {bearer: {env: CATALOGUE_TEST_UNSET}}", "CATALOGUE_TEST_UNSET is not set"},
		{"{status: 402,", "{status: 4xx,", "a gateway can give that answer"},
		{"{status: 204,", "{status: [204, 404],", "any HTTP 404"},
		{"{status: 200, is: confirmed}", "{status: 2xx, is: confirmed}", "HTTP 202"},
		{"{id: $body.id}", "{id: $body.id, pay: $body.client_secret}", "looks like a secret"},
		{"{status: 202,", "{status: 201,", "never counts"},
		{`"{$terms}"`, "{amount: $terms.amount}", `write "{$terms.amount}"`},
		{`"{$key}"}`, `"{$key}", Reference: $ref}`, `write "{$ref}"`},
		{"POST /holds", "POST {$data.link}", "any path of the service"},
		{"  requests:", "  requests:\n    spare: {call: GET /a, answers: [{is: pending}]}", "no rule leads to"},
	} {
		text, _ := m.apply(t)
		parsed, err := catalogue.Parse("services.yaml", text)
		kit.Must(t, err)
		m.isAmong(t, parsed.Warnings)
	}
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	crlf := strings.ReplaceAll(hotel, "\n", "\r\n")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	kit.Must(t, err)
	want := steps.Services{"hotel": {
		HasPrepare: true,
		HoldFor:    steps.Duration(15 * time.Minute),
		TermsIn:    []steps.Step{steps.Confirm},
		Origin:     "http://127.0.0.1:1",
	}}
	for name, text := range map[string]string{
		"as it is": hotel, "BOM and CRLF": "\ufeff" + crlf, "CR": strings.ReplaceAll(hotel, "\n", "\r"),
		"UTF-16":           utf16,
		"no last line end": strings.TrimSpace(hotel), "document marks": "---\n" + hotel + "...\n",
		"a version": "version: 1\n" + hotel,
	} {
		path := filepath.Join(t.TempDir(), "services.yaml")
		kit.Must(t, os.WriteFile(path, []byte(text), 0o600))
		loaded, err := catalogue.Load(path)
		kit.Must(t, err)
		kit.Equal(t, name, loaded.Services(), want)
	}
}
