package propagation

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
)

// The HTTP headers. Each value is a bare message or related group, in standard base64.
const (
	ContextHeader = "BTP-Context"
	ReplyHeader   = "BTP-Reply"
)

// MaxEnvelopeBytes bounds an application's message that is held in memory to reach its SOAP Header.
const MaxEnvelopeBytes = 8 << 20

// WriteHeader replaces the values of an HTTP header with the messages.
func WriteHeader(h http.Header, name string, messages ...btpxml.Message) error {
	values := make([]string, len(messages))
	for i, m := range messages {
		text, err := btpxml.MarshalMessage(m)
		if err != nil {
			return fmt.Errorf("writing the %s header: %w", name, err)
		}
		values[i] = base64.StdEncoding.EncodeToString(text)
	}
	h[http.CanonicalHeaderKey(name)] = values
	return nil
}

// ReadHeader returns the messages in an HTTP header, whose values a proxy may have joined with commas.
func ReadHeader(h http.Header, name string) ([]btpxml.Message, error) {
	var all []btpxml.Message
	for value := range strings.SplitSeq(strings.Join(h.Values(name), ","), ",") {
		text, err := base64.StdEncoding.DecodeString(strings.TrimSpace(value))
		if err != nil {
			return nil, fmt.Errorf("the %s header is not base64: %w", name, err)
		}
		messages, err := btpxml.Unmarshal(text, "")
		if err != nil {
			return nil, fmt.Errorf("the %s header: %w", name, err)
		}
		all = append(all, messages...)
	}
	return all, nil
}

// MayBeSOAP tells whether a body with these headers could be a SOAP 1.1 envelope that can be read as it is.
func MayBeSOAP(h http.Header) bool {
	media, _, _ := mime.ParseMediaType(h.Get("Content-Type"))
	return (media == "text/xml" || media == "application/xml") && h.Get("Content-Encoding") == ""
}

// AddToEnvelope returns body with the messages in its SOAP Header, and corrects the charset in h. It
// returns false, and changes nothing, if body is not a SOAP 1.1 envelope.
func AddToEnvelope(h http.Header, body []byte, messages ...btpxml.Message) ([]byte, bool) {
	if !MayBeSOAP(h) || len(body) > MaxEnvelopeBytes {
		return nil, false
	}
	joined, err := btpxml.AddToHeader(body, h.Get("Content-Type"), messages...)
	if err != nil {
		return nil, false
	}
	media, parameters, _ := mime.ParseMediaType(h.Get("Content-Type"))
	if parameters == nil {
		parameters = map[string]string{}
	}
	parameters["charset"] = "utf-8"
	h.Set("Content-Type", mime.FormatMediaType(media, parameters))
	h.Del("Content-Length")
	return joined, true
}

// Peek returns the start of a body, and leaves all of it to be read again. The start is longer than
// MaxEnvelopeBytes only if it may not be the whole.
func Peek(body *io.ReadCloser) ([]byte, error) {
	start, err := io.ReadAll(io.LimitReader(*body, MaxEnvelopeBytes+1))
	*body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(start), *body), *body}
	return start, err
}
