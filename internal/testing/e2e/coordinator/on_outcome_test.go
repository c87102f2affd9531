package coordinator

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

const outcomeSecret = "sixteen bytes or more"

var signsOutcomes = setup{worker: worker.Options{NotifySecret: outcomeSecret, AllowPeers: []string{"127.0.0.1"}}}

// outcomeListener is an application's onOutcome URL. It checks each signature.
type outcomeListener struct {
	t        *testing.T
	url      string
	isDown   atomic.Bool
	attempts atomic.Int32
	// taken maps an outcome to its takenNotice.
	taken sync.Map
}

type takenNotice struct {
	payload.OutcomeBody
	webhookID string
}

func newOutcomeListener(t *testing.T) *outcomeListener {
	l := &outcomeListener{t: t}
	l.url = serve(t, l) + "/outcome?token=kept-private"
	return l
}

func (l *outcomeListener) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	notice := takenNotice{webhookID: r.Header.Get("Webhook-Id")}
	signature := hmac.New(sha256.New, []byte(outcomeSecret))
	fmt.Fprintf(signature, "%s.%s.%s", notice.webhookID, r.Header.Get("Webhook-Timestamp"), body)
	if r.Header.Get("Webhook-Signature") != "v1,"+base64.StdEncoding.EncodeToString(signature.Sum(nil)) {
		l.t.Errorf("the signature of %s is wrong", body)
	}
	l.attempts.Add(1)
	if l.isDown.Load() || json.Unmarshal(body, &notice) != nil {
		w.WriteHeader(http.StatusInternalServerError)
		return
	}
	l.taken.Store(notice.Outcome, notice)
}

func (l *outcomeListener) hears(outcome btp.Outcome) (notice takenNotice) {
	l.t.Helper()
	kit.Eventually(l.t, "the application hears "+string(outcome), func() (heard bool) {
		stored, _ := l.taken.Load(outcome)
		notice, heard = stored.(takenNotice)
		return heard
	})
	return notice
}

func TestAnOutcomeIsPostedAcrossARestartAndAnewOnceItIsMixed(t *testing.T) {
	r := newRigWith(t, signsOutcomes)
	listener := newOutcomeListener(t)
	listener.isDown.Store(true)
	key := strings.Repeat("a long key ", 30) + "ends"
	tx, err := r.outside.Begin(r.ctx, btpxml.Atom, client.BeginOptions{Name: "Order 17", Key: key, OnOutcome: listener.url})
	kit.Must(t, err)
	r.enrol(tx, "a", "b")
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	r.ends(tx, btp.Confirmed)
	kit.Eventually(t, "an attempt has failed", func() bool { return listener.attempts.Load() > 0 })

	r.stop()
	listener.isDown.Store(false)
	r.start()
	first := listener.hears(btp.Confirmed)
	kit.Equal(t, "the notice", first.OutcomeBody, payload.OutcomeBody{ID: tx.ID(), Key: key, Name: "Order 17", Outcome: btp.Confirmed})

	r.post(report(btpxml.Cancelled, tx.ID(), "b"))
	if listener.hears(btp.Mixed).webhookID == first.webhookID {
		t.Error("both outcomes have the same Webhook-Id")
	}
}

func TestAnOutcomeIsPostedAfterTheWorkflowWasTerminated(t *testing.T) {
	r := newRigWith(t, signsOutcomes)
	listener := newOutcomeListener(t)
	input := atomOf(steps.Prepare, r.restHotel().inferior("room"))
	input.OnOutcome = steps.HookAt(listener.url)
	tx := r.named().start(input)
	tx.prepared(1)
	kit.Must(t, r.temporal.TerminateWorkflow(r.ctx, tx.id, "", "by accident"))
	kit.Must(t, r.gateway.Retry(r.ctx, tx.id))
	kit.Equal(t, "the transaction", listener.hears(btp.Cancelled).ID, tx.id)
}

func TestTheURLForTheOutcomeIsCheckedAndNeverShown(t *testing.T) {
	r := mountAPI(newRigWith(t, signsOutcomes))
	hooked := func(url string) string { return `{"type": "atom", "onOutcome": {"url": "` + url + `"}}` }
	for url, cause := range map[string]string{
		"http://localhost:1/kept-private": "not an allowed peer",
		"ftp://127.0.0.1/kept-private":    "not an http or https URL",
		"http://kept-private@127.0.0.1/":  "user name",
	} {
		p := r.call("/transactions", hooked(url)).problem(http.StatusBadRequest, api.CodeRefused)
		kit.Equal(t, "the field", p.Field, "onOutcome.url")
		kit.Contains(t, p.Detail, cause)
		kit.Equal(t, "whether it shows in "+p.Detail, strings.Contains(p.Detail, "kept-private"), false)
	}

	url := newOutcomeListener(t).url
	path := pathOf(r.call("/transactions", hooked(url)).done().ID)
	shown := r.call(path+"/overview?messages=true", "").expect(http.StatusOK).body
	kit.Equal(t, "whether it shows in "+shown, strings.Contains(shown, "kept-private"), false)
	kit.Contains(t, r.call(path+"/export", "{}").problem(http.StatusUnprocessableEntity, api.CodeRefused).Detail, "cannot be exported")

	unsigned := mountAPI(another(t, setup{}))
	kit.Contains(t, unsigned.call("/transactions", hooked(url)).problem(http.StatusBadRequest, api.CodeRefused).Detail, "no secret")
	_, err := unsigned.outside.Begin(r.ctx, btpxml.Atom, client.BeginOptions{OnOutcome: url})
	kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, err).Text, "no secret")
	failed := unsigned.named().start(json.RawMessage(hooked(url)))
	kit.Contains(t, fmt.Sprint(unsigned.temporal.GetWorkflow(r.ctx, failed.id, "").Get(r.ctx, nil)), "no secret")
}
