package participant

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
)

// Whoever knows an inferior-identifier can speak as its Superior, so none can be guessed: not even by
// a competitor who holds the CONTEXT and knows the idempotency key.
const (
	randomPrefix = "urn:btp:work:"
	keyedPrefix  = "urn:btp:keyed-work:"
	digestBytes  = 16
	macLength    = 8
)

func randomID() string { return randomPrefix + strings.ToLower(rand.Text()) }

func isKeyedID(id string) bool { return strings.HasPrefix(id, keyedPrefix) }

// keyedID gives every replica the same identifier for one key in one transaction.
func (s *store) keyedID(superiorID, key string) string {
	return s.appendMAC(keyedPrefix + s.digest(superiorID, key))
}

// isOwnKeyedID tells whether a request could still bring this identifier into use. The MAC keeps
// strangers from filling the table with rows that block identifiers of their own making.
func (s *store) isOwnKeyedID(id string) bool {
	return isKeyedID(id) && hmac.Equal([]byte(id), []byte(s.appendMAC(id[:len(id)-macLength])))
}

func (s *store) appendMAC(id string) string { return id + s.digest(id)[:macLength] }

func (s *store) digest(parts ...string) string {
	mac := hmac.New(sha256.New, []byte(s.secret))
	fmt.Fprintf(mac, "%q%q", s.service, parts)
	return hex.EncodeToString(mac.Sum(nil)[:digestBytes])
}
