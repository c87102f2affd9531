package protocol_test

import (
	"strconv"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// runChain confirms steps that each come after the one before, and returns how many calls that took.
func runChain(t testing.TB, length int) (calls int) {
	inferiors := make([]steps.Inferior, length)
	for at := range inferiors {
		inferiors[at] = steps.Inferior{
			Name: strconv.Itoa(at), Activities: &steps.Activities{Prepare: "Prepare", Confirm: "Confirm", Cancel: "Cancel"},
		}
		if at > 0 {
			inferiors[at].After = []string{strconv.Itoa(at - 1)}
		}
	}
	n := protocol.Begin(start, identifier.TransactionID("t"), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, home)
	if err := n.Step(start, protocol.Enlistment{Key: "key", Inferiors: inferiors}, protocol.Commanded(confirmAll)).Err(); err != nil {
		t.Fatal(err)
	}
	for ; !n.Finished(); calls++ {
		due := n.Calls(start, protocol.ActivityCall, func(steps.Call) bool { return true })
		if len(due) != 1 || due[0].InferiorID != n.Inferiors[calls%length].ID {
			t.Fatalf("call %d is not for the next step alone: %v", calls, due)
		}
		n.Step(start, protocol.Results{due[0].Result(steps.Done, "")})
	}
	return calls
}

func TestAChainOfAThousandStepsCallsEachInTurn(t *testing.T) {
	if calls := runChain(t, 1000); calls != 2000 {
		t.Fatalf("it took %d calls", calls)
	}
}

func BenchmarkChain(b *testing.B) {
	for _, length := range []int{250, 1000} {
		b.Run(strconv.Itoa(length), func(b *testing.B) {
			for b.Loop() {
				runChain(b, length)
			}
		})
	}
}
