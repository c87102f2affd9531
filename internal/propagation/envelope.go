package propagation

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"net/http"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/soapbody"
)

// MaxEnvelopeBytes bounds an application's message that is held in memory to reach its SOAP Header.
const MaxEnvelopeBytes = 8 << 20

// isPlainXML tells whether a body with these headers could be a SOAP 1.1 envelope that can be edited as it is.
func isPlainXML(h http.Header) bool {
	media, _, _ := mime.ParseMediaType(h.Get("Content-Type"))
	return (media == "text/xml" || media == "application/xml") && h.Get("Content-Encoding") == ""
}

// AddToEnvelope returns body with the messages in its SOAP Header, and corrects the charset in h. It
// returns false, and changes nothing, if body is not a SOAP 1.1 envelope.
func AddToEnvelope(h http.Header, body []byte, messages ...btpxml.Message) ([]byte, bool) {
	if !isPlainXML(h) || len(body) > MaxEnvelopeBytes {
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

// PeekDocument is soapbody.Read up to MaxEnvelopeBytes, but leaves all of the body to be read again as it
// was sent.
func PeekDocument(body *io.ReadCloser, h http.Header) (document []byte, contentType string, err error) {
	var start bytes.Buffer
	document, contentType, err = soapbody.Read(io.TeeReader(*body, &start), h, MaxEnvelopeBytes)
	*body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(&start, *body), *body}
	return document, contentType, err
}

// ReadEnvelope returns the BTP messages in an application's XML. A document that has nothing to do
// with BTP has none, whatever else is wrong with it.
func ReadEnvelope(document []byte, contentType string) ([]btpxml.Message, error) {
	messages, err := btpxml.Unmarshal(document, contentType)
	if errors.Is(err, btpxml.ErrNotBTP) || err != nil && !Mentions(document, btpxml.CoreNamespace) {
		return nil, nil
	}
	return messages, err
}

// Mentions tells whether a document holds an ASCII word. Without its zero bytes, UTF-16 spells it as UTF-8 does.
func Mentions(document []byte, word string) bool {
	return bytes.Contains(bytes.ReplaceAll(document, []byte{0}, nil), []byte(word))
}
