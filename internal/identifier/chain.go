// Package identifier makes and reads the identifiers of transactions and their nodes. Any process can find a
// node from any of its identifiers with no table, and a store can recognise the identifiers that it issued.
package identifier

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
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
	return transactionPrefix + Digest(secret)
}

// KeyedTransactionID returns the transaction-identifier that a BEGIN's business key stands for, if
// it has one. A key is scoped by the Superior that the new node is to enrol with. Keys can be guessed,
// so a secret salt keeps partners from working out the node's identifiers. The result has no mark: it is
// the identifier of the first release, and the seed of today's.
func KeyedTransactionID(request btpxml.Message, salt string) (string, bool) {
	begin, _ := request.Find(btpxml.Begin)
	context, _ := request.Find(btpxml.Context)
	key := begin.Qualifiers.BusinessKey()
	return keyedTransactionID(salt, context.SuperiorID, key), key != ""
}

func keyedTransactionID(salt, superiorID, key string) string {
	return TransactionID(fmt.Sprintf("key %q %q %q", salt, superiorID, key))
}

// KeyedTransactionIDs returns both transaction-identifiers that a business key may stand for: that of the first
// release, and today's. The mark of today's holds no deadline, so that it is the same each time.
func KeyedTransactionIDs(salt, superiorID, key string) (unmarked, marked string) {
	unmarked = keyedTransactionID(salt, superiorID, key)
	return unmarked, NewStoreKey(salt).TransactionID(unmarked, time.Time{})
}

// BoundTransactionID is for an imported node, whose superior-identifier is not of our making.
func BoundTransactionID(secret, superiorID string) string {
	return TransactionID(secret) + ":" + superiorID
}

// Locate returns the superior-identifier of the node that any of its identifiers names.
func Locate(id string) string {
	if rest, ok := strings.CutPrefix(id, transactionPrefix); ok {
		if len(rest) > digestLength && rest[digestLength] == ':' {
			return rest[digestLength+1:]
		}
		id = InferiorID(id)
	}
	if strings.HasPrefix(id, inferiorPrefix) {
		return superiorPrefix + Digest(id) + suffix(id)
	}
	return id
}

// InferiorID returns the inferior-identifier that follows from a transaction-identifier.
func InferiorID(transactionID string) string {
	return inferiorPrefix + Digest(transactionID) + suffix(transactionID)
}

// IsHeadOfChain tells whether a transaction-identifier is the head of a node's chain.
func IsHeadOfChain(transactionID, superiorID string) bool {
	return strings.HasPrefix(transactionID, transactionPrefix) && Locate(InferiorID(transactionID)) == superiorID
}

// IsInferiorID tells whether an identifier is that of an inner node of this product, at any coordinator.
func IsInferiorID(id string) bool { return strings.HasPrefix(id, inferiorPrefix) }

// IsSuperiorID tells whether a superior-identifier is of this product's making.
func IsSuperiorID(id string) bool { return strings.HasPrefix(id, superiorPrefix) }

// Digest returns a short hash of a text, from which the text cannot be worked out.
func Digest(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:digestLength/2])
}

func suffix(id string) string {
	if at := strings.IndexByte(id, '.'); at >= 0 {
		return id[at:]
	}
	return ""
}
