package soapbody_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/soapbody"
)

const (
	limit    = 1000
	mtom     = `multipart/related; type="application/xop+xml"; boundary=b`
	rootType = `application/xop+xml; charset=utf-16`
	root     = "--b\r\nContent-Type: " + rootType + "\r\nContent-ID: <root>\r\n\r\n<a/>\r\n"
	end      = "--b--\r\n"
)

func attachment(size int) string {
	return "--b\r\nContent-ID: <photo>\r\n\r\n" + strings.Repeat("x", size) + "\r\n"
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func read(contentType, encoding, body string) (string, string, error) {
	h := http.Header{"Content-Type": {contentType}, "Content-Encoding": {encoding}}
	document, documentType, err := soapbody.Read(strings.NewReader(body), h, limit)
	return string(document), documentType, err
}

func TestTheDocumentComesOutOfItsWrappings(t *testing.T) {
	full := strings.Repeat("x", limit)
	for name, c := range map[string]struct{ contentType, encoding, body, want, wantType string }{
		"plain":              {"text/xml", "", "<a/>", "<a/>", "text/xml"},
		"at the limit":       {"text/xml", "identity", full, full, "text/xml"},
		"gzip":               {"text/xml", "GZIP", zipped(full), full, "text/xml"},
		"empty gzip":         {"text/xml", "gzip", "", "", "text/xml"},
		"empty MTOM":         {mtom, "br", "", "", mtom},
		"MTOM":               {mtom, "", root + end, "<a/>", rootType},
		"MTOM in gzip":       {mtom, "gzip", zipped(root + end), "<a/>", rootType},
		"a large attachment": {mtom, "", root + attachment(9*limit) + end, "<a/>", rootType},
		"the root is second": {mtom + `; start="<root>"`, "", attachment(9) + root + end, "<a/>", rootType},
		"the root is base64": {mtom, "", "--b\r\nContent-Transfer-Encoding: base64\r\n\r\nPGEvPg==\r\n" + end, "<a/>", ""},
	} {
		if got, gotType, err := read(c.contentType, c.encoding, c.body); err != nil || got != c.want || gotType != c.wantType {
			t.Errorf("%s: got %.20q, %q, %v", name, got, gotType, err)
		}
	}
}

func TestWhatCannotBeReadWholeIsAnError(t *testing.T) {
	for name, c := range map[string]struct{ contentType, encoding, body, want string }{
		"too long":            {"text/xml", "", strings.Repeat("x", limit+1), "limit is 1000"},
		"expands too far":     {"text/xml", "gzip", zipped(strings.Repeat("x", 100*limit)), "limit is 1000"},
		"the root is too far": {mtom + "; start=root", "", attachment(limit) + root + end, "limit is 1000"},
		"not gzip":            {"text/xml", "gzip", "<a/>", "not the gzip"},
		"gzip cut short":      {"text/xml", "gzip", zipped("<a/>")[:20], "unexpected EOF"},
		"another encoding":    {"text/xml", "br", "x", `"br"`},
		"no root":             {mtom + "; start=other", "", root + end, `"other"`},
		"no boundary":         {"multipart/related", "", root + end, "boundary"},
		"the root cut short":  {mtom, "", root, "unexpected EOF"},
	} {
		_, _, err := read(c.contentType, c.encoding, c.body)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, soapbody.ErrTooLarge) != strings.Contains(c.want, "limit") {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

func TestMayHoldXML(t *testing.T) {
	for contentType, want := range map[string]bool{
		"text/xml; charset=utf-8": true, "application/soap+xml": true, mtom: true, "multipart/related; boundary=b": true,
		"": false, "application/json": false, `multipart/related; type="application/json"`: false,
	} {
		if got := soapbody.MayHoldXML(http.Header{"Content-Type": {contentType}}); got != want {
			t.Errorf("%q: got %t", contentType, got)
		}
	}
}
