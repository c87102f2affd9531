package api

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// RepliesRequest hands in what a service answered in the one-shot form.
type RepliesRequest struct {
	// Values are those of the BTP-Reply header.
	Values []string `json:"values"`
}

// takeReplies passes a service's messages on with no more rights than the service has itself. It refuses
// values that say nothing, since a header that was lost on the way would otherwise pass for a reply.
func (s *server) takeReplies(a *action) error {
	var body RepliesRequest
	if err := readJSON(a.Request, strictjson.Fields{"values": strictjson.List(&body.Values, maxReplyValues, readReplyValue)}); err != nil {
		return err
	}
	record, err := s.Gateway.Observe(a.Context(), a.id)
	if err != nil {
		return err
	}
	// A node whose workflow ID was chosen by its starter has another identifier in its CONTEXT.
	messages, err := propagation.ReadReplies(body.Values, record.Node.Context(time.Now()).SuperiorID)
	if err != nil {
		return strictjson.In("values", err)
	}
	if len(messages) == 0 {
		return refuseField("values", "holds no reply of a service, so no work was added")
	}
	answers, err := s.Gateway.Exchange(a.Context(), gateway.Outside, messages...)
	if at := slices.IndexFunc(answers, func(m btpxml.Message) bool { return m.Kind == btpxml.Fault }); at >= 0 {
		return faultProblem(answers[at])
	}
	return err
}

func readReplyValue(into *string, value json.RawMessage) error {
	if err := strictjson.Value(into)(value); err != nil {
		return err
	}
	if strings.TrimSpace(*into) == "" {
		return errors.New("is empty: the response had no BTP-Reply header")
	}
	return nil
}
