package gateway

import (
	"context"

	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/view"
)

// ConverterFor returns the converter for payloads that are read straight from one workflow's history or memo. A
// codec may bind each payload to the namespace and the workflow ID.
func (g *Gateway) ConverterFor(workflowID string) converter.DataConverter {
	return converter.WithDataConverterSerializationContext(
		g.namespacedConverter(), converter.WorkflowSerializationContext{WorkflowID: workflowID})
}

// SummaryIn returns the Summary in a workflow's memo, or zero if that cannot be read. The SDK encodes the memo with
// which a child starts as a payload of its parent.
func (g *Gateway) SummaryIn(info *workflowpb.WorkflowExecutionInfo) payload.Summary {
	summary := view.SummaryIn(info.GetMemo(), g.ConverterFor(info.GetExecution().GetWorkflowId()))
	if parent := info.GetParentExecution().GetWorkflowId(); parent != "" && summary == (payload.Summary{}) {
		return view.SummaryIn(info.GetMemo(), g.ConverterFor(parent))
	}
	return summary
}

// namespacedConverter returns the converter for a replayer, which gives every history a namespace of its own making.
func (g *Gateway) namespacedConverter() converter.DataConverter {
	if _, binds := g.options.DataConverter.(converter.DataConverterWithSerializationContext); !binds {
		return g.options.DataConverter
	}
	name, _ := g.clientNamespace.Load().(string)
	if name == "" {
		name = g.namespaceName(context.Background())
		g.clientNamespace.Store(name)
	}
	return inNamespace{DataConverter: g.options.DataConverter, namespace: name}
}

// inNamespace puts its namespace in every serialization context.
type inNamespace struct {
	converter.DataConverter
	namespace string
}

func (c inNamespace) WithSerializationContext(given converter.SerializationContext) converter.DataConverter {
	switch where := given.(type) {
	case converter.WorkflowSerializationContext:
		where.Namespace = c.namespace
		given = where
	case converter.ActivitySerializationContext:
		where.Namespace = c.namespace
		given = where
	}
	c.DataConverter = converter.WithDataConverterSerializationContext(c.DataConverter, given)
	return c
}
