package catalogue

import (
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	yamlErrorPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)
	jsonNumber      = regexp.MustCompile(`^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?$`)
	// unquotedBrackets matches a path's index or a placeholder that YAML would read as a list or a mapping.
	unquotedBrackets = regexp.MustCompile(`\w\[\d+\]|/\{|\}[/\w]`)
	// pastedSpace matches a no-break or zero-width space where YAML needs a plain one, or none.
	pastedSpace = regexp.MustCompile(`^[ -]*[\x{a0}\x{202f}\x{200b}]|:[\x{a0}\x{202f}]|[\x{a0}\x{202f}\x{200b}]$`)
	curlyQuotes = regexp.MustCompile(`^[“”„‘’].*[“”‘’]$`)
)

const pastedSpaceText = "there is a no-break or invisible space here, as in text copied from a web page: type it again"

type nodeKind int

const (
	nullNode nodeKind = iota
	textNode
	numberNode
	booleanNode
	listNode
	mappingNode
)

// node is a value of the YAML, with its aliases and merges resolved.
type node struct {
	kind nodeKind
	line int
	// text is a scalar as it was written, without its quotes.
	text    string
	items   []*node
	entries []entry
}

// entry is one key of a mapping. The line is the key's.
type entry struct {
	key   string
	line  int
	value *node
}

func (n *node) isScalar() bool {
	return n.kind == textNode || n.kind == numberNode || n.kind == booleanNode
}

// asList lets one value stand for a list of one.
func (n *node) asList() []*node {
	if n.kind == listNode {
		return n.items
	}
	return []*node{n}
}

// scalarJSON takes a scalar or a null.
func (n *node) scalarJSON() json.RawMessage {
	switch n.kind {
	case nullNode:
		return json.RawMessage("null")
	case textNode:
		return encode(n.text)
	case booleanNode:
		return json.RawMessage(strings.ToLower(n.text))
	default:
		return json.RawMessage(n.text)
	}
}

// parseYAML returns each document of a text, or none if it has a problem.
func (r *reader) parseYAML(text string) (documents []*node) {
	parsed, err := decodeDocuments(text)
	if err != nil {
		r.failSyntax(text, err)
		return nil
	}
	for _, document := range parsed {
		documents = append(documents, r.convert(document.Content[0], 0))
	}
	if len(r.problems) > 0 {
		return nil
	}
	return documents
}

func decodeDocuments(text string) (documents []*yaml.Node, _ error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		document := new(yaml.Node)
		if err := decoder.Decode(document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, err
		}
		documents = append(documents, document)
	}
}

// failSyntax looks for the line of a syntax error. The library names the line at which the mapping around the error
// begins, or none. The line at fault is the first with which the text fails as it does whole.
func (r *reader) failSyntax(text string, whole error) {
	lines := strings.SplitAfter(text, "\n")
	errorUpTo := func(line int) string {
		if _, err := decodeDocuments(strings.Join(lines[:line], "")); err != nil {
			return err.Error()
		}
		return ""
	}
	line := sort.Search(len(lines), func(line int) bool { return errorUpTo(line) == whole.Error() })
	cause := yamlErrorPrefix.ReplaceAllString(whole.Error(), "")

	// A quote that is not closed runs on to the next quote, and only then fails.
	const openQuote = "found unexpected end of stream"
	if before := errorUpTo(max(line-1, 0)); strings.HasSuffix(before, openQuote) {
		line = sort.Search(line, func(line int) bool { return errorUpTo(line) == before })
		cause = openQuote
	}
	line = max(line, 1)
	if line > 1 && pastedSpace.MatchString(lines[line-2]) && !pastedSpace.MatchString(lines[line-1]) {
		line-- // its key was taken for text, which runs on into the next line
	}
	switch written := lines[line-1]; {
	case pastedSpace.MatchString(written):
		cause = pastedSpaceText
	case strings.HasPrefix(written, "```"):
		cause = "take out the code fence that was copied with it"
	case cause == openQuote:
		cause = "a quote is not closed"
	case strings.HasPrefix(strings.TrimLeft(written, " "), "\t"):
		cause = "it is indented with a tab, and YAML takes only spaces"
	case unquotedBrackets.MatchString(written):
		cause += "; put quotes around a value that has brackets or braces in it"
	}
	r.fail(line, "this is not YAML: %s", cause)
}

