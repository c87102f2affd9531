package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestBeginTakesAFileOfSteps(t *testing.T) {
	t.Parallel()
	hotels := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/full":
			http.Error(w, "no rooms", http.StatusConflict)
		case "/down":
			w.WriteHeader(http.StatusServiceUnavailable)
		default:
			fmt.Fprint(w, `{"cents": 9000}`)
		}
	}))
	defer hotels.Close()
	var list []string
	for _, name := range []string{"free", "full", "down"} {
		list = append(list, fmt.Sprintf(`{"name": %q, "http": {"prepare": {"url": "%s/%[1]s"}, "confirm": {"url": %[2]q}, "cancel": {"url": %[2]q}}}`, name, hotels.URL))
	}
	tx := begin(t, "cohesion", "--steps", file(t, "["+strings.Join(list, ",")+"]"))
	command(t, "prepare", tx.ID, "--within", "100ms").exits(t, exitDone)
	rows := regexp.MustCompile(`free +prepared +\{"cents":9000\}.*\n.*full +cancelled .*no rooms.*\n.*down +preparing .*last error: .*503`)
	kit.EventuallyNil(t, func() error {
		if shown := command(t, "status", tx.ID).exits(t, exitDone).stdout.String(); !rows.MatchString(shown) {
			return fmt.Errorf("the offer, the reason or the last error is missing from:\n%s", shown)
		}
		return nil
	})
	command(t, "confirm", tx.ID, "free").exits(t, exitDone)

	wrong := file(t, `{"inferiors": [{"http": {"confirm": {"url": "nowhere"}}}]}`)
	command(t, "begin", "atom", "--steps", wrong).refuses(t, wrong, "inferiors[0].http.confirm.url")
	activities := file(t, `[{"activities": {"confirm": "Capture", "cancel": "Void", "taskQueue": "payments"}}]`)
	launch(t, "", "begin", "atom", "--steps", activities, "--server", shared.Console).refuses(t, "only through Temporal")
	begin(t, "atom", "--steps", activities)
	unanswered := command(t, "begin", "atom", "--steps", activities, "--task-queue", "idle", "--timeout", "300ms")
	holds(t, unanswered.exits(t, exitNotKnown).stderr.String(), "add --key ")
}

func TestRetryAndReportNameAnInferior(t *testing.T) {
	t.Parallel()
	var confirms atomic.Int32
	shop := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/capture" && confirms.Add(1) == 1 {
			w.WriteHeader(http.StatusGone)
		}
	}))
	defer shop.Close()
	card := fmt.Sprintf(`[{"name": "card", "http": {"confirm": {"url": "%s/capture"}, "cancel": {"url": %[1]q}}}]`, shop.URL)

	failed := begin(t, "atom", "--steps", file(t, card))
	command(t, "retry", failed.ID, "card").refuses(t, "has no confirm")
	command(t, "confirm", failed.ID).exits(t, exitMixed)
	command(t, "retry", failed.ID, "card").exits(t, exitDone)
	kit.Eventually(t, "it needs no more attention", func() bool { return decoded[btp.Status](t, "status", failed.ID).Attention == "" })

	lapsed := begin(t, "atom", "--steps", file(t, card))
	command(t, "report", lapsed.ID, "card", "captured").refuses(t, `must be "held"`)
	command(t, "report", lapsed.ID, "card", "cancelled").exits(t, exitDone)
	command(t, "confirm", lapsed.ID).exits(t, exitCancelled)
}
