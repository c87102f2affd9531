package console

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"regexp"

	"github.com/temporal-btp/btp/internal/gateway"
)

// maxBodyBytes holds a list of the most Inferiors that a transaction admits.
const maxBodyBytes = 4 << 20

// hidden stands where a secret was.
const hidden = "(hidden)"

// transactionSecret is the part of a transaction-identifier that gives the right to decide. It can turn
// up in any text that a peer wrote, so it is taken out of whole answers.
var transactionSecret = regexp.MustCompile(`(urn:btp:transaction:)[0-9a-f]{32}`)

// failure is an error that is fit to show.
type failure struct {
	status int
	Text   string `json:"error"`
}

func (f *failure) Error() string { return f.Text }

func refuse(status int, format string, args ...any) *failure {
	return &failure{status, fmt.Sprintf(format, args...)}
}

// answer serves what a function returns as JSON.
func answer[T any](c *console, serve func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		if value, err := serve(r); err != nil {
			c.fail(w, r, err)
		} else {
			writeJSON(w, http.StatusOK, value)
		}
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) {
	data, err := json.Marshal(value)
	if err != nil {
		http.Error(w, "the answer cannot be written as JSON: "+err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(transactionSecret.ReplaceAll(data, []byte("${1}"+hidden)), '\n'))
}

// fail keeps Temporal's own words, which may name hosts, for the log.
func (c *console) fail(w http.ResponseWriter, r *http.Request, err error) {
	f, known := errors.AsType[*failure](err)
	_, refused := errors.AsType[*gateway.RefusalError](err)
	switch {
	case known:
	case refused && r.Method == http.MethodPost:
		f = refuse(http.StatusConflict, "%v", err)
	case refused:
		f = refuse(http.StatusBadRequest, "%v", err)
	case errors.Is(err, gateway.ErrNotFound):
		f = refuse(http.StatusNotFound, "%v", gateway.ErrNotFound)
	case errors.Is(err, gateway.ErrTooLarge):
		f = refuse(http.StatusRequestEntityTooLarge, "%v", gateway.ErrTooLarge)
	case errors.Is(err, gateway.ErrPremature):
		f = refuse(http.StatusBadRequest, "%v", gateway.ErrPremature)
	case errors.Is(err, gateway.ErrBusy):
		f = refuse(http.StatusTooManyRequests, "%v; try again", gateway.ErrBusy)
	default:
		if r.Context().Err() == nil {
			c.Logger.Warn("a console request failed", "path", r.URL.Path, "error", err)
		}
		f = refuse(http.StatusServiceUnavailable, "the coordinator cannot reach Temporal or a worker")
		if r.Method == http.MethodPost {
			f.Text += "; the request may have been taken, and is safe to repeat"
		}
	}
	writeJSON(w, f.status, f)
}

// readJSON refuses an unknown field, so that a misspelt list is never taken for no list.
func readJSON[T any](r *http.Request) (body T, err error) {
	if media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); media != "application/json" {
		return body, refuse(http.StatusUnsupportedMediaType, "the body must be application/json")
	}
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&body); err == nil {
		if _, err = decoder.Token(); errors.Is(err, io.EOF) {
			return body, nil
		} else if err == nil {
			err = errors.New("more follows the first value")
		}
	}
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return body, refuse(http.StatusRequestEntityTooLarge, "the body exceeds the limit of %d bytes", maxBodyBytes)
	}
	return body, refuse(http.StatusBadRequest, "the body cannot be read: %.200v", err)
}
