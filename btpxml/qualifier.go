package btpxml

import (
	"encoding/xml"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
)

const (
	mustBeUnderstood = "must-be-understood"
	toBePropagated   = "to-be-propagated"
)

var errZeroQualifier = errors.New("a qualifier is the zero Qualifier; make it with NewQualifier or ParseQualifier")

// Qualifier is an extra parameter of a message: one self-contained XML element. Qualifiers can be
// compared with ==, and are strings in JSON. The zero Qualifier cannot be written.
type Qualifier struct {
	xml, namespace, name, text string
	required, propagated       bool

	// The values of a standard qualifier.
	duration time.Duration
	decision Decision
	// exactKey is a business key that differs from text, since XML cannot hold it as it is.
	exactKey string
}

// ParseQualifier reads one element, such as <x:seat xmlns:x="urn:air">12A</x:seat>.
//
//workflowcheck:ignore
func ParseQualifier(xml string) (Qualifier, error) {
	n, err := parseFragment(xml)
	if err != nil {
		return Qualifier{}, err
	}
	return readQualifier(n)
}

// NewQualifier returns a qualifier that holds text, and that a receiver is free to ignore. Characters
// that XML cannot hold become U+FFFD. It panics if name is not an XML name without a colon, or is a
// standard qualifier, which has its own constructor.
//
//workflowcheck:ignore
func NewQualifier(namespace, name, text string) Qualifier {
	if !isLocalName(name) || strings.TrimFunc(name, isNameRune) != "" {
		panic(fmt.Sprintf("btpxml: NewQualifier: %q is not an XML name", name))
	}
	e := etree.NewElement(name)
	e.CreateAttr("xmlns", namespace)
	e.CreateAttr("xmlns:btp", CoreNamespace)
	e.CreateAttr("btp:"+mustBeUnderstood, "false")
	addText(e, text)
	q, err := ParseQualifier(elementString(e))
	if err != nil {
		panic(fmt.Sprintf("btpxml: NewQualifier(%q, %q): %v", namespace, name, err))
	}
	return q
}

func readQualifier(n *node) (q Qualifier, err error) {
	q.namespace = n.space
	q.name = n.name
	if q.required, err = readFlag(n, mustBeUnderstood, true); err != nil {
		return Qualifier{}, err
	}
	if q.propagated, err = readFlag(n, toBePropagated, false); err != nil {
		return Qualifier{}, err
	}
	if q.Standard() {
		return readStandard(n, q)
	}
	q.text = n.allText()
	if q.xml, err = selfContained(n); err != nil {
		return Qualifier{}, err
	}
	return q, nil
}

// readFlag also respells the attribute, so that what is passed on is a valid boolean.
func readFlag(n *node, name string, absent bool) (bool, error) {
	a := n.attr(name)
	if a == nil {
		return absent, nil
	}
	value, err := parseBoolean(n, name, trim(a.Value))
	a.Value = strconv.FormatBool(value)
	return value, err
}

// String returns the qualifier's XML.
func (q Qualifier) String() string { return q.xml }

// Namespace returns the namespace of the element.
func (q Qualifier) Namespace() string { return q.namespace }

// Name returns the local name of the element.
func (q Qualifier) Name() string { return q.name }

// Text returns all character data in the element, trimmed.
func (q Qualifier) Text() string { return q.text }

// MustBeUnderstood tells whether a receiver that does not know the qualifier must refuse the message.
func (q Qualifier) MustBeUnderstood() bool { return q.required }

// ToBePropagated tells whether an inner node passes the qualifier on to its Inferiors.
func (q Qualifier) ToBePropagated() bool { return q.propagated }

// Required returns a copy that must be understood.
//
//workflowcheck:ignore
func (q Qualifier) Required() Qualifier {
	if q.required {
		return q
	}
	return q.withFlag(mustBeUnderstood)
}

// Propagated returns a copy that is to be propagated.
//
//workflowcheck:ignore
func (q Qualifier) Propagated() Qualifier {
	if q.propagated {
		return q
	}
	return q.withFlag(toBePropagated)
}

// withFlag leaves the zero Qualifier as it is, for a writer to refuse.
func (q Qualifier) withFlag(name string) Qualifier {
	n, err := parseFragment(q.xml)
	if err != nil {
		return Qualifier{}
	}
	if a := n.attr(name); a != nil {
		a.Value = "true"
	} else {
		prefix := "btp"
		for space := n.scope.lookup(prefix); space != "" && space != CoreNamespace; space = n.scope.lookup(prefix) {
			prefix += "_"
		}
		n.attrs = append(n.attrs,
			xml.Attr{Name: xml.Name{Space: "xmlns", Local: prefix}, Value: CoreNamespace},
			xml.Attr{Name: xml.Name{Space: prefix, Local: name}, Value: "true"})
		n.rebind(nil)
	}
	if q, err = readQualifier(n); err != nil {
		return Qualifier{}
	}
	return q
}

// MarshalText returns the qualifier's XML.
func (q Qualifier) MarshalText() ([]byte, error) {
	if q.xml == "" {
		return nil, errZeroQualifier
	}
	return []byte(q.xml), nil
}

// UnmarshalText is ParseQualifier.
func (q *Qualifier) UnmarshalText(text []byte) error {
	parsed, err := ParseQualifier(string(text))
	if err != nil {
		return fmt.Errorf("qualifier: %w", err)
	}
	*q = parsed
	return nil
}

// Qualifiers is a message's list of qualifiers. Where one occurs twice, methods take the first.
type Qualifiers []Qualifier

// Find returns the qualifier with the given element name.
func (qs Qualifiers) Find(namespace, name string) (Qualifier, bool) {
	for _, q := range qs {
		if q.name == name && q.namespace == namespace {
			return q, true
		}
	}
	return Qualifier{}, false
}

// Propagated returns those that are to be propagated, or nil.
func (qs Qualifiers) Propagated() Qualifiers {
	var marked Qualifiers
	for _, q := range qs {
		if q.propagated {
			marked = append(marked, q)
		}
	}
	return marked
}
