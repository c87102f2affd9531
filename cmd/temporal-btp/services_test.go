package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

const hotelCatalogue = `hotel:
  url: %s
  auth: {bearer: {env: HOTEL_KEY}}
  prepare:
    call: PUT /{$data}/{$key}
    offer: {id: $body.id}
    answers:
      - {status: 200, body: {state: held}, is: held}
      - {status: 200, body: {state: full}, is: cancelled, reason: no rooms}
      - {status: 200, body: {state: sold}, is: confirmed}
  confirm: {call: "POST /sold/{id}", answers: [{status: 200, is: confirmed}]}
  cancel: {call: "POST /freed/{id}", answers: [{status: 200, is: cancelled}]}
`

func TestServicesCheck(t *testing.T) {
	t.Setenv("HOTEL_KEY", "k")
	right := fmt.Sprintf(hotelCatalogue, "http://127.0.0.1:1")
	check := func(text string, code int, flags ...string) string {
		return launch(
			t,
			"",
			append([]string{"services", "check", file(t, text)}, flags...)...).exits(
			t,
			code,
		).stdout.String()
	}
	kit.Equal(t, "the output", check(right, exitDone, "--strict"), "hotel is valid: hold at http://127.0.0.1:1\n")

	wrong := check(strings.NewReplacer("auth", "Auth", "is: held", "is: kept").Replace(right), exitError)
	kit.Contains(t, wrong, `:3: error: the service hotel has the unknown key "Auth"`)
	kit.Contains(t, wrong, ":8: error: is must be")

	keyless := strings.Replace(right, "/{$key}", "", 1)
	kit.Contains(t, check(keyless, exitDone), ":4: warning: prepare sends neither")
	check(keyless, exitError, "--strict")

	shipped := launch(
		t,
		"",
		"services",
		"definition",
		"adyen",
		"paypal",
		"square",
		"stripe",
	).exits(
		t,
		exitDone,
	).stdout.String()
	kit.Equal(t, "valid services", strings.Count(check(shipped, exitDone), "is valid"), 4)
	launch(t, "", "services", "definition", "stripes").refuses(t, "adyen, paypal, square, stripe")
	launch(t, "", "serve", "--services", file(t, "hotel: [")).refuses(t, "line 1", "not YAML")
}

func TestServicesTry(t *testing.T) {
	t.Setenv("HOTEL_KEY", "s3cret-key")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Set-Cookie", "sid=s3cret-cookie")
		fmt.Fprintf(w, `{"id": "h1", "state": %q, "client_secret": "s3cret", "echo": %q, "note": "%s"}`,
			strings.Split(r.URL.Path, "/")[1], r.Header.Get("Authorization"), "\u202e")
	}))
	defer server.Close()
	path := file(t, fmt.Sprintf(hotelCatalogue, server.URL))
	for _, c := range []struct {
		args             []string
		code             int
		shows, leavesOut string
	}{
		{[]string{"--data", `"held"`}, exitDone, "cancel, rule 1 (line 12): HTTP 200 is cancelled", "/sold/"},
		{[]string{"--data", `"held"`, "--confirm"}, exitDone, "> POST " + server.URL + "/sold/h1", "/freed/"},
		{[]string{"--data", `"full"`}, exitCancelled, "prepare: cancelled (no rooms)", "POST"},
		{[]string{"--data", `"sold"`}, exitMixed, `<   "client_secret": "[hidden]"`, "POST"},
		{[]string{"--data", `"odd"`, "--attempts", "1"}, exitNotKnown, "prepare: no rule matches HTTP 200", "POST"},
		{nil, exitError, "{$data} has no value", "PUT"},
	} {
		out := launch(
			t,
			"",
			append([]string{"services", "try", path, "hotel"}, c.args...)...).exits(
			t,
			c.code,
		).stdout.String()
		kit.Contains(t, out, c.shows)
		for _, unwanted := range []string{c.leavesOut, "s3cret", "\u202e"} {
			if strings.Contains(out, unwanted) {
				t.Errorf("%v shows %q:\n%s", c.args, unwanted, out)
			}
		}
	}
	launch(t, "", "services", "try", path, "motel").refuses(t, "the catalogue has hotel")
	launch(t, "", "services", "try", path, "hotel", "--data", "{a}").refuses(t, "--data", "column 2")
}
