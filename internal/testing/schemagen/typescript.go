package schemagen

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// TypeScript returns a declaration for each of a schema's definitions.
func TypeScript(document *Schema) string {
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(document.Definitions)) {
		s := document.Definitions[name]
		out.WriteString("\n" + docComment("", s))
		if s.Properties == nil {
			fmt.Fprintf(&out, "export type %s = %s;\n", name, typeOf(s))
			continue
		}
		fmt.Fprintf(&out, "export interface %s {\n", name)
		for _, field := range slices.Sorted(maps.Keys(s.Properties)) {
			optional := "?"
			if slices.Contains(s.Required, field) {
				optional = ""
			}
			fmt.Fprintf(&out, "%s  %s%s: %s;\n", docComment("  ", s.Properties[field]), field, optional, typeOf(s.Properties[field]))
		}
		out.WriteString("}\n")
	}
	return out.String()
}

func docComment(indent string, s *Schema) string {
	if s.Description == "" {
		return ""
	}
	return indent + "/** " + s.Description + " */\n"
}

func typeOf(s *Schema) string {
	var alternatives []string
	for _, value := range s.Enum {
		alternatives = append(alternatives, "'"+value+"'")
	}
	for _, inner := range s.AnyOf {
		alternatives = append(alternatives, typeOf(inner))
	}
	switch {
	case len(alternatives) > 0:
		return strings.Join(alternatives, " | ")
	case s.Ref != "":
		return s.Definition()
	case s.Type == "":
		return "unknown"
	case s.Type == "integer":
		return "number"
	case s.Type == "array":
		return "Array<" + typeOf(s.Items) + ">"
	case s.Type == "object":
		return "Record<string, " + typeOf(s.Others.(*Schema)) + ">"
	default:
		return s.Type
	}
}
