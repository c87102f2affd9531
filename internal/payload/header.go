package payload

import (
	"fmt"

	commonpb "go.temporal.io/api/common/v1"
	"google.golang.org/protobuf/proto"

	"github.com/temporal-btp/btp/internal/steps"
)

// maxHeaderBytes keeps the header of a Log within what MaxStartBytes leaves of a payload.
const maxHeaderBytes = 64 << 10

// HeaderFrom returns the fields of a Temporal header in the form that a node stores.
func HeaderFrom(fields map[string]*commonpb.Payload) (steps.Header, error) {
	header := steps.Header{}
	for key, value := range fields { //workflowcheck:ignore The order makes no difference.
		data, err := proto.MarshalOptions{Deterministic: true}.Marshal(value)
		if err != nil {
			return nil, fmt.Errorf("the header %q: %w", key, err)
		}
		header[key] = data
	}
	return header, nil
}

// KeepHeader stores a header, if it fits. Activities otherwise get that of the run which schedules them.
func (l *Log) KeepHeader(header steps.Header) {
	if header.Size() <= maxHeaderBytes {
		l.Header = header
	}
}
