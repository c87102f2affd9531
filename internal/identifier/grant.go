package identifier

import (
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// A client asks for a Grant by REQUEST_STATUS for GrantTarget, and finds it in a qualifier of the reply.
// A coordinator of the first release answers STATUS/unknown, with none.
const (
	GrantTarget  = btpxml.ExtensionNamespace + ":" + grantElement
	grantElement = "grant"
)

// grantLifetime is how long a Grant serves for transactions of the longest time limit. It also allows for
// a client whose clock is ahead, so it equals deferralGrace.
const grantLifetime = deferralGrace

// deferredNonceLength keeps apart the identifiers that one Grant issues for one deadline.
const deferredNonceLength = 13

// Grant is a short-lived key for deferred identifiers. Each has its own secret, so the holder of one cannot
// work out a transaction-identifier that was made with another.
type Grant struct {
	mark   mark
	secret string
}

// Allows tells whether the Grant covers a transaction with this deadline. The zero Grant covers none.
func (g Grant) Allows(deadline time.Time) bool { return deadline.Unix() <= g.mark.deadline.Unix() }

// TransactionID issues a deferred identifier, as DeferredTransactionID does but with the store's mark.
// The seed is random.
func (g Grant) TransactionID(seed string, kind btpxml.TransactionType, deadline time.Time) string {
	nonce := markEncoding.EncodeToString(mac(g.secret, "nonce "+seed))[:deferredNonceLength]
	return sealedTransactionID(g.secret, deferredSuffix(kind, deadline)+"-"+nonce+"-"+g.mark.String())
}

// Reply returns the STATUS that hands the Grant to a client.
func (g Grant) Reply() btpxml.Message {
	grant := btpxml.NewQualifier(btpxml.ExtensionNamespace, grantElement, g.mark.String()+"."+g.secret)
	return btpxml.Message{
		Kind: btpxml.Status, ResponderID: GrantTarget, State: btpxml.StateActive, Qualifiers: btpxml.Qualifiers{grant},
	}
}

// GrantIn returns the Grant in a reply, if it has one.
func GrantIn(reply btpxml.Message) (Grant, bool) {
	qualifier, _ := reply.Qualifiers.Find(btpxml.ExtensionNamespace, grantElement)
	text, secret, _ := strings.Cut(qualifier.Text(), ".")
	m, ok := parseMark(text)
	return Grant{mark: m, secret: secret}, ok
}

// StartsWithoutProof tells whether a message could start a transaction by an identifier that anyone can
// make: a deferred one with no mark, as clients of the first release write it.
func StartsWithoutProof(now time.Time, superiorID string) bool {
	return Startable(now, superiorID) && !Marked(superiorID)
}
