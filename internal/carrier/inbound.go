package carrier

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/soapbody"
)

// ReadRequest returns the messages of a request, of which there is at least one. If it returns false
// it has answered already: with FAULT for a wrong BTP message, and else with a 4xx and a SOAP Fault.
func ReadRequest(w http.ResponseWriter, r *http.Request, maxBytes int64) ([]btpxml.Message, bool) {
	return ReadRequestAndForward(w, r, maxBytes, func(btpxml.Address, btpxml.Message) {})
}

// ReadRequestAndForward is ReadRequest, and also gives forward the FAULT for a wrong message that has a
// reply-address. Nothing else in the request is taken, so the FAULT goes on the response all the same.
func ReadRequestAndForward(
	w http.ResponseWriter, r *http.Request, maxBytes int64, forward func(to btpxml.Address, fault btpxml.Message),
) ([]btpxml.Message, bool) {
	body, documentType, refusal := readBody(w, r, maxBytes)
	if refusal != nil {
		WriteError(w, refusal.Code, refusal.Text)
		return nil, false
	}
	messages, err := btpxml.UnmarshalAsEndpoint(body, documentType)
	wrong, _ := errors.AsType[*btpxml.Error](err)
	switch {
	case wrong != nil && wrong.Fault != "":
		fault := btpxml.Message{Kind: btpxml.Fault, FaultType: wrong.Fault, FaultText: err.Error()}
		if wrong.ReplyAddress != nil {
			forward(*wrong.ReplyAddress, fault)
		}
		WriteMessages(w, []btpxml.Message{fault})
	case wrong != nil:
		writeXML(w, http.StatusBadRequest, wrong.SOAPFault())
	case len(messages) == 0:
		WriteError(w, http.StatusBadRequest, "the request is empty: it holds no BTP message")
	default:
		return messages, true
	}
	return nil, false
}

// readBody returns the document in a request, out of any gzip or MTOM, and its Content-Type.
func readBody(w http.ResponseWriter, r *http.Request, maxBytes int64) ([]byte, string, *StatusError) {
	switch coding := strings.ToLower(r.Header.Get("Content-Encoding")); {
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", http.MethodPost)
		return nil, "", &StatusError{Code: http.StatusMethodNotAllowed, Text: "BTP messages are sent with POST"}
	case !isXML(r.Header.Get("Content-Type")):
		return nil, "", &StatusError{Code: http.StatusUnsupportedMediaType, Text: "the Content-Type must be text/xml"}
	case !slices.Contains([]string{"", "identity", "gzip", "x-gzip"}, coding):
		return nil, "", &StatusError{Code: http.StatusUnsupportedMediaType, Text: "the only Content-Encoding that is supported is gzip"}
	case r.ContentLength > maxBytes:
		return nil, "", tooLarge(maxBytes)
	}
	body, documentType, err := soapbody.Read(http.MaxBytesReader(w, r.Body, maxBytes), r.Header, int(maxBytes))
	if limit, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, "", tooLarge(limit.Limit)
	}
	switch {
	case errors.Is(err, soapbody.ErrTooLarge):
		return nil, "", tooLarge(maxBytes)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, "", &StatusError{Code: http.StatusRequestTimeout, Text: "the request took too long to arrive"}
	case err != nil:
		return nil, "", &StatusError{Code: http.StatusBadRequest, Text: "the request was cut short, or is damaged: " + Printable(err.Error())}
	default:
		return body, documentType, nil
	}
}

func tooLarge(limit int64) *StatusError {
	return &StatusError{Code: http.StatusRequestEntityTooLarge, Text: fmt.Sprintf("the request is larger than the limit of %d bytes", limit)}
}

// isXML is false for all that a web page can send to another origin unasked: forms, plain text, and a
// body with no type.
func isXML(contentType string) bool {
	media, _, _ := strings.Cut(contentType, ";")
	switch strings.ToLower(strings.TrimSpace(media)) {
	case "text/xml", "application/xml", "application/soap+xml", "multipart/related":
		return true
	}
	return false
}

// WriteMessages answers 200 with the messages, or with no body if there are none.
func WriteMessages(w http.ResponseWriter, messages []btpxml.Message) {
	if len(messages) == 0 {
		w.WriteHeader(http.StatusOK)
		return
	}
	body, err := btpxml.Marshal(messages...)
	if err != nil {
		WriteError(w, http.StatusInternalServerError, "the response cannot be written: "+err.Error())
		return
	}
	writeXML(w, http.StatusOK, body)
}

// WriteError answers with a SOAP Fault. With 429 and 503 it tells the peer to try again.
func WriteError(w http.ResponseWriter, status int, text string) {
	temporary := status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
	if temporary {
		w.Header().Set("Retry-After", retryAfterSeconds)
	}
	// In SOAP a Client fault means that the same request will never work.
	writeXML(w, status, btpxml.MarshalSOAPFault(status/100 == 4 && !temporary, text))
}

func writeXML(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(body) // a peer that has gone repeats its request
}
