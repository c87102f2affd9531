package payload

import (
	"bytes"
	"encoding/json"

	"github.com/temporal-btp/btp"
)

// isPublicInput tells the JSON that any SDK may start a node with from a Packed Start, which has a version.
func isPublicInput(data []byte) bool {
	if bytes.HasPrefix(data, []byte(`{"version":`)) || bytes.HasPrefix(data, []byte(`{"gzip":`)) {
		return false
	}
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(data, &fields) // what is not an object has no fields
	return fields != nil && fields["version"] == nil && fields["gzip"] == nil
}

// FinalStatus is the part of a node's result that Start.WantsStatus asks for. It saves the sender a query,
// for which a closed workflow would have to be replayed.
type FinalStatus struct {
	// Status is nil if it is large.
	Status *btp.Status `json:"status,omitempty"`
}
