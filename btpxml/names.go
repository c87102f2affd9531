package btpxml

import (
	"encoding/xml"
	"strings"
	"unicode"
	"unicode/utf8"
)

// bindNamespaces adds n's declarations to the scope that it inherited, and resolves its own name.
func (n *node) bindNamespaces() {
	inherited := n.scope
	for _, a := range n.attrs {
		if prefix, ok := declaredPrefix(a); ok {
			if n.scope == inherited {
				n.scope = &scope{outer: inherited, bound: map[string]string{}}
			}
			n.scope.bound[prefix] = a.Value
		}
	}
	n.space = n.scope.lookup(n.prefix)
}

// checkNames applies the rules of XML namespaces, so that what is passed on is fit for any parser.
func (n *node) checkNames() error {
	if err := n.checkName(n.prefix, n.name); err != nil {
		return err
	}
	seen := map[xml.Name]bool{}
	for _, a := range n.attrs {
		name := a.Name
		if prefix, ok := declaredPrefix(a); ok {
			if !mayBind(prefix, a.Value) {
				return refusal(n.line, "malformed XML: the prefix %q cannot be bound to %q", clip(prefix), clip(a.Value))
			}
		} else if err := n.checkName(name.Space, name.Local); err != nil {
			return err
		} else if name.Space != "" {
			name.Space = n.scope.lookup(name.Space)
		}
		if seen[name] {
			return refusal(n.line, "malformed XML: <%s> repeats the attribute %s", clip(n.name), clip(name.Local))
		}
		seen[name] = true
	}
	return nil
}

func (n *node) checkName(prefix, name string) error {
	if !isLocalName(name) {
		return refusal(n.line, "malformed XML: %q is not a name", clip(qualified(prefix, name)))
	}
	if prefix != "" && n.scope.lookup(prefix) == "" {
		return refusal(n.line, "malformed XML: the prefix of %s is not declared", clip(qualified(prefix, name)))
	}
	return nil
}

func mayBind(prefix, space string) bool {
	if (prefix == "xml") != (space == xmlNamespace) || len(space) > MaxAddressBytes {
		return false
	}
	return prefix == "" || space != "" && prefix != "xmlns" && isLocalName(prefix)
}

// isLocalName checks what the tokenizer does not: it takes a prefix and local name as one word.
func isLocalName(name string) bool {
	first, _ := utf8.DecodeRuneInString(name)
	return (first == '_' || unicode.IsLetter(first)) && !strings.Contains(name, ":")
}

func isNameRune(r rune) bool {
	return r == '_' || r == '-' || r == '.' || r == '·' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

// rebind resolves n and its descendants again, after a change to its declarations.
func (n *node) rebind(inherited *scope) {
	n.scope = inherited
	n.bindNamespaces()
	for _, child := range n.children {
		child.rebind(n.scope)
	}
}
