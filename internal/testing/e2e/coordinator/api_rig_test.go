package coordinator

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/gorillamux"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/server/api"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// apiRig is a rig whose plugin's console is mounted below a prefix, as a user would mount it. All that
// passes is checked against the OpenAPI document that it serves.
type apiRig struct {
	*rig
	// base is the console's URL, without a slash at its end.
	base string
}

func newAPIRig(t *testing.T) apiRig { return mountAPI(newRig(t)) }

func mountAPI(r *rig) apiRig {
	console := r.plugin.Console()
	return apiRig{r, serve(r.t, http.StripPrefix("/ops", checkedAgainstOpenAPI(r.t, console))) + "/ops"}
}

var registerXML = sync.OnceFunc(func() { openapi3filter.RegisterBodyDecoder("application/xml", openapi3filter.FileBodyDecoder) })

// checkedAgainstOpenAPI fails the test if an answer is not as documented, or if a request that the
// document forbids is taken.
func checkedAgainstOpenAPI(t *testing.T, handler http.Handler) http.Handler {
	registerXML()
	served := httptest.NewRecorder()
	handler.ServeHTTP(served, httptest.NewRequest(http.MethodGet, "/api/v1/openapi.json", nil))
	document, err := openapi3.NewLoader().LoadFromData(served.Body.Bytes())
	kit.Must(t, err)
	router, err := gorillamux.NewRouter(document)
	kit.Must(t, err)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		answer := httptest.NewRecorder()
		handler.ServeHTTP(answer, r)
		r.Body = io.NopCloser(bytes.NewReader(body))
		if err := checkExchange(router, r, answer); err != nil && strings.HasPrefix(r.URL.Path, api.Prefix) {
			t.Errorf("%s %s answered %d, which is not as documented: %.1000v", r.Method, r.URL, answer.Code, err)
		}
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = w.Write(answer.Body.Bytes())
	})
}

func checkExchange(router routers.Router, r *http.Request, answer *httptest.ResponseRecorder) error {
	route, parameters, err := router.FindRoute(r)
	if err != nil {
		if answer.Code == http.StatusNotFound || answer.Code == http.StatusMethodNotAllowed {
			return nil
		}
		return err
	}
	options := &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, IncludeResponseStatus: true}
	request := &openapi3filter.RequestValidationInput{Request: r, PathParams: parameters, Route: route, Options: options}
	if answer.Code/100 != 4 || answer.Code == http.StatusConflict {
		if err := openapi3filter.ValidateRequest(r.Context(), request); err != nil {
			return err
		}
	}
	response := &openapi3filter.ResponseValidationInput{RequestValidationInput: request, Status: answer.Code, Header: answer.Header(), Options: options}
	return openapi3filter.ValidateResponse(r.Context(), response.SetBodyBytes(answer.Body.Bytes()))
}

type apiAnswer struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

// call makes a POST if there is a body. Headers come as name and value.
func (r apiRig) call(path, body string, headers ...string) apiAnswer {
	r.t.Helper()
	return r.fetch(r.base+api.Prefix+path, body, headers...)
}

func (r apiRig) fetch(address, body string, headers ...string) apiAnswer {
	r.t.Helper()
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(r.ctx, method, address, strings.NewReader(body))
	kit.Must(r.t, err)
	request.Header.Set("Content-Type", "application/json")
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := http.DefaultClient.Do(request)
	kit.Must(r.t, err)
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	kit.Must(r.t, err)
	return apiAnswer{r.t, response.StatusCode, response.Header, string(data)}
}

func pathOf(id string) string { return "/transactions/" + url.PathEscape(id) }

func (a apiAnswer) expect(status int) apiAnswer {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("got %d, want %d: %.1000s", a.status, status, a.body)
	}
	return a
}

// done checks for a 200, and returns the transaction.
func (a apiAnswer) done() (tx api.Transaction) {
	a.t.Helper()
	kit.Must(a.t, json.Unmarshal([]byte(a.expect(http.StatusOK).body), &tx))
	return tx
}

func (a apiAnswer) problem(status int, code api.Code) (p api.Problem) {
	a.t.Helper()
	kit.Must(a.t, json.Unmarshal([]byte(a.expect(status).body), &p))
	kit.Equal(a.t, "the code of "+a.body, p.Code, code)
	kit.Equal(a.t, "the problem's status", p.Status, status)
	return p
}

func inferiorNamed(t *testing.T, tx *api.Transaction, name string) btp.InferiorStatus {
	t.Helper()
	at := slices.IndexFunc(tx.Inferiors, func(i btp.InferiorStatus) bool { return i.Name == name || i.ID == name })
	if at < 0 {
		t.Fatalf("no Inferior %q is in %+v", name, tx.Inferiors)
	}
	return tx.Inferiors[at]
}
