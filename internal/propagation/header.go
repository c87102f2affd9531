package propagation

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/temporal-btp/btp/btpxml"
)

// The HTTP headers.
const (
	// ContextHeader and ReplyHeader hold XML in standard base64, in values that are joined by commas.
	ContextHeader = "BTP-Context"
	ReplyHeader   = "BTP-Reply"
	// CallHeader identifies one call. It also says that the caller can read a compact ReplyHeader.
	CallHeader = "BTP-Call"
	// KeyHeader lets a service recognise a repeated call.
	KeyHeader = "Idempotency-Key"
)

const (
	// compactPrefix marks a value that is compressed. No base64 has a colon.
	compactPrefix = "deflate:"
	// maxUncompressedBytes spares the usual reply, of one piece of work, the cost of compression. In
	// base64 it leaves about 1.5 KiB of nginx's default buffer to the other headers.
	maxUncompressedBytes = 1800
	// MaxCompactBytes bounds a compact value. It holds some thousands of pieces of work, and is well
	// within the 10 MiB of headers that net/http reads.
	MaxCompactBytes = 256 << 10
	// maxHeaderXMLBytes bounds all the XML in one header, once it is decoded.
	maxHeaderXMLBytes = 8 << 20
)

// compressors are reused, since each takes about a megabyte.
var compressors = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.DefaultCompression) // only a bad level fails
	return w
}}

// WriteHeader replaces an HTTP header with the messages, in the form that every caller reads.
func WriteHeader(h http.Header, name string, messages ...btpxml.Message) error {
	values := make([]string, len(messages))
	for i, m := range messages {
		text, err := btpxml.MarshalMessage(m)
		if err != nil {
			return fmt.Errorf("writing the %s header: %w", name, err)
		}
		values[i] = base64.StdEncoding.EncodeToString(text)
	}
	h.Set(name, strings.Join(values, ","))
	return nil
}

// writeCompactReply replaces the ReplyHeader with one document, so that a gateway cannot drop a part of
// it unnoticed.
func writeCompactReply(h http.Header, messages []btpxml.Message) error {
	document := []byte(`<messages xmlns="` + btpxml.CoreNamespace + `">`)
	for _, m := range messages {
		text, err := btpxml.MarshalMessage(m)
		if err != nil {
			return fmt.Errorf("writing the %s header: %w", ReplyHeader, err)
		}
		document = append(document, text...)
	}
	document = append(document, `</messages>`...)
	if len(document) <= maxUncompressedBytes {
		h.Set(ReplyHeader, base64.StdEncoding.EncodeToString(document))
		return nil
	}
	value := compactPrefix + base64.StdEncoding.EncodeToString(compress(document))
	if len(value) > MaxCompactBytes || len(document) > maxHeaderXMLBytes {
		return fmt.Errorf("the %s header would exceed its limit of %d bytes, or %d before compression; "+
			"join less work in one request, or use Enrol", ReplyHeader, MaxCompactBytes, maxHeaderXMLBytes)
	}
	h.Set(ReplyHeader, value)
	return nil
}

func compress(document []byte) []byte {
	var compressed bytes.Buffer
	w := compressors.Get().(*flate.Writer)
	defer compressors.Put(w)
	w.Reset(&compressed)
	_, _ = w.Write(document) // a bytes.Buffer does not fail
	_ = w.Close()
	return compressed.Bytes()
}

// ReadHeader returns the messages in an HTTP header.
func ReadHeader(h http.Header, name string) ([]btpxml.Message, error) {
	return readValues(name, h.Values(name))
}

func readValues(name string, values []string) ([]btpxml.Message, error) {
	var all []btpxml.Message
	room := maxHeaderXMLBytes
	for value := range strings.SplitSeq(strings.Join(values, ","), ",") {
		text, err := decodeValue(strings.TrimSpace(value), room)
		if err != nil {
			return nil, fmt.Errorf("the %s header %w", name, err)
		}
		room -= len(text)
		messages, err := btpxml.Unmarshal(text, "")
		if err != nil {
			return nil, fmt.Errorf("the %s header: %w", name, err)
		}
		all = append(all, messages...)
	}
	return all, nil
}

// decodeValue's error continues a sentence whose subject is the header.
func decodeValue(value string, room int) ([]byte, error) {
	encoded, compact := strings.CutPrefix(value, compactPrefix)
	if compact && len(value) > MaxCompactBytes {
		return nil, fmt.Errorf("is longer than the limit of %d bytes", MaxCompactBytes)
	}
	text, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return nil, fmt.Errorf("is not base64: %w", err)
	}
	if compact {
		text, err = io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(text)), int64(room)+1))
		if err != nil {
			return nil, fmt.Errorf("does not decompress: %w", err)
		}
	}
	if len(text) > room {
		return nil, fmt.Errorf("holds more than the limit of %d bytes of XML", maxHeaderXMLBytes)
	}
	return text, nil
}
