package propagation

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/soapbody"
)

var replyKinds = []btpxml.Kind{
	btpxml.ContextReply, btpxml.Enrol, btpxml.Prepared, btpxml.Cancelled, btpxml.Resign, btpxml.Confirmed, btpxml.Hazard,
}

// serviceReply is what one response says in BTP.
type serviceReply struct {
	// messages are for the Superior.
	messages []btpxml.Message
	// reports are for the caller: see ServedCall.
	reports []protocol.CallReport
}

// ReadReplies returns the messages for a Superior that are in the values of a BTP-Reply header, in any
// form. An error means that the call may have done work which cannot be counted, so it has failed.
func ReadReplies(values []string, superiorID string) ([]btpxml.Message, error) {
	messages, err := readValues(ReplyHeader, values)
	if err != nil {
		return nil, err
	}
	reply, err := checkReply(messages, superiorID)
	return reply.messages, err
}

// readReply is ReadReplies for a whole response, which answers in its envelope if the request was SOAP.
func readReply(response *http.Response, soap bool, superiorID string) (serviceReply, error) {
	messages, err := ReadHeader(response.Header, ReplyHeader)
	if err == nil && len(messages) == 0 && soap && soapbody.MayHoldXML(response.Header) {
		messages, err = readResponseEnvelope(response)
	}
	if err != nil {
		return serviceReply{}, err
	}
	return checkReply(messages, superiorID)
}

func readResponseEnvelope(response *http.Response) ([]btpxml.Message, error) {
	document, contentType, err := PeekDocument(&response.Body, response.Header)
	if err != nil {
		return nil, fmt.Errorf("reading the SOAP response: %w", err)
	}
	return ReadEnvelope(document, contentType)
}

// checkReply keeps what the called service has the right to say. The caller may be trusted with more,
// such as deciding, or naming a workflow as an address, and must not lend that trust.
func checkReply(messages []btpxml.Message, superiorID string) (serviceReply, error) {
	var reply serviceReply
	for _, m := range messages {
		var kept []btpxml.Message
		for _, member := range m.Members() {
			admitted, err := reply.admit(member, superiorID)
			if err != nil {
				return serviceReply{}, err
			}
			kept = append(kept, admitted...)
		}
		if m.Kind == btpxml.RelatedGroup && len(kept) > 0 {
			kept = []btpxml.Message{btpxml.Group(kept...)}
		}
		reply.messages = append(reply.messages, kept...)
	}
	aboutInferior := func(m btpxml.Message) bool { return m.Kind != btpxml.ContextReply }
	if reply.completes(btpxml.Related) && !slices.ContainsFunc(members(reply.messages), aboutInferior) {
		return serviceReply{}, errors.New("the reply is incomplete: CONTEXT_REPLY/related came with no related message")
	}
	return reply, nil
}

// admit returns what is passed on of one message.
func (r *serviceReply) admit(m btpxml.Message, superiorID string) ([]btpxml.Message, error) {
	switch {
	case !IsReply(m):
		return nil, nil
	case m.SuperiorID != superiorID:
		return nil, fmt.Errorf("%s is for another transaction, so the response may have come from a cache", m.Kind.Name())
	case m.Completion == btpxml.Incomplete:
		return nil, errors.New("the service says that its reply is incomplete")
	}
	if report, found := protocol.CallReportIn(m); found {
		if report.Failure != "" {
			// Only the caller can repeat the call, so the service's own failures are final.
			return protocol.CallReport{Failure: report.Failure, Disowned: report.Disowned}.Messages(superiorID), nil
		}
		r.reports = append(r.reports, report)
		return nil, nil
	}
	m, err := WithoutTrust(m)
	return []btpxml.Message{m}, err
}

// IsReply tells whether a called service may say a message to the Superior through its caller.
func IsReply(m btpxml.Message) bool { return slices.Contains(replyKinds, m.Kind) }

// WithoutTrust removes the addresses that a service must not give through its caller: those that only a
// trusted sender may name, and reply-addresses, since the caller has to hear of a refused ENROL.
func WithoutTrust(m btpxml.Message) (btpxml.Message, error) {
	m.ReplyAddress = nil
	m.SenderAddress = nil
	m.InferiorAddresses = slices.DeleteFunc(slices.Clone(m.InferiorAddresses), func(a btpxml.Address) bool {
		return a.Binding != btpxml.BindingHTTP
	})
	if m.Kind == btpxml.Enrol && len(m.InferiorAddresses) == 0 {
		return btpxml.Message{}, fmt.Errorf("ENROL has no %s address", btpxml.BindingHTTP)
	}
	return m, nil
}

func (r *serviceReply) empty() bool { return len(r.messages) == 0 && len(r.reports) == 0 }

func (r *serviceReply) completes(completion btpxml.Completion) bool {
	return slices.ContainsFunc(members(r.messages), func(m btpxml.Message) bool { return m.Completion == completion })
}

// answers checks that the reply is to one call, if it says, and tells whether it proves that the call's
// key was honoured.
func (r *serviceReply) answers(callID string) (honoured bool, err error) {
	var toThis, toOther bool
	honoured = true
	for _, report := range r.reports {
		if report.Key == callID {
			toThis = true
			honoured = honoured && report.Honoured
		} else if report.Key != "" {
			toOther = true
		}
	}
	// A service that relays a SOAP envelope has the reply to its own call in it too.
	if toOther && !toThis {
		return false, errors.New("the reply is to another call, so the response may have come from a cache")
	}
	return toThis && honoured, nil
}

// work returns the inferior-identifiers that the reply names.
func (r *serviceReply) work() []string {
	work := enrolledIn(r.messages)
	for _, report := range r.reports {
		work = append(work, report.Work...)
	}
	return work
}

func enrolledIn(messages []btpxml.Message) []string {
	var ids []string
	for _, m := range members(messages) {
		if m.Kind == btpxml.Enrol {
			ids = append(ids, m.InferiorID)
		}
	}
	return ids
}

func members(messages []btpxml.Message) []btpxml.Message {
	var all []btpxml.Message
	for _, m := range messages {
		all = append(all, m.Members()...)
	}
	return all
}
