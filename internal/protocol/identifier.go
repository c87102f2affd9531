package protocol

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// A node's identifiers form a one-way chain: transaction, then inferior, then superior. Each locates
// the node, and none reveals an earlier one. A dotted suffix passes along the chain unchanged: it holds
// the store's mark and, for a deferred transaction, the type and deadline.
const (
	transactionPrefix = "urn:btp:transaction:"
	inferiorPrefix    = "urn:btp:inferior:"
	superiorPrefix    = "urn:btp:superior:"
	digestLength      = 32
)

// TransactionID derives a transaction-identifier with no mark from a secret, which is normally random.
// A store issues its own with StoreKey.TransactionID.
func TransactionID(secret string) string {
	return transactionPrefix + digest(secret)
}

// KeyedTransactionID returns the transaction-identifier that a BEGIN's business key stands for, if
// it has one. A key is scoped by the Superior that the new node is to enrol with. Keys can be guessed,
// so a secret salt keeps partners from working out the node's identifiers. The result has no mark: it is
// the identifier of the first release, and the seed of today's.
func KeyedTransactionID(request btpxml.Message, salt string) (string, bool) {
	begin, _ := request.Find(btpxml.Begin)
	context, _ := request.Find(btpxml.Context)
	key := begin.Qualifiers.BusinessKey()
	return TransactionID(fmt.Sprintf("key %q %q %q", salt, context.SuperiorID, key)), key != ""
}

// DeferredTransactionID returns an identifier that carries all there is to know about a new
// transaction, so that nothing needs storing until its first message. It has no mark, as in the first
// release: Grant.TransactionID makes one that a store can recognise.
func DeferredTransactionID(secret string, kind btpxml.TransactionType, deadline time.Time) string {
	return TransactionID(secret) + deferredSuffix(kind, deadline)
}

func deferredSuffix(kind btpxml.TransactionType, deadline time.Time) string {
	return fmt.Sprintf(".%s.%d", kind, deadline.Unix())
}

// boundTransactionID is for an imported node, whose superior-identifier is not of our making.
func boundTransactionID(secret, superiorID string) string {
	return TransactionID(secret) + ":" + superiorID
}

// Locate returns the superior-identifier of the node that any of its identifiers names.
func Locate(id string) string {
	if rest, ok := strings.CutPrefix(id, transactionPrefix); ok {
		if len(rest) > digestLength && rest[digestLength] == ':' {
			return rest[digestLength+1:]
		}
		id = inferiorID(id)
	}
	if strings.HasPrefix(id, inferiorPrefix) {
		return superiorPrefix + digest(id) + suffix(id)
	}
	return id
}

func inferiorID(transactionID string) string {
	return inferiorPrefix + digest(transactionID) + suffix(transactionID)
}

// isHeadOfChain tells whether a transaction-identifier is the head of a node's chain.
func isHeadOfChain(transactionID, superiorID string) bool {
	return strings.HasPrefix(transactionID, transactionPrefix) && Locate(inferiorID(transactionID)) == superiorID
}

func digest(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:digestLength/2])
}

func suffix(id string) string {
	if at := strings.IndexByte(id, '.'); at >= 0 {
		return id[at:]
	}
	return ""
}

// Deferral is what a deferred identifier says about its transaction.
type Deferral struct {
	Type     btpxml.TransactionType
	Deadline time.Time
}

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
	return ok && now.Before(d.Deadline.Add(deferralGrace))
}

// Premature tells whether a deferred identifier lives longer than any honest client would make it.
func Premature(now time.Time, superiorID string) bool {
	d, ok := Deferred(superiorID)
	return ok && d.Deadline.After(now.Add(MaxDeferral+deferralGrace))
}
