package sdkprivate

import (
	"testing"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// What this package does to a run is tested on a real server, with the coordinator's codec tests.

func TestAClientsConverterAndAWorkersClientAreFound(t *testing.T) {
	c, err := client.NewLazyClient(client.Options{DataConverter: markingConverter()})
	kit.Must(t, err)
	defer c.Close()
	kit.Equal(t, "the client's converter is found", marks(ConverterOf(c)), true)
	kit.Equal(t, "the worker's client is found", ClientOf(worker.New(c, "orders", worker.Options{})) == c, true)
	for _, disabled := range []bool{false, true} {
		kit.Equal(t, "no workflows", TakesNoWorkflows(worker.New(c, "orders", worker.Options{DisableWorkflowWorker: disabled})), disabled)
	}
}

func TestWhatTheSDKDidNotMakeIsLeftAlone(t *testing.T) {
	type wrapper struct{ client.Client }
	for _, c := range []client.Client{nil, wrapper{}, &wrapper{}, (*wrapper)(nil)} {
		kit.Equal(t, "the converter is the default", ConverterOf(c) == converter.GetDefaultDataConverter(), true)
		kit.Equal(t, "the client", ClientOf(c), nil)
	}
}
