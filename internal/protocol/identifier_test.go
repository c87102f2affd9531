package protocol_test

import (
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

func beginUnder(superiorID string, qs ...btpxml.Qualifier) btpxml.Message {
	return btpxml.Group(
		btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom, Qualifiers: qs},
		btpxml.Message{Kind: btpxml.Context, SuperiorID: superiorID, SuperiorAddresses: at("superior")},
	)
}

// Stored transactions are found by these values, so they can never change.
func TestTheChainOfIdentifiersIsFixed(t *testing.T) {
	n := protocol.Begin(start, identifier.TransactionID("secret"), beginUnder("above"), home)
	for got, want := range map[string]string{
		n.TransactionID: "urn:btp:transaction:2bb80d537b1da3e38bd30361aa855686",
		n.Up.ID:         "urn:btp:inferior:0a9f1ab0de6d6aa14b5013dd2eec5bbe",
		n.ID:            "urn:btp:superior:952a715608d957097382b6eed114b95e",
	} {
		if got != want || identifier.Locate(got) != n.ID {
			t.Errorf("%s locates %s; want %s, locating %s", got, identifier.Locate(got), want, n.ID)
		}
	}
}

func TestAForeignIdentifierLocatesItself(t *testing.T) {
	for _, id := range []string{"", "urn:uuid:1", "urn:btp:superior:x.y", "urn:btp:transaction"} {
		if got := identifier.Locate(id); got != id {
			t.Errorf("%q locates %q", id, got)
		}
	}
}

func TestAnIdentifierThatOnlyLocatesANodeCannotDecide(t *testing.T) {
	n := protocol.Begin(start, identifier.TransactionID("secret"), beginUnder("above"), home)
	for _, id := range []string{n.ID, n.Up.ID, identifier.TransactionID("guess") + ":" + n.ID} {
		request := btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: id}
		replies := n.Receive(start, request).Replies
		if protocol.Target(request) != n.ID || len(replies) != 1 || replies[0].FaultType != btpxml.FaultUnknownTransaction || n.Decision != "" {
			t.Errorf("%s reached %s, got %v, and left the decision %q", id, protocol.Target(request), replies, n.Decision)
		}
	}
}

func TestABusinessKeyIsScopedByItsSuperior(t *testing.T) {
	keyed := func(superiorID, key string) string {
		id, ok := identifier.KeyedTransactionID(beginUnder(superiorID, btpxml.BusinessKey(key)), "salt")
		if !ok {
			t.Fatalf("the key %q was not found", key)
		}
		return id
	}
	id := keyed("a", "b c")
	if id != keyed("a", "b c") || id == keyed("a", "b") || id == keyed("z", "b c") || id == keyed("a b", "c") {
		t.Error("a key and its Superior do not stand for one transaction")
	}
	if _, ok := identifier.KeyedTransactionID(beginUnder("a"), "salt"); ok {
		t.Error("a BEGIN without a key has one")
	}
}

func TestADeferredIdentifierCarriesItsTransaction(t *testing.T) {
	deadline := start.Add(time.Minute)
	id := identifier.Locate(identifier.DeferredTransactionID("secret", btpxml.Cohesion, deadline))
	if got, ok := identifier.Deferred(id); !ok || got != (identifier.Deferral{Type: btpxml.Cohesion, Deadline: deadline}) {
		t.Fatalf("%s says %v, %t", id, got, ok)
	}
	if !identifier.Startable(deadline.Add(10*time.Minute-1), id) || identifier.Startable(deadline.Add(10*time.Minute), id) {
		t.Error("it is not startable for exactly ten minutes past its time limit")
	}
	if identifier.Premature(deadline.Add(-20*time.Minute), id) || !identifier.Premature(deadline.Add(-20*time.Minute-1), id) {
		t.Error("it is not premature exactly when its time limit is over twenty minutes off")
	}
	for _, other := range []string{
		identifier.Locate(identifier.TransactionID("secret")), id + ".1", id + "x", id + "0000000",
		strings.Replace(id, "cohesion", "saga", 1), strings.Replace(id, "superior:", "superior:0", 1), strings.TrimPrefix(id, "urn:"),
	} {
		if _, ok := identifier.Deferred(other); ok || identifier.Startable(start, other) {
			t.Errorf("%s passes for deferred", other)
		}
	}
}
