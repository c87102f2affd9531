package jsonvalue

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"unicode/utf8"
)

// CheckText returns an error if a value has a string that is not valid UTF-8, and so differs from its JSON, data.
func CheckText(value any, data []byte) error {
	// encoding/json writes this escape for an invalid byte, and writes a real U+FFFD as it is. A
	// json.RawMessage may hold the escape too, and then keeps it through a round trip.
	escape := []byte(`\ufffd`)
	escapes := bytes.Count(data, escape)
	isAltered := !utf8.Valid(data)
	if escapes > 0 {
		decoded := reflect.New(reflect.TypeOf(value)).Interface()
		_ = json.Unmarshal(data, decoded) // what is not read back loses its escapes
		again, _ := json.Marshal(decoded)
		isAltered = isAltered || bytes.Count(again, escape) != escapes
	}
	if isAltered {
		return errors.New("it has a string that is not valid UTF-8; use []byte for it")
	}
	return nil
}
