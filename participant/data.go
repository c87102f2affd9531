package participant

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"

	"github.com/temporal-btp/btp/internal/jsonvalue"
)

// encodeData returns the JSON that is stored for a piece of work. It refuses text that JSON would change, and
// a value that could not be read again, since no callback could then be run.
func encodeData[T any](data T) (json.RawMessage, error) {
	text, err := marshalData(data)
	if err != nil {
		return nil, err
	}
	_, err = decodeData[T](text)
	if err = cmp.Or(err, jsonvalue.CheckText(data, text)); err != nil {
		return nil, fmt.Errorf("the data cannot be stored: %w", err)
	}
	return text, nil
}

func marshalData[T any](data T) (json.RawMessage, error) {
	text, err := json.Marshal(data)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the data cannot be stored: %w", err)
	case len(text) > maxDataBytes:
		return nil, fmt.Errorf("the data exceeds the limit of %d bytes", maxDataBytes)
	}
	return text, nil
}

// manyDigits finds what may be a number that a float64 would round. It holds any 15 digits exactly.
var manyDigits = regexp.MustCompile(`[0-9.]{16}`)

// decodeData is json.Unmarshal, except for a number in an interface value that a float64 would round.
// That comes back as an int64, a uint64 or a json.Number.
func decodeData[T any](text json.RawMessage) (data T, err error) {
	if !manyDigits.Match(text) {
		err = json.Unmarshal(text, &data)
		return data, err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if err = decoder.Decode(&data); err == nil {
		convertNumbers(reflect.ValueOf(&data), map[visit]bool{})
	}
	return data, err
}

// visit identifies a pointer that has been followed. An UnmarshalJSON method may build a cycle.
type visit struct {
	address uintptr
	kind    reflect.Type
}

// convertNumbers replaces each json.Number that an interface value holds with its exactNumber.
func convertNumbers(v reflect.Value, visited map[visit]bool) {
	switch v.Kind() {
	case reflect.Interface:
		if v.CanSet() && v.NumMethod() == 0 {
			if number, ok := v.Interface().(json.Number); ok {
				v.Set(exactNumber(number))
			}
		}
		convertNumbers(v.Elem(), visited)
	case reflect.Pointer:
		if here := (visit{v.Pointer(), v.Type()}); !visited[here] {
			visited[here] = true
			convertNumbers(v.Elem(), visited)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() || field.Anonymous {
				convertNumbers(value, visited)
			}
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			convertNumbers(v.Index(i), visited)
		}
	case reflect.Map:
		if !v.CanInterface() {
			return
		}
		for key, value := range v.Seq2() {
			settable := reflect.New(value.Type()).Elem()
			settable.Set(value)
			convertNumbers(settable, visited)
			v.SetMapIndex(key, settable)
		}
	default:
	}
}

func exactNumber(number json.Number) reflect.Value {
	if float, err := number.Float64(); err == nil {
		again, err := json.Marshal(float)
		if !manyDigits.MatchString(number.String()) || err == nil && string(again) == number.String() {
			return reflect.ValueOf(float)
		}
	}
	if signed, err := number.Int64(); err == nil {
		return reflect.ValueOf(signed)
	}
	var unsigned uint64
	if json.Unmarshal([]byte(number), &unsigned) == nil {
		return reflect.ValueOf(unsigned)
	}
	return reflect.ValueOf(number)
}
