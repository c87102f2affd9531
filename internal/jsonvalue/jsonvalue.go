// Package jsonvalue turns users' Go values, such as offers and terms, into JSON and back. A protocol buffer has
// the JSON form of its own that Temporal's default converter gives it, which encoding/json would read as empty.
package jsonvalue

import (
	"bytes"
	"encoding/json"
	"reflect"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// Encode returns a value's JSON.
func Encode(value any) ([]byte, error) {
	message := asMessage(value)
	if message == nil {
		return json.Marshal(value)
	}
	data, err := protojson.Marshal(message)
	if err != nil {
		return nil, err
	}
	// protojson varies its spaces on purpose, and a workflow must make the same bytes in every build.
	return json.Marshal(json.RawMessage(data))
}

// asMessage returns a protocol buffer that is given by pointer or by value, or else nil.
func asMessage(value any) proto.Message {
	if given := reflect.ValueOf(value); given.Kind() == reflect.Struct {
		pointer := reflect.New(given.Type())
		pointer.Elem().Set(given)
		value = pointer.Interface()
	}
	message, _ := value.(proto.Message)
	return message
}

// Decode reads JSON into what valuePtr points to. A number that is left untyped is a json.Number.
func Decode(data []byte, valuePtr any) error {
	if foreign := ForeignIn(data); foreign != nil {
		return foreign.decode(valuePtr)
	}
	if string(data) != "null" {
		if message := messageAt(valuePtr); message != nil {
			return protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(data, message)
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	return decoder.Decode(valuePtr)
}

// messageAt returns the protocol buffer that valuePtr leads to, which it makes if need be, or else nil.
func messageAt(valuePtr any) proto.Message {
	pointer := reflect.ValueOf(valuePtr)
	if pointer.Kind() != reflect.Pointer || pointer.IsNil() {
		return nil
	}
	if target := pointer.Elem(); target.Kind() == reflect.Pointer && target.Type().Implements(reflect.TypeFor[proto.Message]()) {
		target.Set(reflect.New(target.Type().Elem()))
		valuePtr = target.Interface()
	}
	message, _ := valuePtr.(proto.Message)
	return message
}

// SharesNoField tells whether value, which was decoded from data, is a struct that got none of its fields from it.
// encoding/json reads any object as any struct.
func SharesNoField[T any](data []byte, value T) bool {
	decoded := reflect.Indirect(reflect.ValueOf(value))
	var members map[string]json.RawMessage
	if ForeignIn(data) != nil || decoded.Kind() != reflect.Struct || decoded.NumField() == 0 || !decoded.IsZero() || json.Unmarshal(data, &members) != nil {
		return false
	}
	if len(members) == 0 {
		// A struct that omits all of its empty fields is rightly written so.
		written, _ := json.Marshal(value)
		return string(written) != "{}"
	}
	for name := range members {
		if hasField[T](name) {
			return false
		}
	}
	return true
}

func hasField[T any](name string) bool {
	object, _ := json.Marshal(map[string]json.RawMessage{name: nil})
	decoder := json.NewDecoder(bytes.NewReader(object))
	decoder.DisallowUnknownFields()
	return decoder.Decode(new(T)) == nil
}
