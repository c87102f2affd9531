package participant

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
)

// heldResponse keeps a response back until the replies that ride on it are known.
type heldResponse struct {
	http.ResponseWriter
	ctx       context.Context
	soap      bool
	collector *replyCollector
	call      *propagation.ServedCall

	status   int
	body     []byte
	released bool
	// failure is set if the handler's response was replaced, because it could not carry its replies.
	failure error
}

func (h *heldResponse) WriteHeader(status int) {
	switch {
	case h.failure != nil:
	case h.released, status < http.StatusOK && status != http.StatusSwitchingProtocols:
		h.ResponseWriter.WriteHeader(status)
	case h.status == 0:
		h.status = status
	}
	if h.status == http.StatusSwitchingProtocols {
		h.release(false)
	}
}

func (h *heldResponse) Write(data []byte) (int, error) {
	h.status = cmp.Or(h.status, http.StatusOK)
	if len(h.body)+len(data) > propagation.MaxEnvelopeBytes {
		h.release(false)
	}
	switch {
	case h.failure != nil:
		return 0, h.failure
	case h.released:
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

// Hijack takes the connection over. Unless the response has begun, nothing is left for the replies to
// ride on, so they go to the Superior first. No more work can join with Join.
func (h *heldResponse) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if h.status != 0 {
		h.Flush()
	}
	if h.failure != nil {
		return nil, nil, h.failure
	}
	if !h.released {
		if err := h.collector.sendDirectly(h.ctx); err != nil {
			return nil, nil, fmt.Errorf("participant: the connection cannot be hijacked: %w", err)
		}
		// The Superior may now rely on the work, so it must not be withdrawn whatever happens next.
		h.collector.keepWork()
	}
	conn, buffers, err := http.NewResponseController(h.ResponseWriter).Hijack()
	h.released = h.released || err == nil
	return conn, buffers, err
}

// Unwrap serves http.ResponseController.
func (h *heldResponse) Unwrap() http.ResponseWriter { return h.ResponseWriter }

// release sends what is held. whole says that the handler has returned.
func (h *heldResponse) release(whole bool) {
	if h.released {
		return
	}
	h.released = true
	h.status = cmp.Or(h.status, http.StatusOK)
	var replies []btpxml.Message
	if h.status >= http.StatusBadRequest {
		replies = h.call.WithFailureReport(h.collector.closeFailed(h.ctx))
	} else {
		replies = h.call.WithReport(h.collector.close())
	}
	if err := h.attach(replies, whole); err != nil {
		h.replaceWithFailure(err)
		return
	}
	h.ResponseWriter.WriteHeader(h.status)
	if len(h.body) > 0 {
		_, _ = h.ResponseWriter.Write(h.body) // a caller that has gone repudiates the call
	}
	h.body = nil
}

// attach puts the replies in the HTTP header, unless the body is a whole SOAP envelope.
func (h *heldResponse) attach(replies []btpxml.Message, whole bool) error {
	// A cache would give another call this one's replies, and that call's work would never be done.
	h.Header().Set("Cache-Control", "no-store")
	if h.soap && whole {
		if envelope, joined := propagation.AddToEnvelope(h.Header(), h.body, replies...); joined {
			h.body = envelope
			if len(envelope) <= propagation.MaxEnvelopeBytes {
				h.Header().Del(propagation.ReplyHeader)
				return nil
			}
		}
	}
	return h.call.WriteHeader(h.Header(), replies)
}

// replaceWithFailure answers in place of a response that cannot carry its replies, since that must not
// pass for success.
func (h *heldResponse) replaceWithFailure(cause error) {
	h.failure = fmt.Errorf("participant: %w", cause)
	h.body = nil
	h.Header().Del("Content-Encoding")
	h.setFailureHeader()
	http.Error(h.ResponseWriter, h.failure.Error(), http.StatusInternalServerError)
}

// setFailureHeader withdraws the work, and says so in the HTTP header. If that is too much to say, it
// only repudiates the CONTEXT.
func (h *heldResponse) setFailureHeader() {
	if h.attach(h.call.WithFailureReport(h.collector.closeFailed(h.ctx)), false) == nil {
		return
	}
	if h.attach([]btpxml.Message{propagation.Reply(h.collector.context, btpxml.Repudiated)}, false) != nil {
		panic(http.ErrAbortHandler)
	}
}
