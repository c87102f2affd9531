package coordinator

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/openapitest"
)

const (
	clientGenerator = "github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0"
	clientRuntime   = "github.com/oapi-codegen/runtime@v1.9.1"
)

func TestAClientThatIsGeneratedFromTheDocumentWorks(t *testing.T) {
	kit.NeedsTool(t, "a generator from the Go module proxy")
	r := newAPIRig(t)
	dir := t.TempDir()
	run := func(args ...string) string {
		command := exec.CommandContext(t.Context(), "go", args...)
		command.Dir = dir
		output, err := command.Output()
		if err != nil {
			t.Fatalf("go %s: %v: %s", args[0], err, kit.ErrorAs[*exec.ExitError](t, err).Stderr)
		}
		return string(output)
	}
	kit.Must(t, os.CopyFS(dir, os.DirFS("testdata/generated")))
	kit.Must(t, os.WriteFile(filepath.Join(dir, "openapi.json"), []byte(r.call("/openapi.json", "").body), 0o600))
	run("mod", "init", "generated")
	run("run", clientGenerator, "-generate", "types,client", "-package", "main", "-o", "client.go", "openapi.json")
	run("get", clientRuntime)
	run("build", "-mod=mod", ".")

	h := r.restHotel()
	kit.Equal(t, "what it printed", run("run", ".", r.base+api.Prefix, h.url), "refused\nconfirmed\n1\n")
	kit.Equal(t, "the books", h.books(), oneSold)
}

// The API names the fields that an object may have when it meets an unknown one, so it can be asked for them.
func TestTheDocumentHasEveryFieldOfTheRequests(t *testing.T) {
	r := newAPIRig(t)
	id := r.call("/transactions", `{"type": "atom"}`).done().ID
	for path, item := range openapitest.Load(t, []byte(r.call("/openapi.json", "").body)).Paths.Map() {
		if item.Post == nil || item.Post.RequestBody == nil {
			continue
		}
		if content := item.Post.RequestBody.Value.Content.Get("application/json"); content != nil {
			r.checkRequestFields(strings.Replace(path, "{id}", id, 1), "%s", content.Schema.Value)
		}
	}
}

// checkRequestFields checks the object at the %s in a body, and those within it.
func (r apiRig) checkRequestFields(path, body string, schema *openapi3.Schema) {
	if schema.Items != nil {
		r.checkRequestFields(path, fmt.Sprintf(body, "[%s]"), schema.Items.Value)
	}
	properties, _ := openapitest.Properties(schema)
	if len(properties) == 0 {
		return
	}
	detail := r.call(path, fmt.Sprintf(body, `{"?": 0}`)).problem(http.StatusBadRequest, api.CodeRefused).Detail
	_, list, _ := strings.Cut(detail, "the fields are ")
	// Only a caller with access to Temporal may name activities.
	taken := slices.DeleteFunc(strings.Split(list, ", "), func(name string) bool { return name == "activities" })
	if documented := slices.Sorted(maps.Keys(properties)); !slices.Equal(taken, documented) {
		r.t.Errorf("at %s, %s takes %v, and openapi.json has %v", body, path, taken, documented)
	}
	for name, property := range properties {
		r.checkRequestFields(path, fmt.Sprintf(body, `{"`+name+`": %s}`), property.Value)
	}
}
