package btpxml

import (
	"fmt"
	"strconv"

	"github.com/beevik/etree"
)

// Addresses and qualifier lists are laid out alike in messages and in node states.

var addressLayout = layout[Address]{
	exactField("btp:binding-name", MaxAddressBytes, func(a *Address) *string { return &a.Binding }),
	exactField("btp:binding-address", MaxAddressBytes, func(a *Address) *string { return &a.Location }),
	optionalField("btp:additional-information", MaxAddressBytes, func(a *Address) *string { return &a.Info }),
}

func readAddress(r *reader, n *node, a *Address) error {
	if priority := n.attr("priority"); priority != nil {
		value, err := strconv.ParseInt(trim(priority.Value), 10, 32)
		if err != nil || value < 0 {
			return n.fault(FaultGeneral, "priority is %q; it must be a positive whole number of 32 bits", clip(priority.Value))
		}
		a.Priority = int(value)
	}
	return addressLayout.read(r, n, a)
}

func writeAddress(e *etree.Element, a *Address) error {
	if a.Priority < 0 {
		return fmt.Errorf("priority %d is negative", a.Priority)
	}
	if a.Priority > 0 {
		e.CreateAttr("priority", strconv.Itoa(a.Priority))
	}
	return addressLayout.write(e, a)
}

// addressField is one optional address.
func addressField[T any](tag string, at func(*T) **Address) field[T] {
	return field[T]{
		tag: tag,
		read: func(r *reader, n *node, into *T) error {
			*at(into) = new(Address)
			return readAddress(r, n, *at(into))
		},
		write: func(parent *etree.Element, from *T) error {
			if *at(from) == nil {
				return nil
			}
			return writeAddress(parent.CreateElement(tag), *at(from))
		},
	}
}

// addressesField is one or more alternative addresses.
func addressesField[T any](tag string, at func(*T) *[]Address) field[T] {
	return field[T]{
		tag: tag, required: true, repeats: true,
		read: func(r *reader, n *node, into *T) error {
			list := at(into)
			if len(*list) == MaxAddresses {
				return refusal(n.line, "there are more than %d of <%s>", MaxAddresses, n.name)
			}
			*list = append(*list, Address{})
			return readAddress(r, n, &(*list)[len(*list)-1])
		},
		write: func(parent *etree.Element, from *T) error {
			for i := range *at(from) {
				if err := writeAddress(parent.CreateElement(tag), &(*at(from))[i]); err != nil {
					return err
				}
			}
			return nil
		},
	}
}

func qualifiersField[T any](limit int, at func(*T) *Qualifiers) field[T] {
	return field[T]{
		tag: "btp:qualifiers",
		read: func(r *reader, n *node, into *T) (err error) {
			*at(into), err = readQualifiers(r, n, limit)
			return err
		},
		write: func(parent *etree.Element, from *T) error { return writeQualifiers(parent, *at(from)) },
	}
}

func readQualifiers(r *reader, n *node, limit int) (Qualifiers, error) {
	var list Qualifiers
	size := 0
	for _, child := range n.children {
		q, err := readQualifier(child)
		if err != nil {
			return nil, err
		}
		if size += len(q.xml); size > limit {
			return nil, refusal(child.line, "<qualifiers> holds more than %d bytes", limit)
		}
		if err := r.charge(child, q.xml); err != nil {
			return nil, err
		}
		list = append(list, q)
	}
	return list, n.checkNoText()
}

func writeQualifiers(parent *etree.Element, list Qualifiers) error {
	if len(list) == 0 {
		return nil
	}
	e := parent.CreateElement("btp:qualifiers")
	for _, q := range list {
		if q.xml == "" {
			return errZeroQualifier
		}
		addVerbatim(e, q.xml)
	}
	return nil
}
