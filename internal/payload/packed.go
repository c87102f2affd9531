package payload

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
)

const (
	// packAbove keeps ordinary payloads readable in Temporal's own tools.
	packAbove = 32 << 10
	// maxUnpackedBytes is far above any node within protocol.MaxExpandedBytes.
	maxUnpackedBytes = 256 << 20
)

// Packed is a payload that is compressed when large, so that a node with thousands of Inferiors fits
// Temporal's limits. A small one is plain JSON. It passes through the user's converter and codec.
type Packed[T any] struct{ Value T }

// Pack wraps a value.
func Pack[T any](value T) Packed[T] { return Packed[T]{Value: value} }

type compressed struct {
	Gzip []byte `json:"gzip"`
}

// MarshalJSON writes the value, or {"gzip": base64}.
func (p Packed[T]) MarshalJSON() ([]byte, error) {
	var plain bytes.Buffer
	encoder := json.NewEncoder(&plain)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(p.Value); err != nil {
		return nil, fmt.Errorf("encoding a payload: %w", err)
	}
	if plain.Len() <= packAbove {
		return plain.Bytes(), nil
	}
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(plain.Bytes()) // a Buffer does not fail
	_ = writer.Close()
	return json.Marshal(compressed{Gzip: packed.Bytes()})
}

// UnmarshalJSON reads either form.
func (p *Packed[T]) UnmarshalJSON(data []byte) error {
	if head := data[:min(len(data), 16)]; bytes.HasPrefix(bytes.TrimLeft(head, "{ \t\r\n"), []byte(`"gzip"`)) {
		var c compressed
		if err := json.Unmarshal(data, &c); err != nil {
			return fmt.Errorf("unpacking a payload: %w", err)
		}
		reader, err := gzip.NewReader(bytes.NewReader(c.Gzip))
		if err != nil {
			return fmt.Errorf("unpacking a payload: %w", err)
		}
		if data, err = io.ReadAll(io.LimitReader(reader, maxUnpackedBytes)); err != nil {
			return fmt.Errorf("unpacking a payload: %w", err)
		}
	}
	return json.Unmarshal(data, &p.Value)
}
