package api

import (
	"cmp"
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
	"github.com/temporal-btp/btp/internal/testing/openapitest"
)

// answerTypes has the Go type of each schema that a route answers with.
var answerTypes = map[string]reflect.Type{
	"Transaction": reflect.TypeFor[Transaction](),
	"Problem":     reflect.TypeFor[Problem](),
	"Overview":    reflect.TypeFor[overview](),
	"Journal":     reflect.TypeFor[journalView](),
	"Selectable":  reflect.TypeFor[selectableList](),
	"Page":        reflect.TypeFor[listing.Page](),
	"Counts":      reflect.TypeFor[countsView](),
	"Session":     reflect.TypeFor[session](),
}

func TestTheDocumentHasEveryRoute(t *testing.T) {
	var documented []string
	for path, item := range openapitest.Load(t, openAPIDocument).Paths.Map() {
		for method := range item.Operations() {
			documented = append(documented, method+" "+path)
		}
	}
	served := append(slices.Collect(maps.Keys(new(server).routes())), "GET /openapi.json")
	kit.Equal(t, "the routes", slices.Sorted(slices.Values(documented)), slices.Sorted(slices.Values(served)))
}

// A generated client may fail on a field that it was not told of, or was told is always there. Real answers seldom
// have every field, so this test goes by the Go types.
func TestTheDocumentHasEveryFieldOfTheAnswers(t *testing.T) {
	document := openapitest.Load(t, openAPIDocument)
	for _, name := range answerSchemas(document) {
		if answerTypes[name] == nil {
			t.Errorf("a route answers with %s, so add its type to answerTypes", name)
			continue
		}
		check := typeCheck{t, map[checkedPair]bool{}}
		check.value(name, answerTypes[name], document.Components.Schemas[name].Value)
	}
}

func answerSchemas(document *openapi3.T) []string {
	names := map[string]bool{}
	for _, item := range document.Paths.Map() {
		for _, operation := range item.Operations() {
			for _, response := range operation.Responses.Map() {
				for _, content := range response.Value.Content {
					if name, ok := strings.CutPrefix(content.Schema.Ref, "#/components/schemas/"); ok {
						names[name] = true
					}
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// typeCheck compares a Go type with the schema that documents it.
type typeCheck struct {
	*testing.T
	// seen ends the descent into a type that contains itself.
	seen map[checkedPair]bool
}

type checkedPair struct {
	goType reflect.Type
	schema *openapi3.Schema
}

func (c typeCheck) value(path string, goType reflect.Type, schema *openapi3.Schema) {
	if goType.Kind() == reflect.Pointer {
		goType = goType.Elem()
	}
	if c.seen[checkedPair{goType, schema}] || goType == reflect.TypeFor[json.RawMessage]() {
		return
	}
	c.seen[checkedPair{goType, schema}] = true
	kind := jsonType(goType)
	switch {
	case !schema.Type.Is(kind) && len(schema.AllOf) == 0:
		c.Errorf("%s is a JSON %s, and openapi.json has %v", path, kind, schema.Type.Slice())
	case kind == openapi3.TypeArray:
		c.value(path+"[]", goType.Elem(), schema.Items.Value)
	case kind != openapi3.TypeObject:
	case goType.Kind() == reflect.Struct:
		c.fields(path, goType, schema)
	case schema.AdditionalProperties.Schema == nil:
		c.Errorf("%s is a map, so openapi.json must give its additionalProperties", path)
	default:
		c.value(path+".*", goType.Elem(), schema.AdditionalProperties.Schema.Value)
	}
}

func (c typeCheck) fields(path string, goType reflect.Type, schema *openapi3.Schema) {
	properties, required := openapitest.Properties(schema)
	for _, field := range reflect.VisibleFields(goType) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "-" || !field.IsExported() || field.Anonymous && name == "" {
			continue
		}
		name = cmp.Or(name, field.Name)
		property := cmp.Or(properties[name], schema.AdditionalProperties.Schema)
		delete(properties, name)
		switch {
		case name == "next" && field.Type.Kind() == reflect.Int: // only the status query is paged
		case property == nil:
			c.Errorf("%s.%s is not in openapi.json", path, name)
		case slices.Contains(required, name) && strings.Contains(options, "omit"):
			c.Errorf("%s.%s may be left out, and openapi.json requires it", path, name)
		default:
			c.value(path+"."+name, field.Type, property.Value)
		}
	}
	for name := range properties {
		c.Errorf("%s.%s is in openapi.json, and in no answer", path, name)
	}
}

func jsonType(goType reflect.Type) string {
	switch value := reflect.Zero(goType); {
	case goType.Kind() == reflect.String, goType.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return openapi3.TypeString
	case goType.Implements(reflect.TypeFor[json.Marshaler]()) && value.CanInt():
		return openapi3.TypeString // a duration
	case goType.Kind() == reflect.Bool:
		return openapi3.TypeBoolean
	case value.CanInt(), value.CanUint():
		return openapi3.TypeInteger
	case value.CanFloat():
		return openapi3.TypeNumber
	case goType.Kind() == reflect.Slice:
		return openapi3.TypeArray
	default:
		return openapi3.TypeObject
	}
}
