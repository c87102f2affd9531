package btpxml

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/beevik/etree"
)

// value returns the trimmed text of an element that may hold nothing else.
func (n *node) value() (string, error) {
	if len(n.children) > 0 {
		child := n.children[0]
		return "", child.fault(FaultUnknownParameter, "<%s> holds text, not <%s>", n.name, clip(child.name))
	}
	return trim(n.text), nil
}

func (n *node) checkNoText() error {
	text, line := n.looseText()
	if text == "" {
		return nil
	}
	err := n.fault(FaultGeneral, "<%s> holds elements, not the text %q", n.name, clip(text))
	err.Line = line
	return err
}

// holdable returns text as a reader will see it.
func holdable(text string) string {
	return trim(strings.Map(func(r rune) rune {
		if notXML(r) {
			return utf8.RuneError
		}
		return r
	}, text))
}

// addExact adds a value that would mean something else if a character were replaced.
func addExact(parent *etree.Element, tag, value string) error {
	if !utf8.ValidString(value) || strings.ContainsFunc(value, notXML) {
		return fmt.Errorf("%q has a character that XML cannot hold", clip(value))
	}
	if trim(value) != "" {
		parent.CreateElement(tag).CreateText(value)
	}
	return nil
}

// exactField is a required identifier or part of an address.
func exactField[T any](tag string, limit int, at func(*T) *string) field[T] {
	return field[T]{
		tag: tag, required: true,
		read: func(_ *reader, n *node, into *T) error {
			if err := readBounded(n, limit, at(into)); err != nil || *at(into) != "" {
				return err
			}
			return n.fault(FaultGeneral, "<%s> is empty", n.name)
		},
		write: func(parent *etree.Element, from *T) error { return addExact(parent, tag, *at(from)) },
	}
}

// optionalField is an exactField for which empty and absent are the same.
func optionalField[T any](tag string, limit int, at func(*T) *string) field[T] {
	f := exactField(tag, limit, at).optional()
	f.read = func(_ *reader, n *node, into *T) error { return readBounded(n, limit, at(into)) }
	return f
}

func readBounded(n *node, limit int, into *string) (err error) {
	if *into, err = n.value(); len(*into) > limit {
		return refusal(n.line, "<%s> has %d bytes; the limit is %d", n.name, len(*into), limit)
	}
	return err
}

func enumField[T any, E ~string](tag string, at func(*T) *E, allowed ...E) field[T] {
	spelt := make([]string, len(allowed))
	for i, value := range allowed {
		spelt[i] = string(value)
	}
	choices := strings.Join(spelt, ", ")
	return field[T]{
		tag: tag, required: true,
		read: func(_ *reader, n *node, into *T) error {
			value, err := n.value()
			if err != nil {
				return err
			}
			i := slices.IndexFunc(spelt, func(s string) bool { return strings.EqualFold(s, value) })
			if i < 0 {
				return n.fault(FaultGeneral, "<%s> is %q; it must be one of %s", n.name, clip(value), choices)
			}
			*at(into) = allowed[i]
			return nil
		},
		write: func(parent *etree.Element, from *T) error {
			value := *at(from)
			if value != "" && !slices.Contains(allowed, value) {
				return fmt.Errorf("%q is not one of %s", clip(string(value)), choices)
			}
			return addExact(parent, tag, string(value))
		},
	}
}

// booleanField is always written, and false when absent.
func booleanField[T any](tag string, at func(*T) *bool) field[T] {
	return field[T]{
		tag: tag,
		read: func(_ *reader, n *node, into *T) error {
			value, err := n.value()
			if err == nil {
				*at(into), err = parseBoolean(n, "<"+n.name+">", value)
			}
			return err
		},
		write: func(parent *etree.Element, from *T) error {
			return addExact(parent, tag, strconv.FormatBool(*at(from)))
		},
	}
}

func parseBoolean(n *node, what, value string) (bool, error) {
	switch strings.ToLower(value) {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	}
	return false, n.fault(FaultGeneral, "%s is %q; it must be true, false, 1 or 0", what, clip(value))
}

func identifierField[T any](tag string, at func(*T) *string) field[T] {
	return exactField(tag, MaxIdentifierBytes, at)
}
