// Package openapitest holds the JSON API to its OpenAPI document, as strictly as a generated client would.
package openapitest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/gorillamux"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

const prefix = "/api/v1"

// Load reads a document, and ends the test unless it is valid.
func Load(t testing.TB, data []byte) *openapi3.T {
	t.Helper()
	document, err := openapi3.NewLoader().LoadFromData(data)
	kit.Must(t, err)
	kit.Must(t, document.Validate(t.Context()))
	return document
}

// Properties returns the properties of a schema and of its parts, with the names of those that are required.
func Properties(schema *openapi3.Schema) (all openapi3.Schemas, required []string) {
	all, required = openapi3.Schemas{}, slices.Clone(schema.Required)
	for _, part := range schema.AllOf {
		properties, requiredByPart := Properties(part.Value)
		maps.Copy(all, properties)
		required = append(required, requiredByPart...)
	}
	maps.Copy(all, schema.Properties)
	return all, required
}

var registerXML = sync.OnceFunc(func() {
	openapi3filter.RegisterBodyDecoder("application/xml", openapi3filter.FileBodyDecoder)
})

// Checked returns a handler that fails the test if an answer is not as the document that the handler serves says,
// or if a request that the document forbids is taken.
func Checked(t testing.TB, handler http.Handler) http.Handler {
	registerXML()
	served := httptest.NewRecorder()
	handler.ServeHTTP(served, httptest.NewRequest(http.MethodGet, prefix+"/openapi.json", nil))
	document, err := openapi3.NewLoader().LoadFromData(served.Body.Bytes())
	kit.Must(t, err)
	document.Servers = openapi3.Servers{{URL: prefix}} // the router cannot resolve a relative URL
	router, err := gorillamux.NewRouter(document)
	kit.Must(t, err)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		answer := httptest.NewRecorder()
		handler.ServeHTTP(answer, r)
		r.Body = io.NopCloser(bytes.NewReader(body))
		if err := checkExchange(router, r, answer); err != nil && strings.HasPrefix(r.URL.Path, prefix) {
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
	options := &openapi3filter.Options{
		AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, IncludeResponseStatus: true,
	}
	request := &openapi3filter.RequestValidationInput{Request: r, PathParams: parameters, Route: route, Options: options}
	if answer.Code/100 != 4 || answer.Code == http.StatusConflict {
		if err := openapi3filter.ValidateRequest(r.Context(), request); err != nil {
			return err
		}
	}
	response := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: request, Status: answer.Code, Header: answer.Header(), Options: options,
	}
	if err := openapi3filter.ValidateResponse(r.Context(), response.SetBodyBytes(answer.Body.Bytes())); err != nil {
		return err
	}
	content := route.Operation.Responses.Status(answer.Code).Value.Content.Get(answer.Header().Get("Content-Type"))
	if content == nil || content.Schema.Ref == "" {
		return nil // it is XML, or the document itself
	}
	return checkAllNamed("the answer", answer.Body.Bytes(), content.Schema.Value)
}

// checkAllNamed finds a field that the schema does not name. Validation passes over those, since the schemas of
// answers are open to the fields of later releases.
func checkAllNamed(path string, value json.RawMessage, schema *openapi3.Schema) error {
	var items []json.RawMessage
	if schema.Items != nil && json.Unmarshal(value, &items) == nil {
		for _, item := range items {
			if err := checkAllNamed(path+"[]", item, schema.Items.Value); err != nil {
				return err
			}
		}
	}
	var fields map[string]json.RawMessage
	if !schema.Type.Is(openapi3.TypeObject) && len(schema.AllOf) == 0 || json.Unmarshal(value, &fields) != nil {
		return nil
	}
	properties, _ := Properties(schema)
	for name, field := range fields {
		property := cmp.Or(properties[name], schema.AdditionalProperties.Schema)
		if property == nil {
			return fmt.Errorf("%s.%s is not in openapi.json", path, name)
		}
		if err := checkAllNamed(path+"."+name, field, property.Value); err != nil {
			return err
		}
	}
	return nil
}
