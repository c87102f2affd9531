package participant

import (
	"cmp"
	"net/http"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
)

// heldResponse keeps a response back until the replies that ride on it are known.
type heldResponse struct {
	http.ResponseWriter
	soap    bool
	replies func(failed bool) []btpxml.Message

	status   int
	body     []byte
	released bool
}

func (h *heldResponse) WriteHeader(status int) {
	if h.released || status < http.StatusOK {
		h.ResponseWriter.WriteHeader(status)
	} else if h.status == 0 {
		h.status = status
	}
}

func (h *heldResponse) Write(data []byte) (int, error) {
	h.status = cmp.Or(h.status, http.StatusOK)
	if len(h.body)+len(data) > propagation.MaxEnvelopeBytes {
		h.release(false)
	}
	if h.released {
		return h.ResponseWriter.Write(data)
	}
	h.body = append(h.body, data...)
	return len(data), nil
}

// Flush sends the replies. No more work can join with Join.
func (h *heldResponse) Flush() {
	h.release(false)
	_ = http.NewResponseController(h.ResponseWriter).Flush() // http.Flusher has no way to fail
}

// Unwrap serves http.ResponseController.
func (h *heldResponse) Unwrap() http.ResponseWriter { return h.ResponseWriter }

// release sends what is held. The replies go in the HTTP header unless that is a whole SOAP envelope.
func (h *heldResponse) release(whole bool) {
	if h.released {
		return
	}
	h.released = true
	h.status = cmp.Or(h.status, http.StatusOK)
	replies := h.replies(h.status >= http.StatusBadRequest)
	var envelope []byte
	var joined bool
	if h.soap && whole {
		envelope, joined = propagation.AddToEnvelope(h.Header(), h.body, replies...)
	}
	if joined && len(envelope) <= propagation.MaxEnvelopeBytes {
		h.Header().Del(propagation.ReplyHeader)
	} else {
		h.addHeader(replies)
	}
	if joined {
		h.body = envelope
	}
	h.ResponseWriter.WriteHeader(h.status)
	if len(h.body) > 0 {
		_, _ = h.ResponseWriter.Write(h.body) // a caller that has gone repudiates the call
	}
	h.body = nil
}

// addHeader aborts a response that cannot carry its replies, since it must not pass for success.
func (h *heldResponse) addHeader(replies []btpxml.Message) {
	if propagation.WriteHeader(h.Header(), propagation.ReplyHeader, replies...) != nil {
		panic(http.ErrAbortHandler)
	}
}
