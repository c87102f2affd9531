package api

import (
	"encoding"
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func loadDocument(t *testing.T) *openapi3.T {
	t.Helper()
	document, err := openapi3.NewLoader().LoadFromData(openAPIDocument)
	kit.Must(t, err)
	kit.Must(t, document.Validate(t.Context()))
	return document
}

func TestTheDocumentHasEveryRoute(t *testing.T) {
	var documented []string
	for path, item := range loadDocument(t).Paths.Map() {
		for method := range item.Operations() {
			documented = append(documented, method+" "+path)
		}
	}
	served := append(slices.Collect(maps.Keys(new(server).routes())), "GET /openapi.json")
	kit.Equal(t, "the routes", slices.Sorted(slices.Values(documented)), slices.Sorted(slices.Values(served)))
}

// Answers may gain fields, so their schemas are open, and validating an answer would not notice a new one.
func TestTheDocumentHasEveryFieldOfTheAnswers(t *testing.T) {
	schemas := loadDocument(t).Components.Schemas
	checkFields(t, "Problem", reflect.TypeFor[Problem](), schemas["Problem"].Value)
	checkFields(t, "Overview", reflect.TypeFor[overview](), schemas["Overview"].Value)
	checkFields(t, "Selectable", reflect.TypeFor[selectableList](), schemas["Selectable"].Value)
	checkFields(t, "Page", reflect.TypeFor[listing.Page](), schemas["Page"].Value)
	checkFields(t, "Counts", reflect.TypeFor[listing.Counts](), schemas["Counts"].Value)
}

func checkFields(t *testing.T, path string, goType reflect.Type, schema *openapi3.Schema) {
	t.Helper()
	switch {
	case goType == reflect.TypeFor[json.RawMessage](), goType.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
	case goType.Kind() == reflect.Pointer:
		checkFields(t, path, goType.Elem(), schema)
	case goType.Kind() == reflect.Slice && schema.Items == nil:
		t.Errorf("%s is a list, and is not documented as one", path)
	case goType.Kind() == reflect.Slice:
		checkFields(t, path+"[]", goType.Elem(), schema.Items.Value)
	case goType.Kind() == reflect.Struct:
		properties := propertiesOf(schema)
		if len(properties) == 0 {
			return // it is documented as any object
		}
		for _, field := range reflect.VisibleFields(goType) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if property, documented := properties[name]; documented {
				checkFields(t, path+"."+name, field.Type, property.Value)
			} else if name != "" && name != "-" && field.Name != "Next" { // only the status query is paged
				t.Errorf("%s.%s is not in openapi.json", path, name)
			}
		}
	}
}

func propertiesOf(schema *openapi3.Schema) openapi3.Schemas {
	all := openapi3.Schemas{}
	for _, part := range schema.AllOf {
		maps.Copy(all, propertiesOf(part.Value))
	}
	maps.Copy(all, schema.Properties)
	return all
}
