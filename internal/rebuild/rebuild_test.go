package rebuild

import (
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// The first release recorded these. Each is an atom of two Inferiors whose codec failed after the decision.
var failedRuns = []string{"v1-failed-by-its-input", "v1-failed-by-its-panic-policy"}

func load(t *testing.T, name string) (workflowID string, events []*historypb.HistoryEvent) {
	file, err := os.Open(filepath.Join("testdata", name+".json.gz"))
	kit.Must(t, err)
	defer func() { _ = file.Close() }()
	text, err := gzip.NewReader(file)
	kit.Must(t, err)
	history, err := client.HistoryFromJSON(text, client.HistoryJSONOptions{})
	kit.Must(t, err)
	return history.GetEvents()[0].GetWorkflowExecutionStartedEventAttributes().GetWorkflowId(), history.GetEvents()
}

func TestARunThatTheFirstReleaseFailedKeepsItsDecision(t *testing.T) {
	for _, name := range failedRuns {
		id, events := load(t, name)
		state, err := State(id, events, converter.GetDefaultDataConverter())
		kit.Must(t, err)
		start, err := payload.ReadStart(state)
		kit.Must(t, err)
		kit.Equal(t, name+": decision", start.Node.Decision, btpxml.DecisionConfirm)
		kit.Equal(t, name+": Inferiors", len(start.Node.Inferiors), 2)
		kit.Equal(t, name+": finished", start.Node.Finished(), false)
	}
}

// withoutKeyFor is a codec that cannot decode one payload.
type withoutKeyFor struct{ *commonpb.Payload }

func (withoutKeyFor) Encode(p []*commonpb.Payload) ([]*commonpb.Payload, error) { return p, nil }

func (c withoutKeyFor) Decode(p []*commonpb.Payload) ([]*commonpb.Payload, error) {
	if slices.ContainsFunc(p, func(other *commonpb.Payload) bool { return slices.Equal(other.GetData(), c.GetData()) }) {
		return nil, errors.New("no such key")
	}
	return p, nil
}

func TestAnUpdateThatDoesNotDecodeIsAnErrorAndNoShorterState(t *testing.T) {
	id, events := load(t, failedRuns[0])
	accepted := events[slices.IndexFunc(events, func(e *historypb.HistoryEvent) bool {
		return e.GetEventType() == enums.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_ACCEPTED
	})].GetWorkflowExecutionUpdateAcceptedEventAttributes()
	codec := withoutKeyFor{accepted.GetAcceptedRequest().GetInput().GetArgs().GetPayloads()[0]}
	_, err := State(id, events, converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), codec))
	kit.Contains(t, fmt.Sprint(err), "no such key")
}
