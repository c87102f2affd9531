package api

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/internal/textfile"
)

// readJSON reads a body that is one object. It refuses an unknown field, so that a misspelt list is never
// taken for no list.
func readJSON(r *http.Request, fields strictjson.Fields) error {
	data, err := readJSONText(r)
	if err != nil {
		return err
	}
	return strictjson.Decode(data, fields)
}

// readJSONText returns a JSON body as UTF-8.
func readJSONText(r *http.Request) ([]byte, error) {
	sent, err := readJSONBytes(r)
	if err != nil {
		return nil, err
	}
	return decodeJSON(r, sent)
}

// readJSONBytes returns a JSON body as it was sent.
//
// Clients give an empty body any media type, or none. Another site's page could send such a request too, but a
// browser then says where it is from.
func readJSONBytes(r *http.Request) ([]byte, error) {
	data, err := readBytes(r, maxBodyBytes)
	media := mediaType(r)
	isJSON := media == "application/json" || media == "text/json" || strings.HasSuffix(media, "+json")
	if err == nil && !isJSON && (len(data) > 0 || r.Header.Get("Origin") != "") {
		return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type must be application/json")
	}
	return data, err
}

// decodeJSON returns a body as UTF-8, with {} in place of null or nothing.
func decodeJSON(r *http.Request, sent []byte) ([]byte, error) {
	text, err := strictjson.Text(sent, textfile.Charset(r.Header.Get("Content-Type")))
	if _, wrongEncoding := errors.AsType[*textfile.Error](err); wrongEncoding {
		return nil, refuse(http.StatusBadRequest,
			"the body: %v: send UTF-8, or name the encoding, as in Content-Type: application/json; charset=iso-8859-1", err)
	} else if err != nil {
		return nil, refuse(http.StatusBadRequest, "the body: %v", err)
	}
	if strictjson.IsNull(bytes.TrimSpace(text)) {
		return []byte("{}"), nil
	}
	return text, nil
}

// readBody reads a body of one of some media types, none of which a web page can send to another origin unasked.
func readBody(r *http.Request, maxBytes int64, mediaTypes ...string) ([]byte, error) {
	if !slices.Contains(mediaTypes, mediaType(r)) {
		return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type must be %s", mediaTypes[0])
	}
	return readBytes(r, maxBytes)
}

func mediaType(r *http.Request) string {
	media, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(media))
}

func readBytes(r *http.Request, maxBytes int64) ([]byte, error) {
	tooLarge := func() error {
		return refuse(http.StatusRequestEntityTooLarge, "the body exceeds the limit of %d bytes", maxBytes)
	}
	if r.ContentLength > maxBytes {
		return nil, tooLarge()
	}
	data, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, maxBytes))
	if _, exceeded := errors.AsType[*http.MaxBytesError](err); exceeded {
		return nil, tooLarge()
	}
	if err != nil {
		return nil, errCutShort()
	}
	if bytes.HasPrefix(data, []byte(gzipMagic)) {
		return nil, refuse(http.StatusUnsupportedMediaType, "the body is in gzip: send it with no Content-Encoding")
	}
	return data, nil
}

// gzipMagic begins all that gzip writes.
const gzipMagic = "\x1f\x8b"

func errCutShort() *Problem { return refuse(http.StatusBadRequest, "the body was cut short") }
