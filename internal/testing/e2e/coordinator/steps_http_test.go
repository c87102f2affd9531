package coordinator

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

func TestHTTPStepsShowOffersAndTakeTerms(t *testing.T) {
	r := newRig(t)
	cheap, dear := r.restHotel(), r.restHotel()
	cheap.offer = `"cents": 9007199254740993,`
	tx := r.named().start(steps.Input{Type: "cohesion", Then: steps.Prepare, Inferiors: []steps.Inferior{cheap.inferior("cheap"), dear.inferior("dear")}})
	offers := tx.prepared(2).Inferiors
	kit.Contains(t, string(offers[0].Offer), `"cents":9007199254740993`)

	tx.send(btp.SignalConfirmTransaction, `{"inferiors": [{"id": %q, "terms": {"floor": 2.50, "Floor": "<&>"}}]}`, offers[0].ID)
	tx.endsAs(btp.Confirmed)
	kit.Equal(t, "the chosen hotel", cheap.books(), oneSold)
	kit.Equal(t, "the other", dear.books(), oneFreed)
	kit.Equal(t, "prepare's body", cheap.seen(steps.Prepare)[0].body, `{"nights":3}`)
	kit.Contains(t, cheap.seen(steps.Confirm)[0].body, `{"floor":2.50,`)
	kit.Equal(t, "cancel's body", dear.seen(steps.Cancel)[0].body, "")
}

func TestWhatAnHTTPStatusMeans(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		prepare, confirm []int
		outcome          btp.Outcome
		books            map[string]int
		reason           string
	}{
		"a refusal":                      {prepare: []int{422}, outcome: btp.Cancelled, books: noHolds, reason: "no rooms"},
		"a refusal after a 503":          {prepare: []int{503, 409}, outcome: btp.Cancelled, books: noHolds, reason: "no rooms"},
		"a lost answer, then a 4xx":      {prepare: []int{dropsConnection, 409, 200}, outcome: btp.Confirmed, books: oneSold},
		"a 500, then only 4xx":           {prepare: []int{500, 409}, outcome: btp.Mixed, books: noHolds, reason: "may have made a hold"},
		"a 302 is not followed":          {confirm: []int{302, 200}, outcome: btp.Confirmed, books: oneSold},
		"a confirm that fails, and then": {confirm: []int{400, 200}, outcome: btp.Confirmed, books: oneSold},
		"a hold that has gone":           {confirm: []int{410}, outcome: btp.Mixed, books: map[string]int{"held": 1}, reason: "410"},
	} {
		t.Run(name, func(t *testing.T) {
			o := worker.Options{}
			if c.outcome == btp.Mixed {
				o.AttentionAfter = 2 * time.Second
			}
			r := newRigWith(t, setup{worker: o})
			h := r.restHotel().answers(steps.Prepare, c.prepare...).answers(steps.Confirm, c.confirm...)
			result := r.named().start(atomOf(steps.Confirm, h.inferior("hotel"))).endsAs(c.outcome)
			kit.Equal(t, "the books", h.books(), c.books)
			kit.Contains(t, result.Inferiors[0].Reason, c.reason)
			kit.Contains(t, result.Reason, c.reason)
			keys := map[string]steps.Step{}
			for _, request := range h.requests {
				keys[request.header.Get("Idempotency-Key")] = request.step
				kit.Equal(t, "a redirect was followed", request.uri == "/elsewhere", false)
			}
			kit.Equal(t, "keys, one for each step", len(keys), 1+min(len(h.seen(steps.Confirm)), 1))
		})
	}
}

