package protocol_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// cancelling returns a node that owes CANCEL to two Inferiors.
func cancelling(secret string) *protocol.Node {
	n := protocol.Begin(start, identifier.TransactionID(secret), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, home)
	for _, id := range []string{"a", "b"} {
		n.Receive(start, btpxml.Message{Kind: btpxml.Enrol, SuperiorID: n.ID, InferiorID: id, InferiorAddresses: at(id)})
	}
	n.Abandon(start, "test")
	return n
}

// pauses returns the times between the repeats, when each attempt ends with the given error.
func pauses(t *testing.T, n *protocol.Node, attempts int, problem string) (between []time.Duration) {
	for attempt := 1; attempt <= attempts; attempt++ {
		now := n.NextSend()
		n.Tick(now)
		sends := n.Outbox(now, everything)
		if len(sends) != 2 || sends[0].Attempt != attempt {
			t.Fatalf("attempt %d: the two repeats did not fall due together: %v", attempt, sends)
		}
		for _, send := range sends {
			n.Delivered(now, protocol.Receipt{Link: send.Link, Kind: send.Message.Kind, Error: problem})
		}
		between = append(between, n.NextSend().Sub(now))
	}
	return between
}

// near allows for the jitter, which takes up to a quarter off.
func near(got, want time.Duration) bool { return got <= want && got > want*3/4 }

func TestRepeatsDoubleFromASecondToAMinuteForAnHour(t *testing.T) {
	want := time.Second
	for attempt, got := range pauses(t, cancelling("secret"), 64, "connection refused") {
		if !near(got, want) {
			t.Fatalf("pause %d is %s, want about %s", attempt+1, got, want)
		}
		want = min(2*want, time.Minute)
	}
}

func TestAfterAnHourRepeatsAreHalfAnHourApart(t *testing.T) {
	for attempt, got := range pauses(t, cancelling("secret"), 200, "connection refused")[65:] {
		kit.Equal(t, fmt.Sprint("pause ", 66+attempt), got, 30*time.Minute)
	}
}

func TestANodeOfTheFirstReleaseKeepsItsPace(t *testing.T) {
	n := cancelling("secret")
	n.SetVersion(protocol.FirstNodeVersion)
	kit.Equal(t, "pause 200", pauses(t, n, 200, "connection refused")[199], time.Minute)
}

func TestAPeerThatIsThereAndSilentIsAskedLessOften(t *testing.T) {
	got := pauses(t, cancelling("secret"), 200, "")
	if !near(got[10], time.Minute) || !near(got[11], 2*time.Minute) || !near(got[199], time.Hour) {
		t.Errorf("pauses 11, 12 and 200 are %s, %s and %s", got[10], got[11], got[199])
	}
}

func TestJitterSpreadsNodesOut(t *testing.T) {
	const nodes = 1000
	perSecond := map[int64]int{}
	for number := range nodes {
		n := cancelling(fmt.Sprint(number))
		pauses(t, n, 8, "connection refused")
		perSecond[n.Wake().Unix()]++
	}
	for second, count := range perSecond {
		if count > nodes/8 {
			t.Errorf("%d of %d nodes that failed together repeat in the second %d", count, nodes, second)
		}
	}
}

func TestWhatADriverDoesNotTakeStaysDue(t *testing.T) {
	n := cancelling("secret")
	first := n.Outbox(start, func(send protocol.Send) bool { return send.Message.InferiorID == "a" })
	second := n.Outbox(start, everything)
	if len(first) != 1 || len(second) != 1 || second[0].Message.InferiorID != "b" || second[0].Attempt != 1 {
		t.Errorf("first %v, then %v", first, second)
	}
}

func TestFiveFailuresInARowAreStuck(t *testing.T) {
	for attempts, want := range map[int]bool{4: false, 5: true} {
		n := cancelling("secret")
		if pauses(t, n, attempts, "connection refused"); n.Stuck() != want {
			t.Errorf("after %d failures, stuck: %t", attempts, n.Stuck())
		}
	}
}
