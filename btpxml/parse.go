package btpxml

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/textfile"
)

// parser builds nodes from the tokenizer that etree uses, and adds the checks that it leaves out.
type parser struct {
	source  []byte
	decoder *xml.Decoder
	// raw is the source of the current token, which begins at offset, on line.
	raw          []byte
	offset, line int

	root    *node
	open    []*node
	pending []byte // character data since the last tag
	nodes   int
	// inHeader is set once a SOAP Header is seen to hold BTP messages.
	inHeader bool
}

var (
	surrogateReference = regexp.MustCompile(`&#(x0*[dD][89a-fA-F][0-9a-fA-F]{2}|0*5(529[6-9]|5[3-9]\d\d|6\d{3}|7[0-2]\d\d|73[0-3]\d|734[0-3]));`)
	attributeSpaces    = strings.NewReplacer("\n", " ", "\t", " ")
)

// parseDocument decodes and parses a document. A blank one has no root.
func parseDocument(data []byte, contentType string) (*node, error) {
	text, err := toUTF8(data, contentType)
	if err != nil {
		return nil, err
	}
	return parse(text)
}

// parse reads UTF-8, whatever its declaration says.
func parse(text []byte) (*node, error) {
	if err := checkCharacters(text); err != nil {
		return nil, err
	}
	p := parser{source: text, decoder: xml.NewDecoder(bytes.NewReader(text)), line: 1}
	p.decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for {
		token, err := p.next()
		if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case nil:
			return p.finish()
		case xml.StartElement:
			err = p.start(token)
		case xml.EndElement:
			err = p.end(token)
		case xml.CharData:
			err = p.characters(token)
		}
		if err != nil {
			return nil, err
		}
	}
}

// next returns the next token, or nil at the end.
func (p *parser) next() (xml.Token, error) {
	p.line += textfile.LineBreaks(p.raw)
	p.offset += len(p.raw)
	rest := p.source[p.offset:]
	if err := p.screen(rest); err != nil {
		return nil, err
	}
	token, err := p.decoder.RawToken()
	p.raw = rest[:int(p.decoder.InputOffset())-p.offset]
	if err == nil || errors.Is(err, io.EOF) {
		return token, nil
	}
	reason := strings.TrimPrefix(err.Error(), "xml: ")
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		reason = syntax.Msg
	}
	line := p.line + textfile.LineBreaks(p.raw)
	return nil, refusal(line, "malformed XML: %s", clip(strings.ToValidUTF8(reason, "?")))
}

// screen refuses the markup ahead where even tokenizing it would be wasted work.
func (p *parser) screen(rest []byte) error {
	switch {
	case len(rest) < 3 || rest[0] != '<' || rest[1] == '/' || rest[1] == '?':
	case rest[1] == '!':
		if rest[2] != '-' && rest[2] != '[' {
			return refusal(p.line, "a DOCTYPE is not allowed")
		}
	case len(rest) > maxAttributes && countAttributes(rest) > maxAttributes:
		return refusal(p.line, "an element has more than %d attributes", maxAttributes)
	}
	return nil
}

func countAttributes(tag []byte) int {
	count := 0
	quote := byte(0)
	for _, c := range tag {
		switch {
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			count++
			quote = c
		case c == '>':
			return count
		}
	}
	return count
}

func (p *parser) start(tag xml.StartElement) error {
	n := &node{prefix: tag.Name.Space, name: tag.Name.Local, attrs: tag.Attr, line: p.line}
	n.contentStart = p.offset + len(p.raw)
	if err := p.attach(n); err != nil {
		return err
	}
	n.bindNamespaces()
	if p.belongsToApplication(n) {
		return p.skip()
	}
	if n.is(soapNamespace, "Body") && len(p.open) == 2 {
		return nil // its attributes are the application's too
	}
	if !bytes.Contains(p.raw, []byte("&#")) { // a reference to a tab or line break is meant to stay
		for i := range n.attrs {
			n.attrs[i].Value = attributeSpaces.Replace(n.attrs[i].Value)
		}
	} else if err := p.checkReferences(); err != nil {
		return err
	}
	return n.checkNames()
}

