package btpxml

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/beevik/etree"

	"github.com/temporal-btp/btp/internal/printable"
)

const indentSpaces = 2

// String sums the message up in one line that is safe for a terminal, such as "CONFIRM [seat=12A]".
// It leaves out the message's transaction and Superior identifiers, since holding one grants authority.
func (m Message) String() string {
	if m.Kind == RelatedGroup {
		members := make([]string, len(m.Related))
		for i, member := range m.Related {
			members[i] = member.String()
		}
		return strings.Join(members, " & ")
	}
	line := printable.Escape(m.Kind.Name() + m.variant())
	if count := max(len(m.Inferiors), len(m.Statuses)); count == 1 {
		line += " (1 Inferior)"
	} else if count > 1 {
		line += fmt.Sprintf(" (%d Inferiors)", count)
	}
	if len(m.Qualifiers) > 0 {
		line += " [" + m.qualifierSummary() + "]"
	}
	if m.FaultText != "" {
		line += ": " + m.shown(m.FaultText, maxFaultRunes)
	}
	return line
}

// variant is what the specification writes after a slash.
func (m Message) variant() string {
	for _, value := range []string{string(m.FaultType), string(m.State), string(m.Completion), string(m.Level)} {
		if value != "" {
			return "/" + value
		}
	}
	return ""
}

func (m Message) qualifierSummary() string {
	parts := make([]string, len(m.Qualifiers))
	for i, q := range m.Qualifiers {
		text := q.text
		if q.namespace == QualifierNamespace && q.Standard() && q.name != inferiorNameName {
			text = q.duration.String() + " " + string(q.decision)
		}
		if parts[i] = m.shown(q.name, maxQuotedRunes); text != "" {
			parts[i] += "=" + m.shown(text, maxQuotedRunes)
		}
	}
	return strings.Join(parts, ", ")
}

// shown makes a sender's text fit for the summary.
func (m Message) shown(text string, limit int) string {
	for _, id := range []string{m.TransactionID, m.SuperiorID, m.TargetID, m.ResponderID} {
		if len(id) >= minSecretBytes {
			text = strings.ReplaceAll(text, id, "…")
		}
	}
	return printable.Escape(clipTo(strings.Join(strings.Fields(text), " "), limit))
}

// Indent lays a document out for people, in UTF-8, with references for characters that do not print.
// It may change the white space inside qualifiers. What is not XML, or is past a limit, is returned
// as it is.
//
//workflowcheck:ignore
func Indent(data []byte) []byte {
	text, err := toUTF8(data, "")
	if err != nil {
		return data
	}
	if root, err := parse(text); err != nil || root == nil {
		return data
	}
	doc := etree.NewDocument()
	doc.ReadSettings.MaxDepth = MaxDepth
	doc.ReadSettings.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if doc.ReadFromBytes(text) != nil {
		return data
	}
	doc.Root().IndentWithSettings(&etree.IndentSettings{Spaces: indentSpaces})
	var out bytes.Buffer
	for _, r := range elementString(doc.Root()) + "\n" {
		if unicode.IsGraphic(r) || r == '\n' || r == '\t' {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "&#x%X;", r)
		}
	}
	return out.Bytes()
}
