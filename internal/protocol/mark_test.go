package protocol_test

import (
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var (
	ownKey   = identifier.NewStoreKey("salt")
	otherKey = identifier.NewStoreKey("another salt")
)

func TestOnlyItsOwnStoreRecognisesAnIdentifier(t *testing.T) {
	deadline := start.Add(time.Minute)
	for _, transactionID := range []string{
		ownKey.TransactionID("seed", deadline), ownKey.TransactionID("seed", time.Time{}),
		ownKey.Grant(start, "seed").TransactionID("seed", btpxml.Atom, deadline),
	} {
		id := identifier.Locate(transactionID)
		if !ownKey.Issued(id) || otherKey.Issued(id) || (identifier.StoreKey{}).Issued(id) {
			t.Errorf("%s is not recognised by its own store alone", id)
		}
		for at := range id {
			changed := []byte(id)
			changed[at] ^= 1
			if ownKey.Issued(string(changed)) {
				t.Errorf("%s passes for %s", changed, id)
			}
		}
		_, suffix, _ := strings.Cut(id, ".")
		if forged := identifier.Locate(identifier.TransactionID("made up") + "." + suffix); ownKey.Issued(forged) || !identifier.Marked(forged) {
			t.Errorf("a real suffix on a made-up digest is not another store's: %s", forged)
		}
		_, deferred := identifier.Deferred(id)
		kit.Equal(t, id+" has three parts", strings.Count(id, ".") == 2, deferred)
	}
}

func TestAGrantIsShortLivedAndPrivate(t *testing.T) {
	grant, ok := identifier.GrantIn(ownKey.Grant(start, "seed").Reply())
	kit.Equal(t, "the grant in a reply", ok, true)
	latest := start.Add(2 * identifier.MaxDeferral)
	for deadline, allowed := range map[time.Time]bool{latest: true, latest.Add(time.Second): false} {
		kit.Equal(t, "Allows", grant.Allows(deadline), allowed)
		kit.Equal(t, "Issued", ownKey.Issued(identifier.Locate(grant.TransactionID("seed", btpxml.Atom, deadline))), allowed)
	}

	// A partner with a grant of its own puts the mark from a CONTEXT on it.
	text := func(g identifier.Grant) []string { return strings.Split(g.Reply().Qualifiers[0].Text(), ".") }
	mixed := btpxml.NewQualifier(btpxml.ExtensionNamespace, "grant", text(grant)[0]+"."+text(ownKey.Grant(start, "partner"))[1])
	borrowed, _ := identifier.GrantIn(btpxml.Message{Qualifiers: btpxml.Qualifiers{mixed}})
	kit.Equal(t, "issued with another grant's secret", ownKey.Issued(identifier.Locate(borrowed.TransactionID("seed", btpxml.Atom, latest))), false)
}

func TestWhatAMissingRecordMeans(t *testing.T) {
	const day = 24 * time.Hour
	const retention = 30 * day
	issued := func(limit time.Duration) string { return ownKey.TransactionID("seed", start.Add(limit)) }
	granted := func(key identifier.StoreKey) string {
		return key.Grant(start, "seed").TransactionID("seed", btpxml.Atom, start.Add(time.Minute))
	}
	status := btpxml.Message{Kind: btpxml.RequestStatus}
	prepared := btpxml.Message{Kind: btpxml.Prepared}
	for name, c := range map[string]struct {
		id      string
		age     time.Duration
		message btpxml.Message
		want    protocol.Absence
	}{
		"another product's":           {"urn:uuid:1", 0, prepared, protocol.Forgotten},
		"the first release's":         {identifier.TransactionID("seed"), 0, prepared, protocol.Forgotten},
		"another store's":             {otherKey.TransactionID("seed", start), 900 * day, status, protocol.OtherStore},
		"another store's, deferred":   {granted(otherKey), 0, prepared, protocol.OtherStore},
		"young":                       {issued(day), 31*day - time.Second, status, protocol.Lost},
		"old":                         {issued(day), 31 * day, status, protocol.Forgotten},
		"old, with a long limit":      {issued(365 * day), 300 * day, status, protocol.Lost},
		"old, but still waited for":   {issued(day), 900 * day, btpxml.Group(prepared), protocol.Lost},
		"old, but told to confirm":    {issued(day), 900 * day, btpxml.Message{Kind: btpxml.Confirm}, protocol.Lost},
		"old, and cancels by default": {issued(day), 31 * day, btpxml.Message{Kind: btpxml.Prepared, DefaultIsCancel: true}, protocol.Forgotten},
		"from a key":                  {ownKey.TransactionID("seed", time.Time{}), 900 * day, status, protocol.Lost},
		"deferred, in its grace":      {granted(ownKey), 11*time.Minute - time.Second, prepared, protocol.NotStarted},
		"deferred, past its grace":    {granted(ownKey), 11 * time.Minute, prepared, protocol.Forgotten},
	} {
		kit.Equal(t, name, protocol.ExplainAbsence(start.Add(c.age), ownKey, identifier.Locate(c.id), retention, c.message), c.want)
	}
}
