package carrier

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/soapbody"
)

var errResponseTooLong = fmt.Errorf("the response is longer than the limit of %d bytes", MaxResponseBytes)

func (h *HTTP) exchange(s *session, request *http.Request, from *bodyReader, hidden Secrets) ([]btpxml.Message, error) {
	response, err := s.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode/100 == 3 {
		return nil, redirectError(response, hidden)
	}
	if response.StatusCode/100 != 2 {
		return nil, &StatusError{Code: response.StatusCode, Text: hidden.Hide(faultString(response))}
	}
	if response.ContentLength > MaxResponseBytes {
		return nil, errResponseTooLong
	}

	from.body = response.Body
	var body bytes.Buffer
	ordinary := min(ordinaryResponseBytes+2*request.ContentLength, MaxResponseBytes)
	more, err := fill(&body, from, ordinary)
	if more {
		if err := h.large.admit(request.Context(), from); err != nil {
			return nil, err
		}
		defer h.large.leave(from)
		if more, err = fill(&body, from, MaxResponseBytes); more {
			return nil, errResponseTooLong
		}
	}
	if err != nil {
		return nil, err
	}
	return h.readAnswers(request.Context(), from, body.Bytes(), response.Header)
}

// fill reads until the end, or until body holds more than limit.
func fill(body *bytes.Buffer, from io.Reader, limit int64) (more bool, err error) {
	_, err = body.ReadFrom(io.LimitReader(from, limit+1-int64(body.Len())))
	return int64(body.Len()) > limit, err
}

// unwrap takes a response out of any gzip or MTOM. One that grows large by it waits its turn as any other does.
func (h *HTTP) unwrap(ctx context.Context, from *bodyReader, body []byte, header http.Header) ([]byte, string, error) {
	document, contentType, err := soapbody.Read(bytes.NewReader(body), header, max(len(body), ordinaryResponseBytes))
	if !errors.Is(err, soapbody.ErrTooLarge) {
		return document, contentType, err
	}
	if err := h.large.admit(ctx, from); err != nil {
		return nil, "", err
	}
	defer h.large.leave(from)
	return soapbody.Read(bytes.NewReader(body), header, MaxResponseBytes)
}

func (h *HTTP) readAnswers(ctx context.Context, from *bodyReader, body []byte, header http.Header) ([]btpxml.Message, error) {
	document, contentType, err := h.unwrap(ctx, from, body, header)
	if err != nil {
		return nil, fmt.Errorf("the response cannot be read: %w", err)
	}
	answers, err := btpxml.UnmarshalAsEndpoint(document, contentType)
	if err != nil {
		return nil, fmt.Errorf("the response is not valid BTP: %w", err)
	}
	if err := h.peers.dropForbidden(answers); err != nil {
		return nil, fmt.Errorf("the response is refused: %w", err)
	}
	return answers, nil
}

// faultString returns the reason in a SOAP Fault. Any other body is not quoted: it may be a page that
// whoever supplied the address is not meant to read.
func faultString(response *http.Response) string {
	// Reading to the end lets the connection be used again. What is cut short does not decode.
	body, _, _ := soapbody.Read(response.Body, response.Header, maxFaultBytes)
	decoder := xml.NewDecoder(bytes.NewReader(body))
	decoder.CharsetReader = func(name string, input io.Reader) (io.Reader, error) {
		encoding, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		return encoding.NewDecoder().Reader(input), nil
	}
	var envelope struct {
		Text string `xml:"Body>Fault>faultstring"`
	}
	if decoder.Decode(&envelope) != nil {
		return ""
	}
	return envelope.Text
}
