// Package strictjson reads JSON that people write. It refuses a field that is unknown, repeated or spelt
// in another letter case, all of which package json would pass over, and its errors name the field.
package strictjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// maxQuotedRunes keeps an error short, however long the name of an unknown field is.
const maxQuotedRunes = 64

// Error says what is wrong with one field.
type Error struct {
	// Field is a path such as inferiors[1].http.confirm.url. It is empty for the whole document.
	Field   string
	Problem string
}

func (e *Error) Error() string {
	if e.Field == "" {
		return e.Problem
	}
	return e.Field + ": " + e.Problem
}

// In returns err as an *Error of a field, which goes before any path that err has. It returns nil for nil.
func In(field string, err error) error {
	if err == nil {
		return nil
	}
	inner, ok := errors.AsType[*Error](err)
	switch {
	case !ok:
		return &Error{Field: field, Problem: err.Error()}
	case field == "", inner.Field == "", strings.HasPrefix(inner.Field, "["):
		return &Error{Field: field + inner.Field, Problem: inner.Problem}
	default:
		return &Error{Field: field + "." + inner.Field, Problem: inner.Problem}
	}
}

// At is In for an item of a list.
func At(index int, err error) error {
	return In(fmt.Sprintf("[%d]", index), err)
}

// Reader takes one well-formed JSON value.
type Reader func(value json.RawMessage) error

// Fields holds a Reader for each field that an object may have.
type Fields map[string]Reader

// Decode reads a document that is one object. Its error is an *Error.
func Decode(data []byte, fields Fields) error {
	if err := CheckSyntax(data); err != nil {
		return err
	}
	return In("", fields.Read(data))
}

// Read is the Reader for an object with these fields.
func (f Fields) Read(object json.RawMessage) error {
	return Members(object, func(name string, value json.RawMessage) error {
		read, known := f[name]
		if !known {
			return fmt.Errorf("unknown field; the fields are %s", strings.Join(slices.Sorted(maps.Keys(f)), ", "))
		}
		return read(value)
	})
}

// Members calls read for each field of an object, in order.
func Members(object json.RawMessage, read func(name string, value json.RawMessage) error) error {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if opening, _ := decoder.Token(); opening != json.Delim('{') {
		return errors.New("must be a JSON object")
	}
	seen := map[string]bool{}
	for decoder.More() {
		token, _ := decoder.Token() // an error stays, for the value
		name, _ := token.(string)
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return err
		}
		if seen[name] {
			return In(printable(name), errors.New("the field is given twice"))
		}
		seen[name] = true
		if err := read(name, value); err != nil {
			return In(printable(name), err)
		}
	}
	return nil
}

// printable returns a name as it stands if it is plain, and otherwise quoted and cut short.
func printable(name string) string {
	if quoted := fmt.Sprintf("%.*q", maxQuotedRunes, name); name == "" || quoted != `"`+name+`"` {
		return quoted
	}
	return name
}

// Value reads a string, number or boolean, or a type that decodes itself. A null leaves it as it is.
func Value[T any](into *T) Reader {
	return func(value json.RawMessage) error {
		err := json.Unmarshal(value, into)
		if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return fmt.Errorf("must be %s", describe(mismatch.Type))
		}
		return err
	}
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Bool:
		return "true or false"
	case reflect.Int:
		return "a whole number"
	case reflect.Float32, reflect.Float64:
		return "a number"
	case reflect.Slice:
		return "a list"
	default:
		return "a string"
	}
}

// List reads a list of at most limit items. The result is nil for null, and not nil for an empty list.
func List[T any](into *[]T, limit int, read func(item *T, value json.RawMessage) error) Reader {
	return func(list json.RawMessage) error {
		if IsNull(list) {
			return nil
		}
		decoder := json.NewDecoder(bytes.NewReader(list))
		if opening, _ := decoder.Token(); opening != json.Delim('[') {
			return errors.New("must be a list")
		}
		*into = []T{}
		for index := 0; decoder.More(); index++ {
			if index == limit {
				return fmt.Errorf("exceeds the limit of %d items", limit)
			}
			var value json.RawMessage
			if err := decoder.Decode(&value); err != nil {
				return err
			}
			var item T
			if err := read(&item, value); err != nil {
				return At(index, err)
			}
			*into = append(*into, item)
		}
		return nil
	}
}

// Optional reads an object into a new T. A null leaves the pointer nil.
func Optional[T any](into **T, read func(item *T, value json.RawMessage) error) Reader {
	return func(value json.RawMessage) error {
		if IsNull(value) {
			return nil
		}
		*into = new(T)
		return read(*into, value)
	}
}

// IsNull tells whether a value is null or absent.
func IsNull(value json.RawMessage) bool {
	return len(value) == 0 || string(value) == "null"
}
