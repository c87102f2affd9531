// Package uservalue takes users' values through their data converter, to and from the JSON that a node keeps.
//
// A codec has no part in the result: it encodes the whole payload that the JSON travels in.
package uservalue

import (
	"encoding/json"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/internal/jsonvalue"
)

// JSON returns the JSON for a payload that has been through the codec, or nil if it holds no value.
func JSON(p *commonpb.Payload) json.RawMessage {
	switch string(p.GetMetadata()[converter.MetadataEncoding]) {
	case converter.MetadataEncodingJSON, converter.MetadataEncodingProtoJSON:
		return p.GetData()
	case converter.MetadataEncodingNil, "":
		return nil
	case converter.MetadataEncodingBinary:
		data, _ := json.Marshal(p.GetData()) // a string of base64, which decodes as bytes again
		return data
	default:
		return jsonvalue.Foreign{Metadata: p.GetMetadata(), Data: p.GetData()}.JSON()
	}
}

// Foreign returns the JSON for a value to which a converter gives an encoding of its own, or else nil.
func Foreign(c converter.DataConverter, value any) (json.RawMessage, error) {
	encoded, err := c.ToPayload(value)
	if err != nil {
		return nil, err
	}
	var plain converter.RawValue
	if err := c.FromPayload(encoded, &plain); err != nil {
		return nil, err
	}
	if data := JSON(plain.Payload()); jsonvalue.ForeignIn(data) != nil {
		return data, nil
	}
	return nil, nil
}

// Decode reads a foreign value into what valuePtr points to.
func Decode(c converter.DataConverter, value *jsonvalue.Foreign, valuePtr any) error {
	encoded, err := c.ToPayload(converter.NewRawValue(&commonpb.Payload{Metadata: value.Metadata, Data: value.Data}))
	if err != nil {
		return err
	}
	return c.FromPayload(encoded, valuePtr)
}
