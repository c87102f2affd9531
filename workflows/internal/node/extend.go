package node

import (
	"errors"
	"fmt"
	"time"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

var errBeingUpgraded = errors.New("the transaction is being upgraded; send the signal again")

// extendFields is the JSON of the signal EXTEND.
type extendFields struct {
	// TimeLimit counts from now.
	TimeLimit steps.Duration `json:"timeLimit"`
	// ReplyAddress gets the reply, which also shows in the status.
	ReplyAddress *btpxml.Address `json:"replyAddress,omitempty"`
}

// readExtend is readSignal for EXTEND.
func readExtend(encoding string, data []byte) (signalRequest, error) {
	var f extendFields
	err := errors.New(`the payload must be a JSON object such as {"timeLimit": "2h"}`)
	if encoding == converter.MetadataEncodingJSON {
		err = strictjson.Decode(data, strictjson.Fields{
			"timeLimit": strictjson.Value(&f.TimeLimit), "replyAddress": strictjson.Value(&f.ReplyAddress),
		})
	}
	if err == nil && f.TimeLimit == 0 {
		err = strictjson.In("timeLimit", errors.New("is missing"))
	}
	request := signalRequest{message: protocol.ExtendRequest(time.Duration(f.TimeLimit))}
	if to := f.ReplyAddress; to != nil && len(to.Binding)+len(to.Location)+len(to.Info) > btpxml.MaxAddressBytes {
		return request, fmt.Errorf("replyAddress exceeds the limit of %d bytes", btpxml.MaxAddressBytes)
	}
	request.message.ReplyAddress = f.ReplyAddress
	return request, err
}

// refuseExtendUnread is for a run of an earlier release, whose workers passed over the signal. To replay their
// histories, it must add nothing to one.
func (r *run) refuseExtendUnread(entry inboxEntry) {
	durable.AllowUndecodable(r.ctx, func() {
		workflow.GetSignalChannel(r.ctx, entry.channel).ReceiveAsync(new(converter.RawValue))
	})
	fault := protocol.Fault(btpxml.Message{}, btpxml.FaultGeneral, "%v", errBeingUpgraded)
	r.showSignal(payload.Signal{SignalStatus: btp.SignalStatus{Name: btp.SignalExtend, At: r.now(), Reply: &fault}})
}