func TestAPrepareThatMayHaveRunIsNeverForgotten(t *testing.T) {
	t.Parallel()
	t.Run("its task is lost, and the repeat is refused", func(t *testing.T) {
		r := newRig(t)
		h, tx := r.restHotel().answers(steps.Prepare, 200, 409, 200), r.named()
		lost := r.loseTask(func() error { return r.temporal.CancelWorkflow(r.ctx, tx.id, "") })
		tx.start(atomOf(steps.Confirm, h.inferior("hotel")))
		lost()
		tx.endsAs(btp.Cancelled)
		kit.Equal(t, "the books", h.books(), oneFreed)
	})
	t.Run("a later task is lost, and the repeat gets 503", func(t *testing.T) {
		r := newRig(t)
		h := r.restHotel().answers(steps.Prepare, 200, 503, 200)
		tx := r.named().start(atomOf("", h.inferior("hotel")))
		lost := r.loseTask(func() error { return r.temporal.CancelWorkflow(r.ctx, tx.id, "") })
		tx.send(btp.SignalPrepareInferiors, "{}")
		lost()
		tx.endsAs(btp.Cancelled)
		kit.Equal(t, "the books", h.books(), oneFreed)
	})
	for name, then := range map[string]steps.Step{"terminated in its first task": steps.Prepare, "terminated in a later task": ""} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			h, tx := r.restHotel().answers(steps.Prepare, 200, 409, 200), r.named()
			lost := r.loseTask(func() error { return r.temporal.TerminateWorkflow(r.ctx, tx.id, "", "by accident") })
			tx.start(atomOf(then, h.inferior("hotel")))
			if then == "" {
				tx.send(btp.SignalPrepareInferiors, "{}")
			}
			lost()
			kit.Must(t, r.gateway.Retry(r.ctx, tx.id))
			tx.endsAs(btp.Cancelled)
			kit.Equal(t, "the books", h.books(), oneFreed)
		})
	}
	t.Run("one that never connected is not repeated to cancel it", func(t *testing.T) {
		r := newRig(t)
		// This server does not speak TLS, so no handshake succeeds.
		h := r.restHotel()
		h.url = strings.Replace(h.url, "http:", "https:", 1)
		tx := r.named().start(atomOf(steps.Prepare, h.inferior("down")))
		tx.until("the error shows", func(s btp.Status) bool { return s.Inferiors[0].Delivery.LastError != "" })
		tx.send(btp.SignalCancelTransaction, "{}")
		tx.endsAs(btp.Cancelled)
	})
}

func TestAHungStepHoldsUpNoOther(t *testing.T) {
	r := newRig(t)
	hung, healthy := r.restHotel().answers(steps.Prepare, hangs), r.restHotel()
	tx := r.named().start(steps.Input{Type: "cohesion", Inferiors: []steps.Inferior{hung.inferior("hung"), healthy.inferior("healthy")}})
	tx.send(btp.SignalPrepareInferiors, `{"within": "1s"}`)
	status := tx.until("the reply has come", func(s btp.Status) bool {
		return len(s.Signals) == 1 && s.Signals[0].Reply != nil && s.Inferiors[1].Status == "prepared"
	})
	kit.Equal(t, "the slow bidder", status.Signals[0].Reply.Statuses[0].State, "preparing")
	tx.send(btp.SignalConfirmTransaction, `{"inferiors": [{"id": %q}]}`, status.Inferiors[1].ID)
	tx.until("the healthy one has confirmed", func(s btp.Status) bool { return s.Inferiors[1].Status == "confirmed" })
	kit.Equal(t, "requests to the hung one", len(hung.seen(steps.Prepare)), 1)
}

func TestOffersThatLapseOrAreTooLarge(t *testing.T) {
	r := newRig(t)
	brief, dated, wordy := r.restHotel(), r.restHotel(), r.restHotel()
	dated.offer = `"expires": "` + time.Now().Add(time.Second).Format(time.RFC3339) + `",`
	wordy.offer = `"brochure": "` + strings.Repeat("x", 3<<20) + `", "cents": 5,`
	held := brief.inferior("brief")
	held.HoldFor = steps.Duration(time.Second)
	tx := r.named().start(steps.Input{Type: "cohesion", Then: steps.Prepare, Inferiors: []steps.Inferior{held, dated.inferior("dated"), wordy.inferior("wordy")}})
	status := tx.until("two have lapsed", func(s btp.Status) bool {
		return brief.books()["freed"]+dated.books()["freed"] == 2 && s.Inferiors[0].Reason != "" && s.Inferiors[2].Status == "prepared"
	})
	kit.Equal(t, "the reason", status.Inferiors[0].Reason, "the offer expired")
	kit.Contains(t, string(status.Inferiors[2].Offer), `"cents":5`)
	tx.send(btp.SignalConfirmTransaction, "{}")
	tx.endsAs(btp.Confirmed)
	kit.Equal(t, "the large offer's hold", wordy.books(), oneSold)
}

func TestAFieldThatTheOfferLacksIsAHazard(t *testing.T) {
	r := newRig(t)
	h := r.restHotel()
	h.offer = `"room": "..",`
	inferior := h.inferior("hotel")
	inferior.HTTP.Confirm.URL = h.url + "/{room}/confirm"
	result := r.named().start(atomOf(steps.Confirm, inferior)).endsAs(btp.Mixed)
	kit.Contains(t, result.Reason, `"room"`)
	kit.Equal(t, "confirms sent", len(h.seen(steps.Confirm)), 0)
}

