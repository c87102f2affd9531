package coordinator

import (
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"path"
	"strings"
	"testing"

	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// newLenientAPIRig takes requests that the OpenAPI document has no words for, such as those in Latin-1.
func newLenientAPIRig(t *testing.T) apiRig {
	r := newRig(t)
	return apiRig{r, serve(t, r.plugin.Console())}
}

// postNothing makes a POST with no body, and with no Content-Type unless the headers have one.
func (r apiRig) postNothing(path string, header http.Header) apiAnswer {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.ctx, http.MethodPost, r.base+api.Prefix+path, nil)
	kit.Must(r.t, err)
	request.Header = header
	response, err := http.DefaultClient.Do(request)
	kit.Must(r.t, err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	kit.Must(r.t, err)
	return apiAnswer{r.t, response.StatusCode, response.Header, string(body)}
}

func TestABodyIsDecodedAsDeclaredOrRefusedWithItsCause(t *testing.T) {
	r := newLenientAPIRig(t)
	const inLatin1 = "{\"type\": \"atom\", \"name\": \"M\xfcller\", \"key\": \"M\xfcller-1\"}"
	first := r.call("/transactions", `{"type": "atom", "name": "Müller", "key": "Müller-1"}`).done()
	inUTF16 := []byte{0xff, 0xfe}
	for _, b := range []byte(inLatin1) {
		inUTF16 = append(inUTF16, b, 0)
	}
	const declared = "application/json; charset=ISO-8859-1"
	for contentType, body := range map[string]string{declared: inLatin1, "application/merge-patch+json": string(inUTF16)} {
		kit.Equal(t, contentType, r.call("/transactions", body, "Content-Type", contentType).done().ID, first.ID)
	}
	other := r.call("/transactions", strings.ReplaceAll(inLatin1, "\xfc", "\xf6"), "Content-Type", declared).done()
	if other.ID == first.ID || other.Name != "Möller" {
		t.Errorf("Möller's key gave %s, named %q", other.ID, other.Name)
	}
	for body, cause := range map[string]string{
		inLatin1:                            "line 1: byte 0xFC is not valid UTF-8",
		`{"type": "atom", "key": "\ud83d"}`: "half of a UTF-16 pair",
		"{\n\"type\": \"atom\",\n}":         "line 3, column 1",
	} {
		kit.Contains(t, r.call("/transactions", body).problem(http.StatusBadRequest, api.CodeRefused).Detail, cause)
	}
}

func TestNothingAndNullMeanAbsent(t *testing.T) {
	r := newLenientAPIRig(t)
	h := r.restHotel()
	noToken := strings.Replace(h.stepsJSON("a"), `"Bearer `+hotelPassword+`"`, "null", 1)
	begin := `{"type": "atom", "name": null, "key": null, "timeLimit": null, "inferiors": [` + noToken + `]}`
	path := pathOf(r.call("/transactions", begin).done().ID)
	r.call(path+"/prepare", `{"inferiors": null, "within": null}`).done()
	kit.Equal(t, "a header that is null", h.seen(steps.Prepare)[0].header.Values("Authorization"), nil)

	fromAPage := http.Header{"Origin": {"http://elsewhere.example"}}
	r.postNothing(path+"/cancel", fromAPage).problem(http.StatusUnsupportedMediaType, api.CodeRefused)
	r.postNothing(path+"/retry", http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}).done()
	kit.Equal(t, "the outcome", r.postNothing(path+"/confirm", http.Header{}).done().Outcome, btp.Confirmed)
}

// behindNginx decodes a path, merges its slashes and resolves its dots, as nginx does when it strips a prefix.
func (r apiRig) behindNginx() apiRig {
	target, err := url.Parse(r.base)
	kit.Must(r.t, err)
	proxy := &httputil.ReverseProxy{Rewrite: func(request *httputil.ProxyRequest) {
		request.Out.URL.Path, request.Out.URL.RawPath = path.Clean(strings.TrimPrefix(request.In.URL.Path, "/pay")), ""
		request.SetURL(target)
	}}
	return apiRig{r.rig, serve(r.t, proxy) + "/pay"}
}

func TestAnyIDGetsThroughAProxyThatDecodesPaths(t *testing.T) {
	r := newLenientAPIRig(t).behindNginx()
	for _, suffix := range []string{"/orders/7", "/https://shop/7", "/../7", "/journal", "/cancel", "/"} {
		id := r.queue + suffix
		options := sdkclient.StartWorkflowOptions{ID: id, TaskQueue: r.queue}
		_, err := r.temporal.ExecuteWorkflow(r.ctx, options, payload.NodeWorkflow, steps.Input{Type: btpxml.Atom})
		kit.Must(t, err)
		kit.Equal(t, "the ID", r.call(api.TransactionPath(id, ""), "").done().ID, id)
		kit.Equal(t, id, r.call(api.TransactionPath(id, "cancel"), "{}").done().Outcome, btp.Cancelled)
	}
}
