// Package soapbody takes a SOAP envelope out of the wrappings that HTTP stacks put around it: gzip, and
// the MIME parts of MTOM or SOAP with Attachments.
package soapbody

import (
	"cmp"
	"compress/gzip"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"
)

// ErrTooLarge is wrapped by the error for a body that is past its limit.
var ErrTooLarge = errors.New("the body is too large")

const multipartRelated = "multipart/related"

// MayHoldXML tells whether a body with these headers is XML, or a MIME package whose root may be.
func MayHoldXML(h http.Header) bool {
	media, parameters, _ := mime.ParseMediaType(h.Get("Content-Type"))
	if media == multipartRelated {
		media = strings.ToLower(cmp.Or(parameters["type"], "text/xml"))
	}
	return strings.HasSuffix(media, "/xml") || strings.HasSuffix(media, "+xml")
}

// Read returns the document in an HTTP body, and the Content-Type that gives its charset. A body with no
// wrapping comes back as it is, and an empty one is empty whatever its headers say.
//
// Read takes at most limit bytes, both as sent and once decompressed. It stops at the end of the root
// part, so the attachments that follow do not count, and references to them stay as they are. With an
// error, it returns as much of the document as it has read.
func Read(body io.Reader, h http.Header, limit int) (document []byte, contentType string, err error) {
	contentType = h.Get("Content-Type")
	sent := &boundedReader{source: body, limit: limit}
	content, err := decompress(sent, h, limit)
	if media, parameters, _ := mime.ParseMediaType(contentType); err == nil && media == multipartRelated {
		content, contentType, err = rootPart(content, parameters["boundary"], parameters["start"])
	}
	if err == nil {
		document, err = io.ReadAll(content)
	}
	if sent.count == 0 && errors.Is(sent.err, io.EOF) {
		return nil, h.Get("Content-Type"), nil
	}
	return document, contentType, err
}

func decompress(body io.Reader, h http.Header, limit int) (io.Reader, error) {
	switch encoding := strings.ToLower(strings.Join(h.Values("Content-Encoding"), ", ")); encoding {
	case "", "identity":
		return body, nil
	case "gzip", "x-gzip":
		expanded, err := gzip.NewReader(body)
		if err != nil {
			return nil, fmt.Errorf("the body is not the gzip that its Content-Encoding says: %w", err)
		}
		return &boundedReader{source: expanded, limit: limit}, nil
	default:
		if _, err := io.ReadFull(body, make([]byte, 1)); errors.Is(err, io.EOF) {
			return body, nil
		}
		return nil, fmt.Errorf("the body is compressed as %.40q, and only gzip can be read", encoding)
	}
}

// rootPart returns the part whose Content-ID is start, or else the first.
func rootPart(body io.Reader, boundary, start string) (io.Reader, string, error) {
	parts := multipart.NewReader(body, boundary)
	for {
		part, err := parts.NextPart()
		if err != nil {
			return nil, "", fmt.Errorf("the root part %.100q of the multipart body was not found: %w", start, err)
		}
		if start != "" && strings.Trim(part.Header.Get("Content-ID"), "<> ") != strings.Trim(start, "<> ") {
			continue
		}
		contentType := part.Header.Get("Content-Type")
		if strings.EqualFold(part.Header.Get("Content-Transfer-Encoding"), "base64") {
			return base64.NewDecoder(base64.StdEncoding, part), contentType, nil
		}
		return part, contentType, nil
	}
}

// boundedReader fails, where io.LimitReader would end as if the body were whole.
type boundedReader struct {
	source       io.Reader
	count, limit int
	err          error
}

func (b *boundedReader) Read(p []byte) (int, error) {
	if b.err != nil {
		return 0, b.err
	}
	n, err := b.source.Read(p[:min(len(p), b.limit+1-b.count)])
	b.count += n
	b.err = err
	if b.count > b.limit {
		b.err = fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, b.limit)
		return n - 1, b.err
	}
	return n, err
}