func (p *parser) attach(n *node) error {
	p.nodes += 1 + len(n.attrs)
	switch {
	case len(p.open) == MaxDepth:
		return refusal(n.line, "elements are nested more than %d deep", MaxDepth)
	case p.nodes > maxNodes:
		return refusal(n.line, "the document has more than %d elements and attributes", maxNodes)
	case len(p.open) > 0:
		parent := p.flushText()
		parent.children = append(parent.children, n)
		n.scope = parent.scope
	case p.root != nil:
		return refusal(n.line, "malformed XML: <%s> is a second root element", clip(n.name))
	default:
		p.root = n
	}
	p.open = append(p.open, n)
	return nil
}

// belongsToApplication tells whether n, just opened, is an entry of a SOAP Header or Body that BTP
// has no business reading.
func (p *parser) belongsToApplication(n *node) bool {
	if len(p.open) < 3 || !p.root.is(soapNamespace, "Envelope") {
		return false
	}
	header := p.open[1].is(soapNamespace, "Header")
	if len(p.open) > 3 {
		p.inHeader = p.inHeader || header
		return len(p.open) == 4 && n.name == "detail" && p.open[2].is(soapNamespace, "Fault")
	}
	if header {
		return n.space != CoreNamespace
	}
	return n.space != CoreNamespace && (p.inHeader || !n.is(soapNamespace, "Fault"))
}

// skip passes over the content of the element just opened, and checks only that it ends.
func (p *parser) skip() error {
	for depth := 1; ; {
		token, err := p.next()
		if err != nil {
			return err
		}
		switch token := token.(type) {
		case nil:
			return nil
		case xml.StartElement:
			depth++
		case xml.EndElement:
			if depth--; depth == 0 {
				return p.end(token)
			}
		}
	}
}

func (p *parser) end(tag xml.EndElement) error {
	if len(p.open) == 0 {
		return refusal(p.line, "malformed XML: </%s> closes nothing", clip(tag.Name.Local))
	}
	n := p.flushText()
	if n.prefix != tag.Name.Space || n.name != tag.Name.Local {
		return refusal(p.line, "malformed XML: </%s> closes <%s> of line %d",
			clip(qualified(tag.Name.Space, tag.Name.Local)), clip(qualified(n.prefix, n.name)), n.line)
	}
	n.contentEnd = p.offset
	n.endLine = p.line + textfile.LineBreaks(p.raw)
	p.open = p.open[:len(p.open)-1]
	return nil
}

func (p *parser) characters(data xml.CharData) error {
	if len(p.open) == 0 {
		if text := trim(string(p.raw)); text != "" {
			before, _, _ := bytes.Cut(p.raw, []byte(text))
			return refusal(p.line+textfile.LineBreaks(before), "not XML: the text %q is outside any element", clip(text))
		}
		return nil
	}
	p.pending = append(p.pending, data...)
	if bytes.ContainsRune(data, utf8.RuneError) && p.raw[0] != '<' {
		return p.checkReferences()
	}
	return nil
}

// checkReferences refuses a reference to half a surrogate pair, which the tokenizer reads as U+FFFD.
func (p *parser) checkReferences() error {
	if at := surrogateReference.FindIndex(p.raw); at != nil {
		line := p.line + textfile.LineBreaks(p.raw[:at[0]])
		return refusal(line, "malformed XML: %s is not a character", clip(string(p.raw[at[0]:at[1]])))
	}
	return nil
}

// flushText gives the pending character data to the innermost open element, which it returns.
func (p *parser) flushText() *node {
	n := p.open[len(p.open)-1]
	if len(n.children) == 0 {
		n.text = string(p.pending)
	} else {
		n.children[len(n.children)-1].tail = string(p.pending)
	}
	p.pending = p.pending[:0]
	return n
}

func (p *parser) finish() (*node, error) {
	if len(p.open) > 0 {
		n := p.open[len(p.open)-1]
		return nil, refusal(p.line, "malformed XML: the document ends inside <%s> of line %d", clip(n.name), n.line)
	}
	if p.root == nil && trim(string(p.source)) != "" {
		return nil, refusal(p.line, "malformed XML: the document has no element")
	}
	return p.root, nil
}
