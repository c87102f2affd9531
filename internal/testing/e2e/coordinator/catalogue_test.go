package coordinator

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// hotelDefinition takes the service's name, the URL of a restHotel and its Idempotency-Key.
const hotelDefinition = `%s:
  url: %s
  headers: {Idempotency-Key: %q}
  prepare: {call: POST /holds, body: "{$data}", offer: {id: $body.id}, answers: [{status: 200, is: held}]}
  confirm: {call: "POST /holds/{id}/confirm", answers: [{status: 200, is: confirmed}]}
  cancel: {call: "DELETE /holds/{id}", answers: [{status: 200, is: cancelled}]}
`

// catalogueRig has one restHotel as the service hotel, as keyless with no key, and as faraway at a host that is
// not allowed.
func catalogueRig(t *testing.T) (*rig, *restHotel) {
	h := (&rig{t: t}).restHotel()
	origin := strings.TrimSuffix(h.url, "/holds")
	text := fmt.Sprintf(
		hotelDefinition,
		"hotel",
		origin,
		"{$key}",
	) + fmt.Sprintf(
		hotelDefinition,
		"keyless",
		origin,
		"fixed",
	) +
		fmt.Sprintf(
			hotelDefinition,
			"faraway",
			strings.Replace(origin, "127.0.0.1", "localhost", 1),
			"{$key}",
		)
	path := filepath.Join(t.TempDir(), "services.yaml")
	kit.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return newRigWith(t, setup{worker: worker.Options{Services: path, AllowPeers: []string{"127.0.0.1"}}}), h
}

func serviceNamed(name string) steps.Inferior {
	return steps.Inferior{Name: name, Service: name, Data: json.RawMessage(`{"nights":3}`)}
}

func TestAServiceTakesPartByTheInputAndBySignal(t *testing.T) {
	r, h := catalogueRig(t)
	tx := r.named().start(atomOf("", serviceNamed("hotel")))
	tx.enlist(serviceNamed("hotel"))
	tx.send(btp.SignalConfirmTransaction, "{}")
	tx.endsAs(btp.Confirmed)
	kit.Equal(t, "the books", h.books(), map[string]int{"sold": 2})
	status := tx.until("", func(btp.Status) bool { return true })
	kit.Equal(t, "the rule", status.Inferiors[1].Rule, "confirm, rule 1 (line 5): HTTP 200 is confirmed")
}

func TestAServiceThatIsUnknownOrNotAllowedIsRefusedBeforeAnythingIsHeld(t *testing.T) {
	r, h := catalogueRig(t)
	overHTTP := mountAPI(r)
	for name, said := range map[string]string{"motel": `unknown service "motel"`, "faraway": "localhost"} {
		input := atomOf(steps.Confirm, serviceNamed("hotel"), serviceNamed(name))
		said = "inferiors[1].service: " + said
		kit.Contains(
			t,
			overHTTP.call("/transactions", asJSON(t, input)).problem(http.StatusBadRequest, api.CodeRefused).Detail,
			said,
		)
		kit.Contains(t, r.temporal.GetWorkflow(r.ctx, r.named().start(input).id, "").Get(r.ctx, nil).Error(), said)

		tx := r.named().start(atomOf(""))
		tx.enlist(input.Inferiors...)
		status := tx.until("the signal is refused", func(s btp.Status) bool { return len(s.Signals) > 0 })
		kit.Contains(t, status.Signals[0].Reply.FaultText, said)
		tx.send(btp.SignalConfirmTransaction, "{}")
		tx.endsAs(btp.Cancelled)
	}
	kit.Equal(t, "prepares", len(h.seen(steps.Prepare)), 0)
}

func TestARepeatFindsItsTransactionThoughTheServiceHasLeftTheCatalogue(t *testing.T) {
	r, _ := catalogueRig(t)
	withoutCatalogue := gateway.New(r.temporal, gateway.Options{TaskQueue: r.queue, Policy: &payload.Policy{}})
	request := begin.Request{Input: atomOf(steps.Prepare, serviceNamed("hotel")), Key: "order-17"}
	first, err := r.gateway.BeginSteps(r.ctx, gateway.Outside, request)
	kit.Must(t, err)
	again, err := withoutCatalogue.BeginSteps(r.ctx, gateway.Outside, request)
	kit.Must(t, err)
	kit.Equal(t, "the repeat's transaction", again.ID, first.ID)

	request.Key = "order-18"
	_, err = withoutCatalogue.BeginSteps(r.ctx, gateway.Outside, request)
	kit.Contains(t, fmt.Sprint(err), "unknown service")
}

func TestAPrepareWithNoKeyIsNotSentAgainAfterItsTaskIsLost(t *testing.T) {
	r, h := catalogueRig(t)
	tx := r.named()
	lost := r.loseTask(func() error { return nil })
	tx.start(atomOf(steps.Confirm, serviceNamed("keyless")))
	lost()
	kit.Contains(t, tx.endsAs(btp.Mixed).Inferiors[0].Reason, "no key")
	kit.Equal(t, "prepares", len(h.seen(steps.Prepare)), 1)

	r.named().start(atomOf(steps.Confirm, serviceNamed("keyless"))).endsAs(btp.Confirmed)
}

func TestAServiceTakesNoMoreWorkflowTasksThanPlainURLs(t *testing.T) {
	r, h := catalogueRig(t)
	tasks := func(inferior steps.Inferior) (count int) {
		tx := r.named().start(atomOf(steps.Confirm, inferior))
		tx.endsAs(btp.Confirmed)
		events := r.temporal.GetWorkflowHistory(r.ctx, tx.id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
		for events.HasNext() {
			event, err := events.Next()
			kit.Must(t, err)
			if event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED {
				count++
			}
		}
		return count
	}
	// On a loaded machine an answer can miss its task, so only the fewest count.
	const fewest = 2
	for _, inferior := range []steps.Inferior{h.inferior("plain"), serviceNamed("hotel")} {
		kit.Eventually(t, inferior.Name+" takes the fewest tasks", func() bool { return tasks(inferior) == fewest })
	}
}

func TestAnOffersFieldsCountInAnyLetterCase(t *testing.T) {
	r := newRig(t)
	h := r.restHotel()
	h.offer = `"Room": "r7", "EXPIRES": "` + time.Now().Add(-time.Minute).Format(time.RFC3339) + `",`
	inferior := h.inferior("hotel")
	inferior.HTTP.Cancel.URL += "?room={room}"
	r.named().start(atomOf(steps.Confirm, inferior)).endsAs(btp.Cancelled)
	kit.Equal(t, "the books", h.books(), oneFreed)
	kit.Contains(t, h.seen(steps.Cancel)[0].uri, "?room=r7")
}
