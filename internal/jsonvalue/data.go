package jsonvalue

import (
	"bytes"
	"encoding/json"
	"fmt"

	"google.golang.org/protobuf/proto"
)

// EncodeData returns the JSON of an Inferior's data. Its readers may be written against what encoding/json makes
// of a protocol buffer, so one gets its own form only if it cannot be read back from that, as with a oneof.
func EncodeData(value any) ([]byte, error) {
	data, err := json.Marshal(value)
	message := asMessage(value)
	if message == nil || !message.ProtoReflect().IsValid() {
		return data, err
	}
	readBack := message.ProtoReflect().New().Interface()
	if err == nil && json.Unmarshal(data, readBack) == nil && proto.Equal(message, readBack) {
		return data, nil
	}
	return Encode(value)
}

// DecodeData reads what EncodeData wrote. A number that is left untyped is a float64, as in any activity's argument.
func DecodeData(data []byte, valuePtr any) error {
	if len(data) == 0 {
		return nil
	}
	if string(data) != "null" && messageAt(valuePtr) != nil && Decode(data, valuePtr) == nil {
		return nil
	}
	return json.Unmarshal(data, valuePtr)
}

// Foreign is a value that the user's data converter writes as something other than JSON. It travels inside JSON.
type Foreign struct {
	// Metadata and Data are those of the converter's payload, before any codec.
	Metadata map[string][]byte `json:"metadata"`
	Data     []byte            `json:"data"`
}

type wrappedForeign struct {
	Payload *Foreign `json:"$payload"`
}

// JSON returns the JSON in which the value travels.
func (f Foreign) JSON() []byte {
	data, _ := json.Marshal(wrappedForeign{&f}) // bytes and strings always encode
	return data
}

// ForeignIn returns the Foreign that some JSON holds, or nil.
func ForeignIn(data []byte) *Foreign {
	var wrapped wrappedForeign
	if !bytes.HasPrefix(data, []byte(`{"$payload":`)) || json.Unmarshal(data, &wrapped) != nil {
		return nil
	}
	return wrapped.Payload
}

// decode reads the one foreign encoding that needs no converter.
func (f Foreign) decode(valuePtr any) error {
	encoding := string(f.Metadata["encoding"])
	if message := messageAt(valuePtr); message != nil && encoding == "binary/protobuf" {
		return proto.Unmarshal(f.Data, message)
	}
	return fmt.Errorf("only the worker's data converter reads the encoding %q: use a workflows.Handle", encoding)
}
