// Package extension reads the qualifiers of our own that tell a Terminator why. The core writes them, and package
// btp, which the core imports, makes errors of them.
package extension

import (
	"fmt"

	"github.com/temporal-btp/btp/btpxml"
)

// The names, which are in btpxml.ExtensionNamespace.
const (
	// ReasonName goes on CANCELLED, on TRANSACTION_CANCELLED and in a status-item.
	ReasonName = "reason"
	// RequestTakenName goes on a FAULT/redirect.
	RequestTakenName = "request-taken"
)

// maxReasonRunes is more than the core writes, and bounds what a peer does.
const maxReasonRunes = 400

// ReasonIn returns the text of a reason, or "".
func ReasonIn(qs btpxml.Qualifiers) string {
	q, _ := qs.Find(btpxml.ExtensionNamespace, ReasonName)
	return fmt.Sprintf("%.*s", maxReasonRunes, q.Text())
}

// RequestWasTaken tells whether a FAULT/redirect answers a request that stands at the new place.
func RequestWasTaken(fault btpxml.Message) bool {
	_, taken := fault.Qualifiers.Find(btpxml.ExtensionNamespace, RequestTakenName)
	return taken
}
