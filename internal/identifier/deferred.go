package identifier

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	// MaxDeferral bounds the time limit of a deferred transaction.
	MaxDeferral = 10 * time.Minute
	// deferralGrace covers clocks that disagree. It is far shorter than any retention period, so an
	// identifier cannot start again after its workflow was deleted.
	deferralGrace = 10 * time.Minute
)

// DeferredTransactionID returns an identifier that carries all there is to know about a new
// transaction, so that nothing needs storing until its first message. It has no mark, as in the first
// release: Grant.TransactionID makes one that a store can recognise.
func DeferredTransactionID(secret string, kind btpxml.TransactionType, deadline time.Time) string {
	return TransactionID(secret) + deferredSuffix(kind, deadline)
}

func deferredSuffix(kind btpxml.TransactionType, deadline time.Time) string {
	return fmt.Sprintf(".%s.%d", kind, deadline.Unix())
}

// Deferral is what a deferred identifier says about its transaction.
type Deferral struct {
	Type     btpxml.TransactionType
	Deadline time.Time
}

// StartableUntil returns the time from which no message can start the transaction any more.
func (d Deferral) StartableUntil() time.Time { return d.Deadline.Add(deferralGrace) }

// Deferred reads a superior-identifier that stems from DeferredTransactionID or Grant.TransactionID.
func Deferred(superiorID string) (Deferral, bool) {
	rest, ours := strings.CutPrefix(superiorID, superiorPrefix)
	parts := strings.Split(rest, ".")
	if !ours || len(parts) != 3 || len(parts[0]) != digestLength {
		return Deferral{}, false
	}
	kind := btpxml.TransactionType(parts[1])
	deadline, _, _ := strings.Cut(parts[2], "-")
	seconds, err := strconv.ParseUint(deadline, 10, 40)
	valid := err == nil && (kind == btpxml.Atom || kind == btpxml.Cohesion)
	return Deferral{Type: kind, Deadline: time.Unix(int64(seconds), 0).UTC()}, valid
}

// Startable tells whether a node that does not exist may still come to. While it may, the lack of a
// record does not mean cancel.
func Startable(now time.Time, superiorID string) bool {
	d, ok := Deferred(superiorID)
	return ok && now.Before(d.StartableUntil())
}

// Premature tells whether a deferred identifier lives longer than any honest client would make it.
func Premature(now time.Time, superiorID string) bool {
	d, ok := Deferred(superiorID)
	return ok && d.Deadline.After(now.Add(MaxDeferral+deferralGrace))
}
