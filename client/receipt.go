package client

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// An HTTP 200 may come from a gateway or a cache, and not from the coordinator. So a response counts only
// if it answers for the transaction that was asked about. Otherwise the request is repeated.

var errNoAnswer = errors.New("the response holds no BTP message: a gateway may have answered in the coordinator's place")

// receiptRequest returns a request to send after a service's replies, which get no answer of their own.
func receiptRequest(messages []btpxml.Message) (request btpxml.Message, needed bool) {
	final := last(messages)
	return btpxml.Message{Kind: btpxml.RequestStatus, TargetID: protocol.Target(final)}, protocol.Sender(final) == protocol.FromInferior
}

// checkAnswers returns an error unless the replies can be those to the requests.
func checkAnswers(requests, replies []btpxml.Message) error {
	if len(replies) == 0 {
		return errNoAnswer
	}
	for _, reply := range replies {
		about := cmp.Or(reply.TransactionID, reply.ResponderID, reply.SuperiorID)
		asked := func(request btpxml.Message) bool {
			return protocol.Sender(request) == protocol.FromInitiator ||
				identifier.Locate(cmp.Or(request.TransactionID, request.TargetID)) == identifier.Locate(about)
		}
		if about != "" && !slices.ContainsFunc(requests, asked) {
			return fmt.Errorf("the response holds %s for another transaction: a cache may have repeated an old one", reply.Kind.Name())
		}
	}
	return nil
}
