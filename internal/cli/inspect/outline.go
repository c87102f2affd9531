package inspect

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/temporal-btp/btp/btpxml"
)

// outline writes lines at one level of indentation.
type outline struct {
	text   *bytes.Buffer
	indent string
}

// heading writes a line, and returns the outline for what goes under it.
func (o outline) heading(line string) outline {
	o.text.WriteString(o.indent + line + "\n")
	return outline{text: o.text, indent: o.indent + "  "}
}

// field is a heading with a name and a value. It writes nothing for an empty value.
func (o outline) field(name, value string) outline {
	if value == "" {
		return o
	}
	if strings.ContainsFunc(value, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		value = strconv.QuoteToGraphic(value)
	}
	return o.heading(name + ": " + value)
}

func (o outline) addresses(name string, list ...btpxml.Address) {
	for _, a := range list {
		under := o.field(name, fmt.Sprintf("%s (%s)", a.Location, a.Binding))
		under.field("additional-information", a.Info)
		if a.Priority != 0 {
			under.field("priority", strconv.Itoa(a.Priority))
		}
	}
}

func (o outline) qualifiers(list btpxml.Qualifiers) {
	for _, q := range list {
		summary := q.Name()
		if value := qualifierValue(q); value != "" {
			summary += " = " + value
		}
		under := o.field("qualifier", summary)
		under.field("must-be-understood", strconv.FormatBool(q.MustBeUnderstood()))
		if q.ToBePropagated() {
			under.field("to-be-propagated", "true")
		}
		if !q.Standard() {
			under.field("xml", q.String())
		}
	}
}

func qualifierValue(q btpxml.Qualifier) string {
	alone := btpxml.Qualifiers{q}
	if limit, ok := alone.TimeLimit(); ok {
		return limit.String()
	}
	if minimum, ok := alone.MinimumTimeout(); ok {
		return minimum.String()
	}
	if timeout, decision, ok := alone.InferiorTimeout(); ok {
		return fmt.Sprintf("%s, then %s", timeout, decision)
	}
	return q.Text()
}
