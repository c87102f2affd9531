// Package host is what a worker gives to its users' workflows and activities: its settings, a way to
// its nodes, and a CONTEXT that passes from a workflow to whatever that starts.
//
// Package worker fills it from Temporal, and package btptest from a test environment.
package host

import (
	"context"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Host is safe for concurrent use.
type Host struct {
	Settings Settings
	// Send serves activities.SendName.
	Send func(context.Context, activities.Batch) (activities.Report, error)
	// Ask serves payload.AskActivity.
	Ask func(context.Context, payload.Question) (btpxml.Message, error)
	// Take gives a node messages that came from outside, and returns its answers.
	Take func(context.Context, ...btpxml.Message) ([]btpxml.Message, error)
	// Services serves the other activities, or says why it cannot.
	Services func() (Services, error)
}

// Settings differ between workers and over time, so a workflow must record what it reads of them.
type Settings struct {
	payload.Settings
	// TaskQueue is where nodes run, if not beside the workflow that begins them.
	TaskQueue string `json:"taskQueue,omitempty"`
	// LocalActivitiesOnly says that this worker does not poll for activities. Another on its queue may.
	LocalActivitiesOnly bool `json:"-"`
	// Issue is for NewTransactionID. It is nil in btptest.
	Issue Issuer `json:"-"`
}

type settingsKey struct{}

// SettingsOf returns nil on a worker without the Interceptor.
func SettingsOf(ctx workflow.Context) *Settings {
	settings, _ := ctx.Value(settingsKey{}).(*Settings)
	return settings
}

// Registry is the part of a worker or test environment that takes activities.
type Registry interface {
	RegisterActivityWithOptions(activity any, options activity.RegisterOptions)
}

// Register adds the activities that nodes, Terminators and Inferiors run. The SDK makes each function's
// own name an alias, so they have names that no application would use, and are not closures.
func (h *Host) Register(r Registry) {
	r.RegisterActivityWithOptions(h.sendBTPBatch, activity.RegisterOptions{Name: activities.SendName})
	r.RegisterActivityWithOptions(h.askBTPNode, activity.RegisterOptions{Name: payload.AskActivity})
	h.registerServices(r)
}

func (h *Host) sendBTPBatch(ctx context.Context, batch payload.Packed[activities.Batch]) (payload.Packed[activities.Report], error) {
	report, err := h.Send(ctx, batch.Value)
	return payload.Pack(report), err
}

func (h *Host) askBTPNode(ctx context.Context, q payload.Packed[payload.Question]) (payload.Packed[btpxml.Message], error) {
	reply, err := h.Ask(ctx, q.Value)
	if err == nil && q.Value.UntilEnded && reply.Kind == btpxml.Status && protocol.OutcomeIn(reply.State) == "" {
		err = temporal.NewApplicationErrorWithOptions("the transaction is "+string(reply.State), NotEndedType,
			temporal.ApplicationErrorOptions{Category: temporal.ApplicationErrorCategoryBenign})
	}
	return payload.Pack(reply), err
}

// NotEndedType is the type of the error for a payload.Question with UntilEnded.
const NotEndedType = "btp.NotEnded"
