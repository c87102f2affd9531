package carrier

import (
	"bytes"
	"compress/gzip"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// wrappings are what SOAP stacks put around an envelope.
var wrappings = map[string]func(http.Header, []byte) []byte{
	"gzip": func(h http.Header, envelope []byte) []byte {
		var body bytes.Buffer
		w := gzip.NewWriter(&body)
		_, _ = w.Write(envelope)
		_ = w.Close()
		h.Set("Content-Type", contentType)
		h.Set("Content-Encoding", "gzip")
		return body.Bytes()
	},
	"MTOM": func(h http.Header, envelope []byte) []byte {
		var body bytes.Buffer
		w := multipart.NewWriter(&body)
		root, _ := w.CreatePart(textproto.MIMEHeader{"Content-Type": {`application/xop+xml; charset=utf-8; type="text/xml"`}})
		_, _ = root.Write(envelope)
		_ = w.Close()
		h.Set("Content-Type", `multipart/related; type="application/xop+xml"; boundary=`+w.Boundary())
		return body.Bytes()
	},
}

func marshalled(t *testing.T, messages []btpxml.Message) []byte {
	envelope, err := btpxml.Marshal(messages...)
	kit.Must(t, err)
	return envelope
}

func postToVoter(header http.Header, body []byte) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodPost, "/btp", bytes.NewReader(body))
	r.Header = header
	w := httptest.NewRecorder()
	vote(w, r)
	return w
}

func TestWrappedEnvelopesAreReadInBothDirections(t *testing.T) {
	for name, wrap := range wrappings {
		header := http.Header{}
		kit.Contains(t, postToVoter(header, wrap(header, marshalled(t, prepare))).Body.String(), "btp:prepared")
		answers, err := carry(t, HTTPOptions{}, serve(t, func(w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write(wrap(w.Header(), marshalled(t, prepared)))
		}))
		kit.Must(t, err)
		kit.Equal(t, "the answers in "+name, answers, prepared)
	}
}

func TestTheLimitsHoldForWhatGzipExpandsTo(t *testing.T) {
	header := http.Header{}
	body := wrappings["gzip"](header, bytes.Repeat([]byte(" "), MaxResponseBytes+1))
	kit.Equal(t, "the status", postToVoter(header, body).Code, http.StatusRequestEntityTooLarge)
	_, err := carry(t, HTTPOptions{}, serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		_, _ = io.Copy(w, bytes.NewReader(body))
	}))
	kit.Contains(t, err.Error(), "too large")
}

func TestAMandatoryHeaderIsUnderstoodOrRefused(t *testing.T) {
	for entry, refused := range map[string]bool{
		`<x:DryRun xmlns:x="urn:x" soap:mustUnderstand="1"/>`:                                        true,
		`<x:DryRun xmlns:x="urn:x" soap:mustUnderstand="true"/>`:                                     true,
		`<x:DryRun xmlns:x="urn:x" soap:mustUnderstand="0"/>`:                                        false,
		`<x:DryRun xmlns:x="urn:x" mustUnderstand="1"/>`:                                             false,
		`<x:DryRun xmlns:x="urn:x" soap:mustUnderstand="1" soap:actor="urn:x:gateway"/>`:             false,
		`<a:Action xmlns:a="http://www.w3.org/2005/08/addressing" soap:mustUnderstand="1"/>`:         false,
		`<a:To xmlns:a="http://schemas.xmlsoap.org/ws/2004/08/addressing" soap:mustUnderstand="1"/>`: false,
	} {
		envelope := strings.Replace(string(marshalled(t, prepare)), "<soap:Body>", "<soap:Header>"+entry+"</soap:Header><soap:Body>", 1)
		answer := postToVoter(http.Header{"Content-Type": {contentType}}, []byte(envelope)).Body.String()
		kit.Equal(t, "refusing "+entry, strings.Contains(answer, "<faultcode>soap:MustUnderstand<"), refused)
		kit.Equal(t, "taking "+entry, strings.Contains(answer, "btp:prepared"), !refused)
	}
}

func TestARedirectNamesItsTargetWithoutTheQuery(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "/orders/btp/?session=private", http.StatusPermanentRedirect)
	})
	_, err := carry(t, HTTPOptions{}, url)
	kit.Contains(t, err.Error(), "308 Permanent Redirect to "+url+"/orders/btp/: ")
}
