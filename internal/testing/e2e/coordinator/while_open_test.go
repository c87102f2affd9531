package coordinator

import (
	"net/http"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// replyTo waits for the reply to a transaction's signal, which is given by its place among them.
func (n named) replyTo(signal int) (*btpxml.Message, btp.Status) {
	n.t.Helper()
	status := n.until("the signal is answered", func(s btp.Status) bool {
		return len(s.Signals) > signal && s.Signals[signal].Reply != nil
	})
	return status.Signals[signal].Reply, status
}

func TestASignalSetsTheTimeLimitAnew(t *testing.T) {
	r := newRig(t)
	h := r.restHotel()
	tx := r.named().start(atomOf(steps.Prepare, h.inferior("room")))
	tx.prepared(1)
	wrong := [][2]string{
		{`{}`, "timeLimit: is missing"}, {`{"timeLimit": "soon"}`, "timeLimit"}, {`{"limit": "1h"}`, "limit"}, {`"1h"`, "object"},
	}
	for at, c := range wrong {
		tx.send(btp.SignalExtend, "%s", c[0])
		reply, _ := tx.replyTo(at)
		kit.Contains(t, reply.FaultText, c[1])
	}

	tx.send(btp.SignalExtend, `{"timeLimit": "30d"}`)
	_, status := tx.replyTo(len(wrong))
	kit.Equal(t, "the limit", status.Deadline.Sub(status.Signals[len(wrong)].At), 30*24*time.Hour)

	tx.send(btp.SignalExtend, `{"timeLimit": "1ms"}`)
	kit.Equal(t, "the reason", tx.endsAs(btp.Cancelled).Reason, "the time limit passed")
	kit.Equal(t, "the books", h.books(), oneFreed)
}

func TestASignalWaitsForTheChosenAlone(t *testing.T) {
	r := newRig(t)
	winner, loser := r.restHotel(), r.restHotel().answers(steps.Cancel, http.StatusInternalServerError)
	tx := r.named().start(steps.Input{
		Type: btpxml.Cohesion, Then: steps.Prepare, Inferiors: []steps.Inferior{winner.inferior("winner"), loser.inferior("loser")},
	})
	id := tx.prepared(2).Inferiors[0].ID
	tx.send(btp.SignalConfirmTransaction, `{"inferiors": [{"id": %q}], "waitFor": "some"}`, id)
	reply, _ := tx.replyTo(0)
	kit.Contains(t, reply.FaultText, `waitFor: must be "chosen"`)

	tx.send(btp.SignalConfirmTransaction, `{"inferiors": [{"id": %q}], "waitFor": "chosen"}`, id)
	reply, status := tx.replyTo(1)
	kit.Equal(t, "the reply", reply.Kind, btpxml.TransactionConfirmed)
	kit.Equal(t, "the winner's books", winner.books(), oneSold)
	kit.Equal(t, "the outcome so far", status.Outcome, "")
	loser.answers(steps.Cancel, http.StatusOK)
	tx.endsAs(btp.Confirmed)
}

func TestTheAPIExtendsAndWaitsForTheChosen(t *testing.T) {
	r := newAPIRig(t)
	tx := r.begin(btpxml.Cohesion, "winner", "loser")
	path := pathOf(tx.ID())
	r.service.script("loser", btpxml.Cancel, silence)
	kit.Equal(t, "the field", r.call(path+"/extend", `{}`).problem(http.StatusBadRequest, api.CodeRefused).Field, "timeLimit")
	later := `{"timeLimit": "30d"}`
	kit.Contains(t, r.call(path+"/extend", later).problem(http.StatusUnprocessableEntity, api.CodeRefused).Detail, "yet to vote")
	r.service.heardOnly("winner")

	before := r.call(path+"/prepare", `{}`).done()
	extended := r.call(path+"/extend", later).done()
	kit.Equal(t, "whether the limit is later", extended.Deadline.After(before.Deadline), true)
	kit.Contains(t, r.call(path+"/journal", "").body, `"kind":"extend"`)

	confirmed := r.call(path+"/confirm", `{"inferiors": [{"id": "winner"}], "waitFor": "chosen"}`).done()
	kit.Equal(t, "the decision", confirmed.Decision, btpxml.DecisionConfirm)
	kit.Equal(t, "the outcome so far", confirmed.Outcome, "")
	kit.Equal(t, "whether it can be extended", confirmed.Allowed.Extend, false)
	r.call(path+"/extend", later).problem(http.StatusUnprocessableEntity, api.CodeRefused)
}

func TestTheClientChangesAnOpenTransaction(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, c *client.Client) {
		offered := func() *client.Transaction {
			tx, err := c.Begin(r.ctx, btpxml.Cohesion, client.BeginOptions{TimeLimit: time.Hour, StrictAll: true})
			kit.Must(t, err)
			r.enrol(tx, "winner", "loser")
			_, err = tx.Prepare(r.ctx, btp.All())
			kit.Must(t, err)
			return tx
		}
		lapsed := offered()
		r.post(report(btpxml.Cancelled, lapsed.ID(), "loser"))
		kit.ErrorIs(t, lapsed.Confirm(r.ctx, btp.All()), btp.ErrCancelled)

		tx := offered()
		kit.Must(t, tx.Extend(r.ctx, 48*time.Hour))
		limit, _ := tx.Context().Qualifiers.TimeLimit()
		kit.Equal(t, "the limit in the CONTEXT", limit.Round(time.Hour), 48*time.Hour)
		r.service.script("loser", btpxml.Cancel, silence)
		kit.Must(t, tx.ConfirmChosen(r.ctx, btp.Only("winner")))
		kit.Equal(t, "the state", r.status(tx).State, btpxml.StateConfirming)
	})
}
