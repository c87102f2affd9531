package carrier

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/temporal-btp/btp/btpxml"
)

func respond(status int, contentType, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType)
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

func endless(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		chunk := bytes.Repeat([]byte("<a>"), 1<<12)
		for err := error(nil); err == nil; {
			_, err = w.Write(chunk)
		}
	}
}

// raw answers with bytes that need not be HTTP.
func raw(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			fmt.Fprint(conn, text)
			_ = conn.Close()
		}
	}
}

func TestBadResponsesGiveShortCleanErrors(t *testing.T) {
	const token, query = "s3cret-token", "key=s3cret-key"
	fault := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { WriteError(w, 500, text) }
	}
	for name, c := range map[string]struct {
		handler http.HandlerFunc
		want    string
		status  int
	}{
		"401":          {respond(401, "text/html", "<p>s3cret page</p>"), "HTTP 401 Unauthorized", 401},
		"fault":        {fault("no\n rooms\u202e"), "HTTP 500 Internal Server Error: no rooms\ufffd", 500},
		"long fault":   {fault(strings.Repeat("é", 5000)), "éé…", 500},
		"echoed":       {fault("bad " + token + " for " + query), "bad [hidden] for [hidden]", 500},
		"endless 503":  {endless(503), "HTTP 503", 503},
		"endless 200":  {endless(200), "longer than the limit", 0},
		"garbage":      {respond(200, "text/xml", "\x1b[2J\xff"), "not valid BTP", 0},
		"a web page":   {respond(200, "text/html", "<html/>"), "not valid BTP", 0},
		"not HTTP":     {raw("POST /?" + query + " \x1b[2J\r\n\r\n"), "malformed HTTP", 0},
		"hangs up":     {raw(""), "connection closed", 0},
		"cut short":    {raw("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n"), "connection closed", 0},
		"huge length":  {raw("HTTP/1.1 200 OK\r\nContent-Length: 999999999\r\n\r\n"), "longer than the limit", 0},
		"huge headers": {raw("HTTP/1.1 200 OK\r\nX: " + strings.Repeat("x", 2*maxHeaderBytes)), "headers exceeded", 0},
	} {
		options := HTTPOptions{Credentials: map[string]string{"127.0.0.1": "Bearer " + token}}
		_, err := carry(t, options, serve(t, c.handler)+"/?"+query)
		if wantError(t, name, err, c.want); err == nil {
			continue
		}
		text := err.Error()
		if strings.Contains(text, "s3cret") || utf8.RuneCountInString(text) > maxTextRunes+60 ||
			strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
			t.Errorf("%s: the error is not fit to show: %q", name, text)
		}
		if status, ok := errors.AsType[*StatusError](err); ok != (c.status != 0) || ok && status.Code != c.status {
			t.Errorf("%s: got status %v, want %d", name, status, c.status)
		}
	}
}

func TestEmptyResponses(t *testing.T) {
	for _, status := range []int{200, 202, 204} {
		if got, err := carry(t, HTTPOptions{}, serve(t, respond(status, "", ""))); got != nil || err != nil {
			t.Errorf("%d: got %v, %v", status, got, err)
		}
	}
}

func TestResponseEncodings(t *testing.T) {
	document, err := btpxml.Marshal(prepared...)
	if err != nil {
		t.Fatal(err)
	}
	if _, rest, declared := bytes.Cut(document, []byte("?>")); declared {
		document = rest
	}
	for _, c := range []struct {
		contentType, declaration string
		encoding                 encoding.Encoding
	}{
		{"text/xml", "", utf.UTF16(utf.LittleEndian, utf.UseBOM)},
		{"text/xml; charset=utf-16", "", utf.UTF16(utf.BigEndian, utf.UseBOM)},
		{"text/xml; charset=ISO-8859-1", "", charmap.ISO8859_1},
		{"text/xml", `<?xml version="1.0" encoding="windows-1252"?>`, charmap.Windows1252},
	} {
		body, err := c.encoding.NewEncoder().String(c.declaration + string(document))
		if err != nil {
			t.Fatal(err)
		}
		got, err := carry(t, HTTPOptions{}, serve(t, respond(200, c.contentType, body)))
		if !reflect.DeepEqual(got, prepared) {
			t.Errorf("%v: got %v, %v", c, got, err)
		}
	}
}

func TestLargeResponsesTakeTurnsAndHoldUpNoOthers(t *testing.T) {
	statuses := btpxml.Message{Kind: btpxml.InferiorStatuses, ResponderID: "urn:s"}
	for i := range 2000 {
		statuses.Statuses = append(statuses.Statuses, btpxml.StatusItem{ID: fmt.Sprint("urn:", i), State: btpxml.StateActive})
	}
	large := serve(t, func(w http.ResponseWriter, _ *http.Request) { WriteMessages(w, []btpxml.Message{statuses}) })
	h := NewHTTP(HTTPOptions{})
	for range maxLargeResponses + 1 {
		got, err := h.Carry(t.Context(), btpxml.HTTPAddress(large), prepare)
		if err != nil || len(got[0].Statuses) != len(statuses.Statuses) {
			t.Fatalf("the large response is not whole: %v", err)
		}
	}
	for range maxLargeResponses {
		h.large.tryAdmit(time.Now().Add(time.Hour), &bodyReader{})
	}
	_, err := h.Carry(t.Context(), btpxml.HTTPAddress(serve(t, vote)), prepare)
	wantError(t, "an ordinary response", err, "")
}

func TestAddressesInAResponseAreChecked(t *testing.T) {
	good := btpxml.HTTPAddress("http://127.0.0.1/new")
	inside := btpxml.Address{Binding: btpxml.BindingTemporal, Location: "some-workflow"}
	answer := func(m btpxml.Message) ([]btpxml.Message, error) {
		return carry(t, HTTPOptions{}, serve(t, func(w http.ResponseWriter, _ *http.Request) {
			WriteMessages(w, []btpxml.Message{m})
		}))
	}
	redirect := btpxml.Message{Kind: btpxml.Redirect, InferiorID: "urn:i", OldAddresses: []btpxml.Address{good}}

	redirect.NewAddresses = []btpxml.Address{inside, good}
	if got, err := answer(redirect); err != nil || !reflect.DeepEqual(got[0].NewAddresses, []btpxml.Address{good}) {
		t.Errorf("got %v, %v", got, err)
	}
	redirect.NewAddresses = []btpxml.Address{inside}
	_, err := answer(btpxml.Group(prepared[0], redirect))
	wantError(t, "no address left", err, `REDIRECT: the binding "temporal"`)

	signed := prepared[0]
	signed.SenderAddress = &inside
	if got, err := answer(signed); !reflect.DeepEqual(got, prepared) {
		t.Errorf("got %v, %v", got, err)
	}
}
