package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const (
	onCallToken  = "on-call-0123456789abcdef"
	auditorToken = "auditor-0123456789abcdef"
	namedTokens  = "# who may act\non-call " + onCallToken + "\n\nauditor " + auditorToken + " read-only\n"
)

func TestCommandsGoThroughTheServerWithANamedToken(t *testing.T) {
	t.Parallel()
	s := serveBeside(t, "--token-file", file(t, namedTokens))
	as := func(token string, args ...string) *process {
		return launch(t, "", append(args, "--server", s.console, "--token-file", file(t, token))...)
	}
	var tx identifiers
	kit.Must(t, json.Unmarshal([]byte(as(onCallToken, "begin", "cohesion", "--json").exits(t, exitDone).stdout.String()), &tx))
	hotel := enrol(t, tx, "hotel")
	enrol(t, tx, "car").defies.Store(true)
	enrol(t, tx, "boat")
	as(onCallToken, "begin", "atom", "--name", "inner", "--under", tx.ID).exits(t, exitDone)

	launch(t, "", "status", tx.ID, "--server", s.console).refuses(t, "token", "--token-file")
	as(namedTokens, "status", tx.ID).refuses(t, "holds 2 tokens")
	as(auditorToken, "cancel", tx.ID).refuses(t, "read-only")
	as(auditorToken, "export", tx.ID).refuses(t, "read-only")
	as(auditorToken, "status", "nobody").refuses(t, "no such transaction at "+strings.TrimSuffix(s.console, "/"))
	holds(t, as("auditor "+auditorToken+" read-only", "status", tx.ID).exits(t, exitDone).stdout.String(), "hotel", "inner")
	as(auditorToken, "list").exits(t, exitDone)

	as(onCallToken, "prepare", tx.ID, "--within", "5m").exits(t, exitDone)
	as(onCallToken, "cancel", tx.ID, "boat").exits(t, exitDone)
	as(onCallToken, "retry", tx.ID).exits(t, exitDone)
	holds(t, as(onCallToken, "export", tx.ID).exits(t, exitDone).stdout.String(), "node-information")
	as(onCallToken, "confirm", tx.ID, "hotel", "car", "--terms", "hotel={").refuses(t, "--terms", "not valid JSON")
	as(onCallToken, "confirm", tx.ID, "hotel", "car", "--terms", `hotel={"floor": 2}`).exits(t, exitMixed)
	hotel.ended(t, `CONFIRM [terms={"floor":2}]`)
	as(onCallToken, "resolve", tx.ID, "car", "--note", "hired elsewhere").exits(t, exitDone)

	other := begin(t, "atom", "--task-queue", t.Name())
	cancel := envelope(t, btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: other.TransactionID})
	answers(t, http.StatusOK, s.url, cancel, "Authorization", "Bearer "+onCallToken)
	for _, request := range []string{"CANCEL_INFERIORS", "retry", "CONFIRM_TRANSACTION", "resolve"} {
		holds(t, s.stderr.String(), "request="+request+" transaction="+tx.ID+" by=on-call")
	}
	holds(t, s.stderr.String(), "request=CANCEL_TRANSACTION transaction="+other.ID+" by=on-call")
}

func TestTheTokenFileIsReadAgain(t *testing.T) {
	t.Parallel()
	path := file(t, token)
	s := serveBeside(t, "--token-file", path)
	for _, c := range []struct{ content, admitted, refused string }{
		{token, token, onCallToken},
		{token + "\n" + namedTokens, onCallToken, "on-call"},
		{namedTokens, auditorToken, token},
		{"", auditorToken, ""},
		{"on-call " + onCallToken + "\nauditor " + auditorToken + " readonly\n", onCallToken, auditorToken},
	} {
		kit.Must(t, os.WriteFile(path, []byte(c.content), 0o600))
		answers(t, http.StatusOK, s.console+"api/v1/counts", "", "Authorization", "Bearer "+c.admitted)
		answers(t, http.StatusUnauthorized, s.console+"api/v1/counts", "", "Authorization", "Bearer "+c.refused)
	}
	if logged := s.stderr.String(); strings.Count(logged, "line 2") != 1 || strings.Contains(logged, auditorToken) {
		t.Errorf("want the wrong line reported once, and not quoted:\n%s", logged)
	}
}

func TestTheCommandLineOutranksTheEnvironmentInChoosingTheWay(t *testing.T) {
	nobody := httptest.NewServer(nil)
	nobody.Close()
	t.Setenv("BTP_SERVER", nobody.URL)
	launch(t, "", "list").refuses(t, "connection refused")
	command(t, "list").exits(t, exitDone)
	command(t, "list", "--server", shared.Console).refuses(t, "not both")
	t.Setenv("BTP_TEMPORAL", shared.Temporal)
	launch(t, "", "list").refuses(t, "not both")
	launch(t, "", "list", "--server", shared.Console).exits(t, exitDone)
	launch(t, "", "list", "--server", shared.URL).refuses(t, "base URL")
	launch(t, "", "list", "--server", "btp.example").refuses(t, "http or https URL")
}

func TestOnlyTheCoordinatorsOwnAnswerIsAnOutcome(t *testing.T) {
	t.Parallel()
	back, err := url.Parse(shared.Console)
	kit.Must(t, err)
	coordinator := httputil.NewSingleHostReverseProxy(back)
	for name, c := range map[string]struct {
		// statuses answer the first POSTs, in place of the coordinator. It takes the request all the same.
		statuses []int
		exit     int
	}{
		"a lost answer is asked for again": {[]int{http.StatusBadGateway}, exitDone},
		"a later refusal proves nothing":   {[]int{http.StatusBadGateway, http.StatusForbidden}, exitNotKnown},
		"a redirect is not followed":       {[]int{http.StatusFound}, exitError},
		"an empty 200 is no success":       {[]int{http.StatusOK}, exitError},
	} {
		t.Run(name, func(t *testing.T) {
			var posts atomic.Int64
			proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.Method == http.MethodGet || int(posts.Add(1)) > len(c.statuses) {
					coordinator.ServeHTTP(w, r)
					return
				}
				coordinator.ServeHTTP(httptest.NewRecorder(), r)
				w.Header().Set("Location", "/api/v1/counts")
				w.WriteHeader(c.statuses[posts.Load()-1])
			}))
			defer proxy.Close()
			launch(t, "", "cancel", begin(t, "atom").ID, "--server", proxy.URL).exits(t, c.exit)
		})
	}
}

func TestConfirmWarnsIfNoOneHasEnrolled(t *testing.T) {
	t.Parallel()
	holds(t, command(t, "confirm", begin(t, "atom").ID).exits(t, exitDone).stderr.String(), "no one has enrolled")
}
