package carrier

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
)

func TestReadRequest(t *testing.T) {
	const limit = 2000
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if _, ok := ReadRequest(w, r, limit); ok {
			WriteMessages(w, prepared)
		}
	})
	document, err := btpxml.Marshal(prepare...)
	if err != nil {
		t.Fatal(err)
	}
	good := string(document)
	padded := good + strings.Repeat(" ", limit-len(good))
	for name, c := range map[string]struct {
		method, contentType, body string
		status                    int
		want                      string
	}{
		"good":         {"POST", "Text/XML ; charset=utf-8", good, 200, "prepared"},
		"at the limit": {"POST", "application/xml", padded, 200, "prepared"},
		"too large":    {"POST", "text/xml", padded + " ", 413, "2000 bytes"},
		"wrong BTP":    {"POST", "text/xml", strings.ReplaceAll(good, "inferior-identifier", "inferior"), 200, "fault-type"},
		"GET":          {"GET", "", "", 405, "POST"},
		"preflight":    {"OPTIONS", "", "", 405, "POST"},
		"form":         {"POST", "application/x-www-form-urlencoded", good, 415, "text/xml"},
		"multipart":    {"POST", "multipart/form-data; boundary=text/xml", good, 415, "text/xml"},
		"plain":        {"POST", "text/plain; text/xml", good, 415, "text/xml"},
		"no type":      {"POST", "", good, 415, "text/xml"},
		"empty":        {"POST", "text/xml", "", 400, "empty"},
		"malformed":    {"POST", "text/xml", "<a>\n<b>", 400, "line 2"},
		"not BTP":      {"POST", "text/xml", "<a/>", 400, "BTP"},
	} {
		// A MultiReader hides the length, so the body goes in chunks.
		for _, body := range []io.Reader{strings.NewReader(c.body), io.MultiReader(strings.NewReader(c.body))} {
			status, text := request(t, c.method, url, c.contentType, body)
			if status != c.status || !strings.Contains(text, c.want) || strings.Contains(text, "faultstring") == (status == 200) {
				t.Errorf("%s: got %d %s", name, status, text)
			}
		}
	}
}

func request(t *testing.T, method, url, contentType string, body io.Reader) (int, string) {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), method, url, body)
	if err != nil {
		t.Fatal(err)
	}
	if contentType != "" {
		r.Header.Set("Content-Type", contentType)
	}
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

func TestWriteError(t *testing.T) {
	for status, want := range map[int]struct{ code, retry string }{
		400: {"Client", ""}, 429: {"Server", "1"}, 500: {"Server", ""}, 503: {"Server", "1"},
	} {
		w := httptest.NewRecorder()
		WriteError(w, status, "<why>")
		body := w.Body.String()
		if w.Code != status || w.Header().Get("Retry-After") != want.retry ||
			!strings.Contains(body, want.code) || !strings.Contains(body, "&lt;why") {
			t.Errorf("%d: got %d %v %s", status, w.Code, w.Header(), body)
		}
	}
}

func TestWriteNoMessages(t *testing.T) {
	w := httptest.NewRecorder()
	if WriteMessages(w, nil); w.Code != 200 || w.Body.Len() != 0 {
		t.Errorf("got %d %s", w.Code, w.Body)
	}
}
