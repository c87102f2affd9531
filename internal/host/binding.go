package host

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
)

// headerKey is the Temporal header that holds a CONTEXT. It is stored in histories.
const headerKey = "btp-context"

// Binding is a CONTEXT, with the moment from which its time limit counts.
type Binding struct {
	Context btpxml.Message `json:"context"`
	Since   time.Time      `json:"since"`
	// inherited says that the workflow was started with it.
	inherited bool
}

// At returns the CONTEXT, with the time that is left of its limit.
func (b Binding) At(now time.Time) btpxml.Message {
	m := b.Context
	m.Qualifiers = slices.Clone(m.Qualifiers)
	for at := range m.Qualifiers {
		if limit, ok := m.Qualifiers[at : at+1].TimeLimit(); ok {
			m.Qualifiers[at] = btpxml.TransactionTimeLimit(max(limit-max(now.Sub(b.Since), 0), 0))
		}
	}
	return m
}

// Until returns the Binding with another end to its time limit.
func (b Binding) Until(deadline time.Time) Binding {
	b.Context.Qualifiers = slices.Clone(b.Context.Qualifiers)
	for at := range b.Context.Qualifiers {
		if _, ok := b.Context.Qualifiers[at : at+1].TimeLimit(); ok {
			b.Context.Qualifiers[at] = btpxml.TransactionTimeLimit(deadline.Sub(b.Since))
		}
	}
	return b
}

type bindingKey struct{}

// Bind returns a ctx whose activities and child workflows get a CONTEXT.
func Bind(ctx workflow.Context, b Binding) workflow.Context {
	return workflow.WithValue(ctx, bindingKey{}, b)
}

// Unbind returns a ctx that is in no transaction.
func Unbind(ctx workflow.Context) workflow.Context {
	return workflow.WithValue(ctx, bindingKey{}, nil)
}

// Bound returns what Bind put in ctx.
func Bound(ctx workflow.Context) (Binding, bool) {
	b, ok := ctx.Value(bindingKey{}).(Binding)
	return b, ok
}

// writeHeader states the time limit as of now, so that the reader need not compare clocks.
func writeHeader(ctx workflow.Context, header map[string]*commonpb.Payload) {
	b, ok := Bound(ctx)
	if !ok {
		return
	}
	encoded, err := converter.NewJSONPayloadConverter().ToPayload(b.At(workflow.Now(ctx)))
	if err != nil {
		panic(err) // it has been through JSON before
	}
	header[headerKey] = encoded
}

// UsersHeader returns the fields of a header without the CONTEXT.
func UsersHeader(header *commonpb.Header) map[string]*commonpb.Payload {
	fields := maps.Clone(header.GetFields())
	delete(fields, headerKey)
	return fields
}

// readHeader fails for a CONTEXT that it cannot read: the work would be done outside its transaction.
func readHeader(header map[string]*commonpb.Payload, written time.Time) (Binding, bool, error) {
	encoded, ok := header[headerKey]
	if !ok {
		return Binding{}, false, nil
	}
	b := Binding{Since: written, inherited: true}
	if err := json.Unmarshal(encoded.GetData(), &b.Context); err != nil {
		return Binding{}, false, fmt.Errorf("btp: reading the header %s: %w", headerKey, err)
	}
	return b, true, nil
}
