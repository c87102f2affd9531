package carrier

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"unicode"
)

// StatusError is a response whose status is not 2xx.
type StatusError struct {
	Code int
	// Text is the response's SOAP faultstring, made printable, if it has one.
	Text string
	// Location is where a redirect points, made printable and without its query.
	Location string
}

// Error returns the status and the text.
func (e *StatusError) Error() string {
	status := strings.TrimSpace(fmt.Sprintf("HTTP %d %s", e.Code, http.StatusText(e.Code)))
	switch {
	case e.Text != "":
		return status + ": " + e.Text
	case e.Location != "":
		return status + " to " + e.Location + ": HTTP redirects are not followed"
	case e.Code/100 == 3:
		return status + ": HTTP redirects are not followed"
	}
	return status
}

func redirectError(response *http.Response, hidden Secrets) *StatusError {
	target, err := response.Location()
	if err != nil {
		return &StatusError{Code: response.StatusCode}
	}
	return &StatusError{Code: response.StatusCode, Location: shownLocation(target.String(), hidden)}
}

// shownLocation leaves out the parts of a redirect's target that may hold a secret.
func shownLocation(location string, hidden Secrets) string {
	target, err := url.Parse(location)
	if err != nil {
		return ""
	}
	shown := url.URL{Scheme: target.Scheme, Host: target.Host, Path: target.Path}
	return hidden.Hide(shown.String())
}

// Printable makes a peer's text one short line that is safe in a log or a terminal.
func Printable(text string) string {
	var line strings.Builder
	count := 0
	for word := range strings.FieldsSeq(text) {
		if count > 0 {
			line.WriteByte(' ')
			count++
		}
		for _, r := range word {
			if count++; count > maxTextRunes {
				return line.String() + "…"
			}
			if !unicode.IsPrint(r) {
				r = unicode.ReplacementChar
			}
			line.WriteRune(r)
		}
	}
	return line.String()
}

// failure is an error with a text that is safe to show.
type failure struct {
	text  string
	cause error
}

func (f *failure) Error() string { return f.text }
func (f *failure) Unwrap() error { return f.cause }

func describe(peer endpoint, hidden Secrets, err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	text := err.Error()
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		text = "timed out"
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		text = "the connection closed before the response was complete"
	}
	if _, clean := errors.AsType[*StatusError](err); !clean {
		text = hidden.Hide(text)
	}
	return &failure{peer.String() + ": " + text, err}
}
