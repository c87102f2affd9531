package durable

import (
	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"
)

// withoutDeadlockDetection runs work without the SDK's deadlock detector, which fails any task that computes for a
// second. On a busy machine a node with thousands of Inferiors does, on every retry. The SDK lifts the
// detector for one workflow only around a data converter, so work poses as one.
//
// The SDK's pause is a flag and not a counter. A user's converter that pauses and resumes the detector
// would end this pause too, so guardedConverter keeps the detector out of its reach.
func withoutDeadlockDetection(ctx workflow.Context, work func()) {
	lifted := workflow.DataConverterWithoutDeadlockDetection(converterThatRuns{work: work})
	if aware, ok := lifted.(workflow.ContextAware); ok {
		lifted = aware.WithWorkflowContext(ctx)
	}
	lifted.ToString(nil)
}

type converterThatRuns struct {
	converter.DataConverter
	work func()
}

func (c converterThatRuns) ToString(*commonpb.Payload) string {
	c.work()
	return ""
}
