package protocol_test

import (
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestARestoredNodeOutlivesItsTimeLimitAndItsHoldsUntilSomeoneDecides(t *testing.T) {
	backedUp := time.Date(2026, 3, 2, 9, 0, 0, 0, time.UTC)
	n := protocol.Begin(backedUp, identifier.TransactionID("restored"), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, protocol.Home{})
	room := steps.Inferior{HoldFor: steps.Duration(time.Minute), Activities: &steps.Activities{Confirm: "Book", Cancel: "Free"}}
	kit.Must(t, n.Enlist(backedUp, "key", []steps.Inferior{room}))
	now := n.Expiry().Add(time.Hour)
	n.Step(now, protocol.Rewind{BackedUp: backedUp})
	n.Tick(now)
	kit.Equal(t, "the decision", n.Decision, "")
	kit.Equal(t, "it wakes for its time limit", !n.Expiry().IsZero(), false)
	kit.Contains(t, n.Resolve(now, "", "checked").Error(), "it is undecided")

	n.Command(now, btpxml.Message{Kind: btpxml.ConfirmTransaction})
	kit.Equal(t, "the decision", n.Decision, btpxml.DecisionConfirm)
	calls := n.Calls(now, protocol.ActivityCall, func(steps.Call) bool { return true })
	kit.Equal(t, "the step", calls[0].Step, steps.Confirm)
	kit.Contains(t, n.Attention(), "restored from a backup")
	kit.Must(t, n.Resolve(now, "", "checked"))
	n.Step(now, protocol.Rewind{BackedUp: backedUp})
	kit.Equal(t, "the attention after a repeat", n.Attention(), "")
}
