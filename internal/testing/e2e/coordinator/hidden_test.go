package coordinator

import (
	"net/http"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// earlierListed waits for the one transaction that a workflow ID no longer names to need attention.
func (n named) earlierListed() named {
	n.t.Helper()
	earlier := named{rig: n.rig}
	kit.Eventually(n.t, "the earlier transaction is listed", func() bool {
		page, err := listing.New(n.gateway).List(n.ctx, listing.Filter{Attention: true, Limit: listing.MaxLimit})
		kit.Must(n.t, err)
		for _, row := range page.Rows {
			if strings.HasPrefix(row.ID, n.id+"~") {
				earlier.id = row.ID
			}
		}
		return earlier.id != ""
	})
	return earlier
}

func TestAMixedOutcomeOutlivesTheReuseOfItsWorkflowID(t *testing.T) {
	for later, status := range map[btp.Outcome]int{btp.Confirmed: http.StatusOK, btp.Mixed: http.StatusGone} {
		t.Run(string(later), func(t *testing.T) {
			r := newRig(t)
			tx := r.named().start(atomOf(steps.Confirm, r.restHotel().answers(steps.Confirm, http.StatusGone).inferior("first")))
			tx.endsAs(btp.Mixed)
			hotel := r.restHotel()
			if status != http.StatusOK {
				hotel.answers(steps.Confirm, status)
			}
			tx.start(atomOf(steps.Confirm, hotel.inferior("second"))).endsAs(later)

			earlier := tx.earlierListed()
			record, err := r.gateway.Load(r.ctx, earlier.id)
			kit.Must(t, err)
			kit.Equal(t, "the Inferior in trouble", record.Status().Inferiors[0].Name, "first")
			kit.Must(t, r.gateway.Resolve(r.ctx, earlier.id, "", "refunded"))
			kit.Eventually(t, "only a later mixed outcome is held", func() bool {
				running := enums.WORKFLOW_EXECUTION_STATUS_RUNNING
				return r.execution(payload.UnresolvedID(earlier.id)) != running &&
					(r.execution(payload.UnresolvedID(tx.id)) == running) == (later == btp.Mixed)
			})
		})
	}
}

func TestATerminatedDecisionOutlivesTheReuseOfItsWorkflowID(t *testing.T) {
	r := newRig(t)
	busy := http.StatusServiceUnavailable
	hotel := r.restHotel().answers(steps.Confirm, busy, busy, busy, http.StatusOK)
	tx := r.named().start(atomOf(steps.Confirm, hotel.inferior("first")))
	kit.Eventually(t, "the confirm has been tried", func() bool { return len(hotel.seen(steps.Confirm)) > 0 })
	kit.Must(t, r.temporal.TerminateWorkflow(r.ctx, tx.id, "", "by accident"))
	tx.start(atomOf(steps.Confirm, r.restHotel().inferior("second"))).endsAs(btp.Confirmed)

	earlier := tx.earlierListed()
	kit.Must(t, r.gateway.Retry(r.ctx, earlier.id))
	kit.Equal(t, "the Inferior that confirmed", earlier.endsAs(btp.Confirmed).Inferiors[0].Name, "first")
}

func TestAHiddenTransactionIsListedWhileItHasNoWorker(t *testing.T) {
	r := newRig(t)
	tx := r.named().start(atomOf(steps.Confirm, r.restHotel().answers(steps.Confirm, http.StatusGone).inferior("first")))
	tx.endsAs(btp.Mixed)
	tx.start(atomOf(steps.Confirm, r.restHotel().inferior("second"))).endsAs(btp.Confirmed)
	r.stop()
	earlier := tx.earlierListed()
	r.start()
	kit.Must(t, r.gateway.Resolve(r.ctx, earlier.id, "", "refunded"))
}

func TestAMixedOutcomeEndsAndIsListedUnderTheLongestWorkflowID(t *testing.T) {
	r := newRig(t)
	tx := r.named()
	tx.id += strings.Repeat("w", 1000-len(tx.id))
	listed := func(isWanted func(id string) bool) (found string) {
		kit.Eventually(t, "it is listed", func() bool {
			page, err := listing.New(r.gateway).List(r.ctx, listing.Filter{Attention: true, Limit: listing.MaxLimit})
			kit.Must(t, err)
			for _, row := range page.Rows {
				if strings.HasPrefix(row.ID, tx.id[:100]) && isWanted(row.ID) {
					found = row.ID
				}
			}
			return found != ""
		})
		return found
	}
	tx.start(atomOf(steps.Confirm, r.restHotel().answers(steps.Confirm, http.StatusGone).inferior("first"))).endsAs(btp.Mixed)
	listed(func(id string) bool { return id == tx.id })

	tx.start(atomOf(steps.Confirm, r.restHotel().inferior("second"))).endsAs(btp.Confirmed)
	earlier := listed(func(id string) bool { return strings.Contains(id, "~") })
	kit.Must(t, r.gateway.Resolve(r.ctx, earlier, "", "refunded"))
}
