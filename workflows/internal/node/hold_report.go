package node

import (
	"cmp"
	"errors"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// takeHoldReport takes the REPORT signal. Its sender hears nothing, so the status shows what came of it.
func (r *run) takeHoldReport(raw *commonpb.Payload, decodeErr error) {
	report, err := readHoldReport(raw)
	if err = cmp.Or(decodeErr, err); err == nil {
		err = r.apply(r.now(), payload.Request{Report: &report}).Err()
	}
	reply := btpxml.Message{Kind: btpxml.InferiorStatuses, ResponderID: r.node.ID}
	if err != nil {
		reply, _ = journal.Abridge(protocol.Fault(btpxml.Message{}, btpxml.FaultGeneral, "%v", err))
	} else {
		state := r.node.StateOf(r.now(), r.node.Find(report.Inferior))
		reply.Statuses = []btpxml.StatusItem{{ID: report.Inferior, State: state}}
	}
	r.showSignal(payload.Signal{SignalStatus: btp.SignalStatus{Name: btp.SignalReport, At: r.now(), Reply: &reply}})
}

// refuseHoldReportUnread is for a run of an earlier release, whose workers passed over the signal. To replay their
// histories, it must add nothing to one.
func (r *run) refuseHoldReportUnread(entry inboxEntry) {
	durable.AllowUndecodable(r.ctx, func() {
		workflow.GetSignalChannel(r.ctx, entry.channel).ReceiveAsync(new(converter.RawValue))
	})
	r.takeHoldReport(nil, errors.New("the transaction is being upgraded; send the signal again"))
}

func readHoldReport(raw *commonpb.Payload) (steps.Report, error) {
	if string(raw.GetMetadata()[converter.MetadataEncoding]) != converter.MetadataEncodingJSON {
		return steps.Report{}, errors.New(`the payload must be the JSON object {"inferior": ID, "is": STATE}`)
	}
	return steps.ReadReport(raw.GetData())
}