func (r *reader) convert(from *yaml.Node, depth int) *node {
	n := &node{line: from.Line}
	r.values++
	switch {
	case r.values > maxValues:
		if r.values == maxValues+1 {
			r.fail(n.line, "with its aliases expanded, the catalogue exceeds the limit of %d values", maxValues)
		}
	case depth > maxDepth:
		r.fail(n.line, "this exceeds the limit of %d levels of nesting", maxDepth)
		r.values = maxValues + 1 // an alias that contains itself would meet the limit again and again
	case from.Kind == yaml.AliasNode:
		return r.convert(from.Alias, depth+1)
	case !strings.HasPrefix(from.ShortTag(), "!!"):
		r.fail(n.line, "the tag %.40q has no meaning here; a secret is {env: NAME} or {file: PATH}", from.Tag)
	case from.Kind == yaml.SequenceNode:
		n.kind = listNode
		for _, item := range from.Content {
			n.items = append(n.items, r.convert(item, depth+1))
		}
	case from.Kind == yaml.MappingNode:
		n.kind = mappingNode
		n.entries = r.convertEntries(from, depth)
	case from.Style == 0 && pastedSpace.MatchString(from.Value):
		r.fail(n.line, pastedSpaceText)
	case from.Style == 0 && curlyQuotes.MatchString(from.Value):
		r.fail(n.line, "YAML takes curly quotes for part of the text: use straight ones")
	default:
		n.kind, n.text = scalarKind(from), from.Value
	}
	return n
}

// scalarKind takes as a number only what JSON would. So a code such as 007 or +31 stays the text that was written.
func scalarKind(scalar *yaml.Node) nodeKind {
	switch tag := scalar.ShortTag(); {
	case tag == "!!null":
		return nullNode
	case tag == "!!bool" && slices.Contains([]string{"true", "false"}, strings.ToLower(scalar.Value)):
		return booleanNode
	case (tag == "!!int" || tag == "!!float") && jsonNumber.MatchString(scalar.Value):
		return numberNode
	default:
		return textNode
	}
}

func (r *reader) convertEntries(mapping *yaml.Node, depth int) (entries []entry) {
	var merged []entry
	firstLines := map[string]int{}
	for pair := range slices.Chunk(mapping.Content, 2) {
		before := len(r.problems)
		key, value := r.convert(pair[0], depth+1), r.convert(pair[1], depth+1)
		firstLine, repeated := firstLines[key.text]
		switch {
		case r.values > maxValues:
			return nil
		case len(r.problems) > before: // what is said of the key or its value is enough
		case key.kind == listNode || key.kind == mappingNode:
			r.fail(key.line, `a key must be text; put quotes around a placeholder, as in "{$key}"`)
		case mapping.Style&yaml.FlowStyle != 0 && value.kind == nullNode && value.text == "":
			r.fail(key.line, `a key in braces has no value; put quotes around a placeholder, as in "{$key}", `+
				"and around text with a comma, and put a space after each colon")
		case repeated:
			r.fail(key.line, "the key %.60q is repeated; it is also on line %d", key.text, firstLine)
		case pair[0].ShortTag() == "!!merge":
			firstLines[key.text] = key.line
			for _, other := range value.asList() {
				merged = append(merged, r.entries(other, "what << merges")...)
			}
		default:
			firstLines[key.text] = key.line
			entries = append(entries, entry{key: key.text, line: key.line, value: value})
		}
	}
	for _, each := range merged {
		if _, given := firstLines[each.key]; !given {
			firstLines[each.key] = each.line
			entries = append(entries, each)
		}
	}
	return entries
}
