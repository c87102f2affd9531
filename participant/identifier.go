package participant

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// An inferior-identifier has one of three forms:
//
//	urn:btp:work:RANDOM.UNTIL.MAC   work with no idempotency key
//	urn:btp:keyed-work:DIGESTMAC    work with one
//	urn:btp:work:RANDOM             work with no key, from the first release
//
// Whoever knows an identifier can speak as its Superior, so none can be guessed: not even by a
// competitor who holds the CONTEXT and knows the idempotency key. The MAC is made with the store's
// secret, and proves that this store issued the identifier. UNTIL is the time up to which the row is
// certainly kept, in Unix seconds and base 36, or 0 if the transaction has no time limit.
const (
	randomPrefix = "urn:btp:work:"
	keyedPrefix  = "urn:btp:keyed-work:"
	digestBytes  = 16
	macLength    = 8
	timeBase     = 36
)

// randomID returns a new identifier for work under a CONTEXT. The row is kept for the retention after
// the transaction's time limit, since the Superior may decide as late as that.
func (s *store) randomID(btpContext btpxml.Message) string {
	var until int64
	if limit, ok := btpContext.Qualifiers.TimeLimit(); ok {
		until = clock().Add(limit).Add(s.retention).Unix()
	}
	return s.appendMAC(randomPrefix + strings.ToLower(rand.Text()) + "." + strconv.FormatInt(until, timeBase) + ".")
}

// keyedID gives every replica, of this release or the first, the same identifier for one key in one
// transaction. It can therefore hold no time.
func (s *store) keyedID(superiorID, key string) string {
	return s.appendMAC(keyedPrefix + s.digest(superiorID, key))
}

func isKeyedID(id string) bool { return strings.HasPrefix(id, keyedPrefix) }

// hasMAC tells whether an identifier has a form that ends in a MAC, of whichever store.
func hasMAC(id string) bool {
	if rest, ok := strings.CutPrefix(id, keyedPrefix); ok {
		return len(rest) == hex.EncodedLen(digestBytes)+macLength
	}
	return strings.HasPrefix(id, randomPrefix) && strings.Count(id, ".") == 2
}

// keptUntil returns the time in an identifier, or zero if it has none.
func keptUntil(id string) time.Time {
	if isKeyedID(id) || !hasMAC(id) {
		return time.Time{}
	}
	seconds, err := strconv.ParseInt(strings.Split(id, ".")[1], timeBase, 64)
	if err != nil || seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}

// absence is the reason why an identifier has no row.
type absence int

const (
	// forgotten work has finished and its row has been deleted, or else it is not of this package's kind.
	forgotten absence = iota
	// lost work was issued by this store, and nothing shows that its row could have been deleted yet.
	lost
	// ofAnotherStore cannot be told from an identifier that someone has made up.
	ofAnotherStore
)

// explainAbsence tells why an identifier has no row.
//
// One with no time in it is never taken for forgotten. That is wrong only if its Superior still asks a
// whole retention after the work has finished, and then costs a false alarm. The opposite mistake
// would pass for a confirmation.
func (s *store) explainAbsence(now time.Time, id string) absence {
	until := keptUntil(id)
	switch {
	case !hasMAC(id):
		return forgotten
	case !hmac.Equal([]byte(id), []byte(s.appendMAC(id[:len(id)-macLength]))):
		return ofAnotherStore
	case !until.IsZero() && !now.Before(until):
		return forgotten
	default:
		return lost
	}
}

func (s *store) appendMAC(id string) string { return id + s.digest(id)[:macLength] }

func (s *store) digest(parts ...string) string {
	mac := hmac.New(sha256.New, []byte(s.secret))
	fmt.Fprintf(mac, "%q%q", s.service, parts)
	return hex.EncodeToString(mac.Sum(nil)[:digestBytes])
}
