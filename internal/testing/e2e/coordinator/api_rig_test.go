package coordinator

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/openapitest"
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
	return apiRig{r, serve(r.t, http.StripPrefix("/ops", openapitest.Checked(r.t, console))) + "/ops"}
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
