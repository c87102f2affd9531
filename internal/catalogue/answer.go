package catalogue

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/net/http/httpguts"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/internal/textfile"
)

// secretField matches the name of a field that is likely to hold a secret.
var secretField = regexp.MustCompile(`(?i)secret|password|token|api[_-]?key|cookie|credential`)

// A Unix time is told from a count of seconds by its size, and so are its seconds from its milliseconds.
const (
	minUnixSeconds      = 1e9
	minUnixMilliseconds = 1e12
	maxUnixMilliseconds = 1e14
)

// answer is a response, as rules read it.
type answer struct {
	carrier.Response
	// parsed is the result of json, once isParsed.
	parsed   json.RawMessage
	isParsed bool
}

// text returns the body in UTF-8, if its encoding is declared or marked, and otherwise as it came.
func (a *answer) text() []byte {
	charset := textfile.Charset(a.Header.Get("Content-Type"))
	if text, err := strictjson.Text(a.Body, charset); err == nil {
		return text
	}
	// Some of its values may still be readable.
	if text, err := textfile.Transcode(a.Body, charset); err == nil {
		return text
	}
	return a.Body
}

// isReadable tells whether JSON can be read without replacing any character.
func isReadable(value json.RawMessage) bool {
	_, err := strictjson.Text(value, "")
	return err == nil
}

// json returns the body. Plain text that is not JSON counts as one string, and any other body as none.
func (a *answer) json() json.RawMessage {
	if a.isParsed {
		return a.parsed
	}
	a.isParsed = true
	text := bytes.TrimSpace(a.text())
	switch {
	case json.Valid(text):
		a.parsed = text
	case len(text) > 0 && utf8.Valid(text) && strings.HasPrefix(a.Header.Get("Content-Type"), "text/plain"):
		a.parsed = encode(string(text))
	}
	return a.parsed
}

// pick names a header, or else a path in the body.
type pick struct {
	header string
	path   path
}

// fieldPick is one field of a request's offer.
type fieldPick struct {
	field string
	line  int
	pick
}

func parsePick(text string) (pick, error) {
	if name, found := strings.CutPrefix(text, "$header."); found && httpguts.ValidHeaderFieldName(name) {
		return pick{header: name}, nil
	}
	if rest, found := strings.CutPrefix(text, "$body"); found && (rest == "" || rest[0] == '.' || rest[0] == '[') {
		if p, err := parsePath(rest); err == nil {
			return pick{path: p}, nil
		}
	}
	return pick{}, fmt.Errorf("%.60q is not a path such as $body.units[0].id or $header.Location", text)
}

// String returns the pick as it is written.
func (p pick) String() string {
	if p.readsBody() {
		return "$body" + p.path.String()
	}
	return "$header." + p.header
}

func (p pick) readsBody() bool { return p.header == "" }

// from returns nil if the answer has no such value.
func (p pick) from(a *answer) json.RawMessage {
	if p.readsBody() {
		return p.path.in(a.json())
	}
	if found := a.Header.Values(p.header); len(found) > 0 && utf8.ValidString(found[0]) {
		return encode(found[0])
	}
	return nil
}

// pickOffer adds what a request's picks find to some fields. It returns what it could not use, for people to read.
func (a *answer) pickOffer(picks []fieldPick, fields map[string]json.RawMessage) (remarks []string) {
	for _, p := range picks {
		found := p.from(a)
		if isNothing(found) {
			continue
		}
		if !isReadable(found) {
			remarks = append(remarks, fmt.Sprintf("%s is left out, since it is not UTF-8", p.pick))
			continue
		}
		if strings.EqualFold(p.field, "expires") {
			var isTime bool
			if found, isTime = asRFC3339(found); !isTime {
				remarks = append(remarks, "expires sets no time limit, since it is not a time with a zone")
			}
		}
		fields[p.field] = a.Secrets.HideInJSON(found)
	}
	return remarks
}

// asRFC3339 rewrites a time that is certain in another form. It leaves any other value as it is.
func asRFC3339(value json.RawMessage) (_ json.RawMessage, isTime bool) {
	text, _ := textOf(value)
	if _, err := time.Parse(time.RFC3339, text); err == nil {
		return value, true
	}
	rewritten := func(t time.Time) json.RawMessage { return encode(t.UTC().Format(time.RFC3339Nano)) }
	switch number, _ := strconv.ParseFloat(text, 64); {
	case number >= minUnixMilliseconds && number < maxUnixMilliseconds:
		return rewritten(time.UnixMilli(int64(number))), true
	case number >= minUnixSeconds && number < minUnixMilliseconds/100:
		return rewritten(time.Unix(int64(number), 0)), true
	}
	for _, layout := range []string{
		"2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z07:00", "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05 Z0700",
		http.TimeFormat,
	} {
		if t, err := time.Parse(layout, text); err == nil {
			return rewritten(t), true
		}
	}
	return value, false
}
