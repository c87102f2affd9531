package btpxml

import (
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

// layout lists the children of an element that holds a T. They are written in this order, and read
// in any.
type layout[T any] []field[T]

// field is one kind of child, and how it maps to a part of T.
type field[T any] struct {
	// tag is the name as we write it. Its prefix is one of ownPrefixes; with none, the child is in its
	// parent's namespace.
	tag string
	// alias is another local name that is read as this field.
	alias             string
	required, repeats bool

	read func(r *reader, child *node, into *T) error
	// write adds any number of children. Adding none is an error if the field is required.
	write func(parent *etree.Element, from *T) error
}

// reader is the state of reading one document.
type reader struct {
	// copied counts the bytes of self-contained XML. Each piece repeats the namespaces it inherits, so
	// the sum could be far larger than the document.
	copied int
}

func (r *reader) charge(n *node, xml string) error {
	if r.copied += len(xml); r.copied > MaxDocumentBytes {
		return refusal(n.line, "with their namespaces, the document's foreign elements have more than %d bytes", MaxDocumentBytes)
	}
	return nil
}

func (f *field[T]) name() string {
	return f.tag[strings.IndexByte(f.tag, ':')+1:]
}

func (f *field[T]) namespace(parent *node) string {
	if prefix, _, ok := strings.Cut(f.tag, ":"); ok {
		return ownPrefixes[prefix]
	}
	return parent.space
}

func (f field[T]) optional() field[T] {
	f.required = false
	return f
}

func (f field[T]) or(alias string) field[T] {
	f.alias = alias
	return f
}

// index finds a field by its local name, or returns -1.
func (l layout[T]) index(name string) int {
	for i := range l {
		if l[i].name() == name || l[i].alias == name {
			return i
		}
	}
	return -1
}

func (l layout[T]) read(r *reader, n *node, into *T) error {
	if err := l.checkMisplaced(n); err != nil {
		return err
	}
	var seen uint
	for _, child := range n.children {
		i := l.index(child.name)
		if i < 0 || child.space != l[i].namespace(n) {
			return l.unknown(n, child)
		}
		if child.standsForAbsent() {
			continue
		}
		if seen&(1<<i) != 0 && !l[i].repeats {
			return l[i].repeated(n, child)
		}
		seen |= 1 << i
		if err := l[i].read(r, child, into); err != nil {
			return err
		}
	}
	for i := range l {
		if l[i].required && seen&(1<<i) == 0 {
			return n.fault(FaultGeneral, "<%s> has no <%s>", n.name, l[i].name())
		}
	}
	return nil
}

// checkMisplaced refuses values that are put where they would be overlooked.
func (l layout[T]) checkMisplaced(n *node) error {
	for _, a := range n.attrs {
		if _, declares := declaredPrefix(a); !declares && l.index(a.Name.Local) >= 0 {
			return n.fault(FaultUnknownParameter, "%s must be a child of <%s>, not an attribute", a.Name.Local, n.name)
		}
	}
	return n.checkNoText()
}

func (l layout[T]) unknown(parent, child *node) error {
	if i := l.index(child.name); i >= 0 {
		return child.fault(FaultUnknownParameter, "%s must be in namespace %q", child.describe(), l[i].namespace(parent))
	}
	names := make([]string, len(l))
	for i := range l {
		names[i] = l[i].name()
	}
	return child.fault(FaultUnknownParameter, "<%s> cannot hold <%s>; it takes %s",
		parent.name, clip(child.name), strings.Join(slices.Compact(names), ", "))
}

func (f *field[T]) repeated(parent, child *node) error {
	if f.alias != "" {
		return child.fault(FaultGeneral, "<%s> has more than one <%s> or <%s>", parent.name, f.name(), f.alias)
	}
	return child.fault(FaultGeneral, "<%s> has more than one <%s>", parent.name, f.name())
}

func (l layout[T]) write(e *etree.Element, from *T) error {
	for i := range l {
		before := len(e.Child)
		if err := l[i].write(e, from); err != nil {
			return fmt.Errorf("%s: %w", l[i].name(), err)
		}
		if l[i].required && len(e.Child) == before {
			return fmt.Errorf("%s is missing", l[i].name())
		}
	}
	return nil
}

// listField is a required child that repeats, each one holding an element of a slice.
func listField[T, E any](tag string, at func(*T) *[]E, each layout[E]) field[T] {
	return field[T]{
		tag: tag, required: true, repeats: true,
		read: func(r *reader, n *node, into *T) error {
			list := at(into)
			*list = append(*list, *new(E))
			return each.read(r, n, &(*list)[len(*list)-1])
		},
		write: func(parent *etree.Element, from *T) error {
			for i := range *at(from) {
				if err := each.write(parent.CreateElement(tag), &(*at(from))[i]); err != nil {
					return err
				}
			}
			return nil
		},
	}
}

// nestedField is a required child whose own children are parts of the same T.
func nestedField[T any](tag string, inner layout[T]) field[T] {
	return field[T]{
		tag: tag, required: true, read: inner.read,
		write: func(parent *etree.Element, from *T) error { return inner.write(parent.CreateElement(tag), from) },
	}
}
