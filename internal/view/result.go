package view

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	// maxResultBytes keeps a result, which is public and so never Packed, within a payload.
	maxResultBytes = 1500 << 10
	// escapedBytes is the most that one byte can take in JSON.
	escapedBytes = 6
	// fieldNameBytes is what JSON adds to an Inferior's texts, and again to its offer.
	fieldNameBytes = 32
)

// Result returns the result of a finished node. If not all Inferiors fit, the troubled ones do first.
func Result(now time.Time, n *protocol.Node) btp.Result {
	status := n.View()
	result := btp.Result{Outcome: status.Outcome, Reason: status.Reason, CancelledBy: status.CancelledBy}
	result.Inferiors = make([]btp.InferiorStatus, len(n.Inferiors))
	if status.MovedTo != "" {
		result.Reason = "it goes on at " + status.MovedTo
	}
	total := 0
	for at, r := range n.Inferiors {
		i := n.ViewOf(now, r)
		result.Inferiors[at] = btp.InferiorStatus{
			ID: i.ID, Name: i.Name, Status: i.Status, Trouble: i.Trouble, Reason: i.Reason, Offer: i.Offer,
			ErrorType: i.ErrorType, ErrorDetails: i.ErrorDetails,
		}
		total += sizeWithoutOffer(i)
	}
	for at := range result.Inferiors {
		i := &result.Inferiors[at]
		if size := fieldNameBytes + escapedBytes*len(i.Offer); i.Offer != nil && total+size <= maxResultBytes {
			total += size
		} else {
			i.Offer = nil
		}
	}
	if total > maxResultBytes {
		slices.SortStableFunc(result.Inferiors, func(a, b btp.InferiorStatus) int { return len(b.Trouble) - len(a.Trouble) })
	}
	for last := len(result.Inferiors) - 1; total > maxResultBytes; last-- {
		total -= sizeWithoutOffer(result.Inferiors[last])
		result.Inferiors = result.Inferiors[:last]
		result.Omitted++
	}
	return result
}

func sizeWithoutOffer(s btp.InferiorStatus) int {
	total := fieldNameBytes + len(s.Status) + 2*len(s.Trouble)
	if s.ErrorType != "" || s.ErrorDetails != nil {
		total += fieldNameBytes
	}
	for _, b := range []byte(s.ID + s.Name + s.Reason + s.ErrorType + string(s.ErrorDetails)) {
		if plain := b >= ' ' && b < 0x80 && b != '"' && b != '\\' && b != '<' && b != '>' && b != '&'; plain {
			total++
		} else {
			total += escapedBytes
		}
	}
	return total
}
