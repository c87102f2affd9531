package node

import (
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/view"
)

const metricOtherStoreMessages = "btp_other_store_messages"

// runAlarm adds up the reports about its store, and shows the sum in its memo. It stays open,
// even if cancelled, until an operator's resolve terminates it.
func runAlarm(ctx workflow.Context, alarm payload.Alarm) error {
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	reports := workflow.GetSignalChannel(ctx, payload.SignalAlarm)
	for reports.Len() > 0 || !workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
		if err := workflow.Await(ctx, func() bool { return reports.Len() > 0 }); err != nil {
			return err
		}
		for _, report := range drainSignals[payload.Alarm](ctx, payload.SignalAlarm) {
			alarm.Add(report)
			workflow.GetMetricsHandler(ctx).Counter(metricOtherStoreMessages).Inc(int64(report.Messages))
		}
		if err := workflow.UpsertMemo(ctx, view.AlarmSummary(alarm).Memo()); err != nil {
			return err
		}
	}
	return workflow.NewContinueAsNewError(ctx, payload.AlarmWorkflow, alarm)
}
