// Package schemagen writes a JSON Schema for this module's Go types, and TypeScript types for that schema.
// The descriptions are the types' own doc comments.
package schemagen

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Schema is the part of JSON Schema, draft 2020-12, that this package writes.
type Schema struct {
	Dialect     string   `json:"$schema,omitempty"`
	Title       string   `json:"title,omitempty"`
	Description string   `json:"description,omitempty"`
	Ref         string   `json:"$ref,omitempty"`
	Type        string   `json:"type,omitempty"`
	Format      string   `json:"format,omitempty"`
	Pattern     string   `json:"pattern,omitempty"`
	Enum        []string `json:"enum,omitempty"`

	AnyOf    []*Schema `json:"anyOf,omitempty"`
	Items    *Schema   `json:"items,omitempty"`
	MinItems int       `json:"minItems,omitempty"`

	Properties map[string]*Schema `json:"properties,omitempty"`
	Required   []string           `json:"required,omitempty"`
	// Others is additionalProperties: false, a *Schema, or nil to allow any.
	Others any `json:"additionalProperties,omitempty"`

	Definitions map[string]*Schema `json:"$defs,omitempty"`
}

const definitionPrefix = "#/$defs/"

// Ref returns the schema that stands for a definition.
func Ref(name string) *Schema { return &Schema{Ref: definitionPrefix + name} }

// Definition returns the name that a schema refers to, or "".
func (s *Schema) Definition() string { return strings.TrimPrefix(s.Ref, definitionPrefix) }

// Generator collects the definitions of types, and of all that they hold.
type Generator struct {
	// Root is the module's folder.
	Root string
	// Names overrides the Go name of a type.
	Names map[reflect.Type]string
	// Enums lists the string types that have no values but their constants.
	Enums []reflect.Type
	// Custom gives the schemas of types whose JSON does not follow from their kind.
	Custom map[reflect.Type]*Schema

	Definitions map[string]*Schema

	defined map[string]reflect.Type
	sources map[string]*source
}

// Of returns the schema of a type. It panics on one that it cannot describe.
func (g *Generator) Of(t reflect.Type) *Schema {
	switch {
	case t.Kind() == reflect.Pointer:
		return g.Of(t.Elem())
	case g.Custom[t] != nil:
		return g.define(t, func(s *Schema) { *s = *g.Custom[t] })
	case slices.Contains(g.Enums, t):
		return g.define(t, func(s *Schema) { s.Type, s.Enum = "string", g.sourceOf(t).constants[t.Name()] })
	case t == reflect.TypeFor[json.RawMessage]():
		return &Schema{}
	case t == reflect.TypeFor[time.Time]():
		return &Schema{Type: "string", Format: "date-time"}
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
		panic(fmt.Sprintf("%v writes its own JSON, so it needs a Custom schema", t))
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()), t.Kind() == reflect.String, t == reflect.TypeFor[[]byte]():
		return &Schema{Type: "string"}
	}
	switch t.Kind() {
	case reflect.Bool:
		return &Schema{Type: "boolean"}
	case reflect.Int, reflect.Int32, reflect.Int64:
		return &Schema{Type: "integer"}
	case reflect.Float32, reflect.Float64:
		return &Schema{Type: "number"}
	case reflect.Slice:
		return &Schema{Type: "array", Items: g.Of(t.Elem())}
	case reflect.Map:
		return &Schema{Type: "object", Others: g.Of(t.Elem())}
	case reflect.Struct:
		return g.define(t, func(s *Schema) {
			s.Type, s.Properties = "object", map[string]*Schema{}
			g.addFields(s, t)
		})
	default:
		panic(fmt.Sprintf("%v needs a Custom schema", t))
	}
}

// define fills a type's definition in, the first time that it is asked for.
func (g *Generator) define(t reflect.Type, fill func(*Schema)) *Schema {
	name, renamed := g.Names[t]
	if !renamed {
		name = t.Name()
	}
	if g.defined == nil {
		g.defined, g.Definitions = map[string]reflect.Type{}, map[string]*Schema{}
	}
	switch other := g.defined[name]; other {
	case t:
	case nil:
		g.defined[name] = t
		description := g.sourceOf(t).comments[t.Name()]
		s := &Schema{Description: replaceWord(description, t.Name(), name)}
		g.Definitions[name] = s
		fill(s)
	default:
		panic(fmt.Sprintf("%v and %v are both called %s: add one to Names", t, other, name))
	}
	return Ref(name)
}

func (g *Generator) addFields(s *Schema, t reflect.Type) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			g.addFields(s, field.Type)
		case name != "-" && field.IsExported():
			property := g.Of(field.Type)
			property.Description = withJSONNames(g.sourceOf(t).comments[t.Name()+"."+field.Name], t)
			s.Properties[name] = property
			if !strings.Contains(options, "omit") {
				s.Required = append(s.Required, name)
			}
		}
	}
}

// withJSONNames rewrites a comment for readers who know a struct's fields only by their names in JSON.
func withJSONNames(comment string, t reflect.Type) string {
	for field := range t.Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			comment = replaceWord(comment, field.Name, "`"+name+"`")
		}
	}
	return comment
}

func replaceWord(text, word, with string) string {
	return regexp.MustCompile(`\b`+word+`\b`).ReplaceAllLiteralString(text, with)
}

// DropUnused deletes the definitions that none of the named ones leads to.
func (g *Generator) DropUnused(names ...string) {
	used := map[string]*Schema{}
	var visit func(*Schema)
	visit = func(s *Schema) {
		if s == nil {
			return
		}
		if name := s.Definition(); name != "" && used[name] == nil {
			used[name] = g.Definitions[name]
			visit(used[name])
		}
		others, _ := s.Others.(*Schema)
		for _, inner := range append([]*Schema{s.Items, others}, s.AnyOf...) {
			visit(inner)
		}
		for _, inner := range s.Properties {
			visit(inner)
		}
	}
	for _, name := range names {
		visit(Ref(name))
	}
	g.Definitions = used
}
