package journal

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var confirm = protocol.Send{Link: "inferior/0", Message: btpxml.Message{Kind: btpxml.Confirm, InferiorID: "urn:test:van"}}

func errorsIn(j Journal) (all []string) {
	for _, entry := range j.Entries {
		all = append(all, entry.Error)
	}
	return all
}

func TestOnlyARepeatOfWhatIsInFlightIsWithdrawn(t *testing.T) {
	var j Journal
	leaveOut := func() {
		j.AddSend(time.Time{}, confirm)
		j.Withdraw(confirm.Link, btpxml.Confirm)
	}
	leaveOut()
	kit.Equal(t, "after a lost task's message", errorsIn(j), []string{""})
	leaveOut()
	kit.Equal(t, "after its repeat", errorsIn(j), []string{""})
	j.AddReceipt(time.Time{}, protocol.Receipt{Link: confirm.Link, Kind: btpxml.Confirm, Error: "HTTP 500"})
	j.AddSend(time.Time{}, confirm)
	leaveOut()
	kit.Equal(t, "after a failure and two repeats", errorsIn(j), []string{"HTTP 500", ""})
}

func TestErrorsCountTowardsTheJournalsSize(t *testing.T) {
	var j Journal
	const sent = 1000
	for range sent {
		j.AddSend(time.Time{}, confirm)
		j.AddReceipt(time.Time{}, protocol.Receipt{Link: confirm.Link, Kind: btpxml.Confirm, Error: strings.Repeat("é", 5000)})
	}
	kit.Equal(t, "the messages", len(j.Entries)+j.Dropped, sent)
	if bytes := len(strings.Join(errorsIn(j), "")); bytes == 0 || bytes > maxJournalBytes {
		t.Errorf("the errors take %d bytes", bytes)
	}
}

func TestRetriesAreForgottenFirstAndTheDecisionNever(t *testing.T) {
	var actions Actions
	dropped := actions.Add(btp.Action{Kind: Confirm}) + actions.Add(btp.Action{Kind: Resolve, By: "first"})
	const more = 500
	for range more {
		dropped += actions.Add(btp.Action{Kind: Retry, By: "on-call"})
	}
	kit.Equal(t, "who came second", actions[1].By, "first")
	for at := range more {
		dropped += actions.Add(btp.Action{Kind: Resolve, By: fmt.Sprint(at)})
	}
	kit.Equal(t, "the first action", actions[0].Kind, Confirm)
	kit.Equal(t, "the actions", len(actions)+dropped, 2+2*more)
}
