package btpxml

import (
	"maps"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

// ownPrefixes are in scope wherever this package writes a fragment.
var ownPrefixes = map[string]string{"btp": CoreNamespace, "btpst": NodeStateNamespace, "soap": soapNamespace}

// writeSettings escape the line ends and tabs that a reader would otherwise normalise.
var writeSettings = etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true}

// fragment copies foreign XML out of its document so that it means the same anywhere.
type fragment struct {
	root *node
	// declared is what the copy's root must declare.
	declared map[string]string
}

// selfContained returns n as XML that declares each namespace it may use. Doing so to the result,
// alone or inside a document of ours, changes nothing.
func selfContained(n *node) (string, error) {
	f := fragment{root: n, declared: map[string]string{}}
	if err := f.survey(n, 1); err != nil {
		return "", err
	}
	root := etree.NewElement(qualified(n.prefix, n.name))
	for _, a := range n.attrs {
		if prefix, ok := declaredPrefix(a); ok {
			f.declared[prefix] = a.Value
		}
	}
	for _, prefix := range slices.Sorted(maps.Keys(f.declared)) {
		switch space := f.declared[prefix]; {
		case space == "" || prefix == "xml":
		case prefix == "":
			root.Attr = append(root.Attr, etree.Attr{Key: "xmlns", Value: space})
		default:
			root.Attr = append(root.Attr, etree.Attr{Space: "xmlns", Key: prefix, Value: space})
		}
	}
	f.copyInto(root, n)
	return elementString(root), nil
}

// survey finds the prefixes that n and its descendants could be using.
func (f *fragment) survey(n *node, depth int) error {
	if depth > maxFragmentDepth {
		return refusal(n.line, "<%s> nests elements more than %d deep", clip(f.root.name), maxFragmentDepth)
	}
	f.use(n, n.prefix)
	f.useMentioned(n, n.text)
	for _, a := range n.attrs {
		if _, ok := declaredPrefix(a); ok {
			continue
		}
		f.useMentioned(n, a.Value)
		if a.Name.Space == "" {
			continue
		}
		f.use(n, a.Name.Space)
		if a.Name.Local == "type" && n.scope.lookup(a.Name.Space) == xsiNamespace && !strings.Contains(a.Value, ":") {
			f.use(n, "")
		}
	}
	for _, child := range n.children {
		f.useMentioned(n, child.tail)
		if err := f.survey(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// useMentioned takes each word before a colon for a prefix: only a schema could say that it is not.
func (f *fragment) useMentioned(n *node, value string) {
	for {
		before, after, found := strings.Cut(value, ":")
		if !found {
			return
		}
		if word := before[len(strings.TrimRightFunc(before, isNameRune)):]; word != "" {
			f.use(n, word)
		}
		value = after
	}
}

func (f *fragment) use(n *node, prefix string) {
	for s := n.scope; s != f.root.scope; s = s.outer {
		if _, inside := s.bound[prefix]; inside {
			return
		}
	}
	if space := f.root.scope.lookup(prefix); space != "" {
		f.declared[prefix] = space
	} else if space, own := ownPrefixes[prefix]; own {
		f.declared[prefix] = space // it would pick this up on its first trip
	}
}

func (f *fragment) copyInto(e *etree.Element, n *node) {
	for _, a := range n.attrs {
		if _, declares := declaredPrefix(a); !declares || n != f.root {
			e.Attr = append(e.Attr, etree.Attr{Space: a.Name.Space, Key: a.Name.Local, Value: a.Value})
		}
	}
	addText(e, n.text)
	for _, child := range n.children {
		f.copyInto(e.CreateElement(qualified(child.prefix, child.name)), child)
		addText(e, child.tail)
	}
}

// addText adds character data. What XML cannot hold is written as U+FFFD.
func addText(e *etree.Element, text string) {
	if text != "" {
		e.CreateText(text)
	}
}

func elementString(e *etree.Element) string {
	var out strings.Builder
	e.WriteTo(&out, &writeSettings)
	return out.String()
}

// parseFragment reads one element from a Go string.
func parseFragment(xml string) (*node, error) {
	n, err := parseDocument([]byte(xml), "text/xml; charset=utf-8")
	if err == nil && n == nil {
		return nil, refusal(1, "an XML element is needed, but the text is empty")
	}
	return n, err
}

// verbatim is an etree token that writes a fragment as it is, and that indenting leaves alone.
type verbatim struct{ *etree.CharData }

func addVerbatim(e *etree.Element, xml string) {
	e.AddChild(verbatim{etree.NewText(xml)})
}

// WriteTo implements etree.Token, whose writers are buffers that do not fail.
func (v verbatim) WriteTo(w etree.Writer, _ *etree.WriteSettings) {
	_, _ = w.WriteString(v.Data)
}
