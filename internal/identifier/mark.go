package identifier

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"strconv"
	"strings"
	"time"
)

// The lengths of a mark's parts, in characters of five bits each.
const (
	storeTagLength  = 6
	markNonceLength = 16
)

var markEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// mark ends every identifier that a store issues, and passes down the chain with the rest of the suffix.
type mark struct {
	storeTag string
	nonce    string
	// deadline is the end of the transaction's time limit, or for a Grant the latest that it allows. It
	// is zero in an identifier that is worked out again from a key.
	deadline time.Time
}

func (m mark) String() string {
	if m.deadline.IsZero() {
		return m.storeTag + m.nonce
	}
	return m.storeTag + m.nonce + strconv.FormatInt(m.deadline.Unix(), 36)
}

func parseMark(text string) (mark, bool) {
	const fixedLength = storeTagLength + markNonceLength
	if len(text) < fixedLength {
		return mark{}, false
	}
	if _, err := markEncoding.DecodeString(text[storeTagLength:fixedLength]); err != nil {
		return mark{}, false
	}
	m := mark{storeTag: text[:storeTagLength], nonce: text[storeTagLength:fixedLength]}
	if len(text) == fixedLength {
		return m, true
	}
	seconds, err := strconv.ParseUint(text[fixedLength:], 36, 40)
	m.deadline = time.Unix(int64(seconds), 0).UTC()
	return m, err == nil
}

// markOf returns the mark of a superior-identifier, if it has the form of one that a store issued.
func markOf(superiorID string) (mark, bool) {
	rest, ours := strings.CutPrefix(superiorID, superiorPrefix)
	parts := strings.Split(rest, ".")
	if !ours || len(parts[0]) != digestLength {
		return mark{}, false
	}
	if _, deferred := Deferred(superiorID); deferred {
		at := strings.LastIndexByte(rest, '-')
		if at < 0 {
			return mark{}, false
		}
		return parseMark(rest[at+1:])
	}
	if len(parts) != 2 {
		return mark{}, false
	}
	return parseMark(parts[1])
}

// Marked tells whether a superior-identifier claims to be some store's. Those of the first release and of
// other products do not.
func Marked(superiorID string) bool {
	_, marked := markOf(superiorID)
	return marked
}

// MarkedDeadline returns the end of the time limit that an identifier's mark holds, or zero if it holds none.
func MarkedDeadline(superiorID string) time.Time {
	m, _ := markOf(superiorID)
	return m.deadline
}

// StoreKey is the secret with which one store issues identifiers, and later recognises them.
//
// The digest of a transaction-identifier is the HMAC of its suffix. Every identifier in the chain shows
// that suffix, so the store can rebuild the whole chain from any of them and compare. Nobody else can:
// a partner who puts a real suffix on another digest has a forgery, and the chain stays one-way.
//
// The zero StoreKey recognises nothing.
type StoreKey struct {
	secret string
}

// NewStoreKey derives a key from a store's random salt.
func NewStoreKey(salt string) StoreKey {
	return StoreKey{secret: keyedDigest(salt, "store key")}
}

// Tag returns the store's public name, which its identifiers carry.
func (k StoreKey) Tag() string { return k.derive("tag", storeTagLength) }

// TransactionID issues a transaction-identifier. The same arguments give the same one, so the seed is
// random unless the identifier is to be worked out again, and in that case the deadline is zero.
func (k StoreKey) TransactionID(seed string, deadline time.Time) string {
	return sealedTransactionID(k.secret, "."+k.newMark(seed, deadline).String())
}

// Grant lets a client issue deferred identifiers for a while. The seed is random.
func (k StoreKey) Grant(now time.Time, seed string) Grant {
	return k.grantFor(k.newMark(seed, now.Add(grantLifetime+MaxDeferral).Truncate(time.Second).UTC()))
}

func (k StoreKey) grantFor(m mark) Grant {
	return Grant{mark: m, secret: keyedDigest(k.secret, "grant "+m.String())}
}

// Issued tells whether a superior-identifier stems from this key, or from a Grant of it.
func (k StoreKey) Issued(superiorID string) bool {
	m, marked := markOf(superiorID)
	if !marked || k.secret == "" {
		return false
	}
	secret := k.secret
	if deferral, deferred := Deferred(superiorID); deferred {
		grant := k.grantFor(m)
		if !grant.Allows(deferral.Deadline) {
			return false
		}
		secret = grant.secret
	}
	rebuilt := Locate(sealedTransactionID(secret, suffix(superiorID)))
	return hmac.Equal([]byte(rebuilt), []byte(superiorID))
}

func (k StoreKey) newMark(seed string, deadline time.Time) mark {
	return mark{storeTag: k.Tag(), nonce: k.derive("nonce "+seed, markNonceLength), deadline: deadline}
}

func (k StoreKey) derive(label string, length int) string {
	return markEncoding.EncodeToString(mac(k.secret, label))[:length]
}

func sealedTransactionID(secret, suffix string) string {
	return transactionPrefix + keyedDigest(secret, suffix) + suffix
}

func keyedDigest(secret, text string) string {
	return hex.EncodeToString(mac(secret, text)[:digestLength/2])
}

func mac(secret, text string) []byte {
	hash := hmac.New(sha256.New, []byte(secret))
	hash.Write([]byte(text))
	return hash.Sum(nil)
}
