package api

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"

	"github.com/temporal-btp/btp/internal/strictjson"
)

// readBody refuses every media type that a web page can send to another origin unasked.
func readBody(r *http.Request, maxBytes int64, mediaTypes ...string) ([]byte, error) {
	if media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); !slices.Contains(mediaTypes, media) {
		return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type must be %s", mediaTypes[0])
	}
	tooLarge := refuse(http.StatusRequestEntityTooLarge, "the body exceeds the limit of %d bytes", maxBytes)
	if r.ContentLength > maxBytes {
		return nil, tooLarge
	}
	data, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, maxBytes))
	if _, exceeded := errors.AsType[*http.MaxBytesError](err); exceeded {
		return nil, tooLarge
	}
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "the body was cut short")
	}
	return data, nil
}

// readJSON reads a body that is one object. It refuses an unknown field, so that a misspelt list is never
// taken for no list.
func readJSON(r *http.Request, fields strictjson.Fields) error {
	data, err := readBody(r, maxBodyBytes, "application/json")
	if err != nil {
		return err
	}
	return strictjson.Decode(data, fields)
}