func TestStepsKeepTheirSecrets(t *testing.T) {
	r := newRigWith(t, setup{worker: worker.Options{PeerCredentials: map[string]string{"127.0.0.1": "Bearer secret-of-the-operator"}}})
	h := r.restHotel().answers(steps.Confirm, 500)
	inferior := h.inferior("hotel")
	inferior.HTTP.Confirm.Headers = map[string]string{"X-Api-Key": "secret-of-the-step"}
	inferior.HTTP.Confirm.URL += "?token=secret-in-the-query"
	tx := r.named().start(atomOf(steps.Confirm, inferior))
	tx.until("the error shows", func(s btp.Status) bool { return strings.Contains(s.Inferiors[0].Delivery.LastError, "no rooms") })
	sent := h.seen(steps.Confirm)[0].header
	kit.Equal(t, "the headers", sent.Get("Authorization")+" "+sent.Get("X-Api-Key"), "Bearer secret-of-the-operator secret-of-the-step")

	kit.Eventually(t, "it needs attention", func() bool {
		kit.Must(t, r.gateway.Retry(r.ctx, tx.id))
		return tx.until("", func(btp.Status) bool { return true }).Attention != ""
	})
	record, err := r.gateway.Load(r.ctx, tx.id)
	kit.Must(t, err)
	kit.Equal(t, "a secret shows", strings.Contains(asJSON(t, []any{record.Status(), record.Log}), "secret"), false)
	for _, moveTo := range []string{"", r.service.url} {
		_, err = r.gateway.Export(r.ctx, tx.id, moveTo)
		kit.Contains(t, err.Error(), "runs steps")
	}
	h.answers(steps.Confirm, 200)
	kit.Must(t, r.gateway.Retry(r.ctx, tx.id))
	tx.endsAs(btp.Confirmed)
}

func TestStepsThroughTheGateway(t *testing.T) {
	r := newRigWith(t, setup{worker: worker.Options{AllowPeers: []string{"127.0.0.1"}}})
	h := r.restHotel()
	beginWith := func(key string, input steps.Input) (gateway.Begun, error) {
		return r.gateway.BeginSteps(r.ctx, gateway.Outside, begin.Request{Input: input, Key: key})
	}

	first, err := beginWith("k", atomOf(steps.Confirm, h.inferior("a"), h.inferior("b")))
	kit.Must(t, err)
	named{r, first.ID}.endsAs(btp.Confirmed)
	again, err := beginWith("k", atomOf(steps.Confirm, h.inferior("a"), h.inferior("b")))
	kit.Must(t, err)
	kit.Equal(t, "the repeat's transaction", again.ID, first.ID)
	kit.Equal(t, "the books", h.books(), map[string]int{"sold": 2})
	_, err = beginWith("k", atomOf(steps.Confirm, h.inferior("c")))
	kit.Contains(t, kit.ErrorAs[*gateway.RefusalError](t, err).Reason, "other Inferiors")

	_, err = beginWith("", atomOf("", card("card", "1")))
	kit.Equal(t, "the field", kit.ErrorAs[*strictjson.Error](t, err).Field, "inferiors[0].activities")
	forbidden := h.inferior("a")
	forbidden.HTTP.Cancel.URL = strings.Replace(h.url, "127.0.0.1", "localhost", 1)
	_, err = beginWith("", atomOf("", forbidden))
	kit.Equal(t, "the field", kit.ErrorAs[*strictjson.Error](t, err).Field, "inferiors[0].http.cancel.url")

	open, err := beginWith("", atomOf(""))
	kit.Must(t, err)
	for _, repeatKey := range []string{"", "", "another"} {
		_, err := r.gateway.Enlist(r.ctx, gateway.Outside, open.ID, []steps.Inferior{h.inferior("a")}, repeatKey)
		kit.Must(t, err)
	}
	tx := named{r, open.ID}
	tx.send(btp.SignalConfirmTransaction, "{}")
	kit.Equal(t, "Inferiors", len(tx.endsAs(btp.Confirmed).Inferiors), 2)
	_, err = r.gateway.Enlist(r.ctx, gateway.Outside, open.ID, []steps.Inferior{h.inferior("late")}, "")
	kit.Contains(t, kit.ErrorAs[*gateway.RefusalError](t, err).Reason, "no more Inferiors")
}

func TestTheInputIsReadStrictly(t *testing.T) {
	r := newRigWith(t, setup{worker: worker.Options{AllowPeers: []string{"127.0.0.1"}}})
	elsewhere := &restHotel{url: strings.Replace(r.restHotel().url, "127.0.0.1", "localhost", 1)}
	for input, problem := range map[string]string{
		`{"type": "atom", "inferior": []}`:                        "inferior: unknown field",
		asJSON(t, atomOf(steps.Confirm, elsewhere.inferior("a"))): "inferiors[0].http.prepare.url",
	} {
		tx := r.named().start(json.RawMessage(input))
		kit.Contains(t, r.temporal.GetWorkflow(r.ctx, tx.id, "").Get(r.ctx, nil).Error(), problem)
	}
}
