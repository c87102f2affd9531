package propagation

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
)

// replyKinds is all that a called service may say to the Superior through its caller.
var replyKinds = []btpxml.Kind{
	btpxml.ContextReply, btpxml.Enrol, btpxml.Prepared, btpxml.Cancelled, btpxml.Resign, btpxml.Confirmed, btpxml.Hazard,
}

// readReplies fails if there may be replies that it cannot read: their work would be left out unnoticed.
func readReplies(response *http.Response, soap bool) ([]btpxml.Message, error) {
	replies, err := ReadHeader(response.Header, ReplyHeader)
	if err != nil || len(replies) > 0 || !soap {
		return replies, err
	}
	if response.Header.Get("Content-Encoding") != "" {
		return nil, errors.New("the SOAP response is compressed; leave Accept-Encoding to net/http")
	}
	if !MayBeSOAP(response.Header) {
		return nil, nil
	}
	body, err := Peek(&response.Body)
	if err != nil {
		return nil, err
	}
	if len(body) > MaxEnvelopeBytes {
		return nil, fmt.Errorf("the SOAP response is longer than the limit of %d bytes", MaxEnvelopeBytes)
	}
	return ReadEnvelope(response.Header, body)
}

// ReadEnvelope returns the BTP messages in an application's XML. A document that has nothing to do
// with BTP has none, whatever else is wrong with it.
func ReadEnvelope(h http.Header, body []byte) ([]btpxml.Message, error) {
	messages, err := btpxml.Unmarshal(body, h.Get("Content-Type"))
	if errors.Is(err, btpxml.ErrNotBTP) || err != nil && !Mentions(body, btpxml.CoreNamespace) {
		return nil, nil
	}
	return messages, err
}

// Mentions tells whether a document holds an ASCII word. Without its zero bytes, UTF-16 spells it as UTF-8 does.
func Mentions(document []byte, word string) bool {
	return bytes.Contains(bytes.ReplaceAll(document, []byte{0}, nil), []byte(word))
}

// vet keeps what the called service has the right to say. The caller may be trusted with more, such as
// deciding, or naming a workflow as an address, and must not lend that trust.
func vet(replies []btpxml.Message, superiorID string) ([]btpxml.Message, error) {
	var kept []btpxml.Message
	for _, m := range replies {
		if m.Kind == btpxml.RelatedGroup {
			members, err := vet(m.Related, superiorID)
			if err != nil {
				return nil, err
			}
			if len(members) > 0 {
				kept = append(kept, btpxml.Group(members...))
			}
			continue
		}
		if m.SuperiorID != superiorID || !slices.Contains(replyKinds, m.Kind) {
			continue
		}
		// Answers come back to the caller, who has to hear of a refused ENROL.
		m.ReplyAddress, m.SenderAddress = nil, nil
		m.InferiorAddresses = slices.DeleteFunc(m.InferiorAddresses, func(a btpxml.Address) bool {
			return a.Binding != btpxml.BindingHTTP
		})
		if m.Kind == btpxml.Enrol && len(m.InferiorAddresses) == 0 {
			return nil, fmt.Errorf("ENROL has no %s address", btpxml.BindingHTTP)
		}
		kept = append(kept, m)
	}
	return kept, nil
}
