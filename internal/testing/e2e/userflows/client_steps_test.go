package userflows

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

// rooms starts a worker that has only activities, and returns a maker of Inferiors that run there.
func (t *trial) rooms() func(name string, givenAway bool) *workflows.Handle[int] {
	w := sdkworker.New(coordinator.Client, t.key, sdkworker.Options{DisableWorkflowWorker: true})
	w.RegisterActivity(HoldRoom)
	w.RegisterActivity(BookRoom)
	w.RegisterActivity(FreeRoom)
	t.check(w.Start())
	t.Cleanup(w.Stop)
	options := workflows.StepOptions{All: workflow.ActivityOptions{TaskQueue: t.key}}
	return func(name string, givenAway bool) *workflows.Handle[int] {
		return workflows.Hold(name, givenAway, HoldRoom, BookRoom, FreeRoom).WithOptions(options)
	}
}

func TestTheClientChoosesAmongActivities(tt *testing.T) {
	t := newTrial(tt)
	room := t.rooms()
	for _, o := range []client.BeginOptions{{Participants: workflows.List(room("grand", true))}, {}} {
		tx, err := client.New(coordinator.Client, client.Options{}).Begin(t.ctx, btp.Cohesion, o)
		t.check(err)
		inn := workflows.Bids[int]{room("inn", false)}
		_, err = tx.Add(t.ctx, workflows.List(inn)...)
		t.check(err)
		offers, err := inn.Offers(tx.Prepare(t.ctx, btp.All()))
		t.check(err)
		kit.Equal(t, "offers", offers, []btp.Offer[int]{{ID: inn[0].ID(), Name: "inn", Value: 70}})
		t.check(tx.Confirm(t.ctx, btp.Only(offers[0].ID)))
	}
}

func TestTheClientsAtomOfActivitiesKeepsItsOutcomeUnderAKey(tt *testing.T) {
	t := newTrial(tt)
	room := t.rooms()
	c := client.New(coordinator.Client, client.Options{})
	t.check(c.Atom(t.ctx, client.BeginOptions{Participants: workflows.List(room("a", false), room("b", false))}, nil))
	var ids []string
	for range 2 {
		lost := room("lost", true)
		err := c.Atom(t.ctx, client.BeginOptions{Key: t.key, Participants: workflows.List(room("a", false), lost)}, nil)
		kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, err).Error(), "given")
		ids = append(ids, lost.ID())
	}
	kit.Equal(t, "the identifier in the repeat", ids[1], ids[0])
}

func TestTheClientAddsURLsThroughTheJSONAPI(tt *testing.T) {
	t := newTrial(tt)
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, 70) }))
	t.Cleanup(service.Close)
	at := workflows.HTTPRequest{URL: service.URL}
	first := workflows.HTTP[int]("first", nil, workflows.HTTPRequests{Prepare: at, Confirm: at, Cancel: at})
	second := workflows.HTTP[int]("second", nil, workflows.HTTPRequests{Do: at, Undo: at}).After(first)
	c, err := client.NewHTTP(coordinator.URL, client.HTTPOptions{})
	t.check(err)
	tx, err := c.Begin(t.ctx, btp.Cohesion, client.BeginOptions{Participants: workflows.List(first)})
	t.check(err)
	_, err = tx.Add(t.ctx, second.Participant)
	t.check(err)
	t.check(tx.Confirm(t.ctx, btp.Only(first.ID(), second.ID())))
	_, err = tx.Add(t.ctx, workflows.HTTPSteps("late", nil, workflows.HTTPRequests{Do: at, Undo: at}))
	_ = kit.ErrorAs[*btp.RefusedError](t, err)
}
