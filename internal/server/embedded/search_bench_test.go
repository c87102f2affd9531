package embedded

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/persistence/visibility/store"
	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/server/embedded/visibility"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/view"
)

const (
	indexedTransactions = 100_000
	// One in this many was terminated.
	terminatedEvery = 20
)

// indexedRun is transaction n as Temporal would record it. The first is the oldest.
func indexedRun(namespaceID string, n int) (*store.InternalRecordWorkflowExecutionClosedRequest, error) {
	began := time.Now().Add(time.Duration(n-indexedTransactions)*time.Second - time.Minute)
	node := protocol.Begin(began, identifier.TransactionID(fmt.Sprint(n)), btpxml.Message{
		Kind: btpxml.Begin, Type: btpxml.Atom,
		Qualifiers: btpxml.Qualifiers{btpxml.InferiorName(fmt.Sprintf("Commande %06d de Noël", n)), btpxml.BusinessKey(fmt.Sprintf("order-%06d", n))},
	}, protocol.Home{})
	for _, name := range []string{"warehouse", "payments"} {
		node.Inferiors = append(node.Inferiors, &protocol.Relationship{
			Addresses: []btpxml.Address{btpxml.HTTPAddress("https://" + name + ".example/btp")}, EnrolQualifiers: btpxml.Qualifiers{btpxml.InferiorName(name)},
		})
	}
	summary, err := converter.GetDefaultDataConverter().ToPayload(view.Summary(node, payload.Log{}).Memo()[payload.MemoKey])
	if err != nil {
		return nil, err
	}
	memo, err := proto.Marshal(&commonpb.Memo{Fields: map[string]*commonpb.Payload{payload.MemoKey: summary}})
	run := &store.InternalVisibilityRequestBase{
		NamespaceID: namespaceID, WorkflowID: node.ID, RunID: fmt.Sprintf("00000000-0000-4000-8000-%012d", n), TaskID: 1,
		WorkflowTypeName: payload.NodeWorkflow, TaskQueue: payload.DefaultTaskQueue, StartTime: began, ExecutionTime: began,
		Status: enums.WORKFLOW_EXECUTION_STATUS_COMPLETED, Memo: &commonpb.DataBlob{Data: memo},
	}
	if n%terminatedEvery == 1 {
		run.Status = enums.WORKFLOW_EXECUTION_STATUS_TERMINATED
	}
	return &store.InternalRecordWorkflowExecutionClosedRequest{InternalVisibilityRequestBase: run, CloseTime: began.Add(time.Millisecond)}, err
}

// fillIndex makes a data folder whose index has many transactions, though none has a workflow.
func fillIndex(b *testing.B, dir string) {
	server, err := Start(b.Context(), Options{Dir: dir})
	kit.Must(b, err)
	c, err := client.Dial(client.Options{HostPort: server.Address()})
	kit.Must(b, err)
	described, err := c.WorkflowService().DescribeNamespace(b.Context(), &workflowservice.DescribeNamespaceRequest{Namespace: client.DefaultNamespace})
	kit.Must(b, err)
	c.Close()
	kit.Must(b, server.Stop())

	index, err := visibility.Open(b.Context(), filepath.Join(dir, visibilityFile))
	kit.Must(b, err)
	runs, err := index.NewVisibilityStore(config.CustomDatastoreConfig{}, nil, nil, nil, nil, nil, nil, nil)
	kit.Must(b, err)
	var writers errgroup.Group
	writers.SetLimit(2000)
	for n := range indexedTransactions {
		writers.Go(func() error {
			run, err := indexedRun(described.GetNamespaceInfo().GetId(), n)
			if err != nil {
				return err
			}
			return runs.RecordWorkflowExecutionClosed(b.Context(), run)
		})
	}
	kit.Must(b, writers.Wait())
	kit.Must(b, index.Close())
}

func BenchmarkAmong100000Transactions(b *testing.B) {
	dir := b.TempDir()
	fillIndex(b, dir)
	c, _ := connect(b, client.Options{HostPort: start(b, Options{Dir: dir}).Address()})
	lister := listing.New(gateway.New(c, gateway.Options{}))
	for _, search := range []struct {
		name, text string
		rows       int
	}{
		{"oldest by name", "000000 DE NOËL", 1}, {"oldest by key", "ORDER-000000", 1}, {"nothing", "nowhere", 0},
		{"a common participant", "Warehouse", listing.DefaultLimit},
	} {
		b.Run(search.name, func(b *testing.B) {
			for b.Loop() {
				page, err := lister.List(b.Context(), listing.Filter{Search: search.text})
				if err != nil || len(page.Rows) < search.rows || !page.StoppedAt.IsZero() {
					b.Fatalf("got %d rows, stopped at %s, %v", len(page.Rows), page.StoppedAt, err)
				}
			}
		})
	}
	b.Run("count 5000 terminated", func(b *testing.B) {
		for b.Loop() {
			if counts, err := lister.Counts(b.Context()); err != nil || counts.Attention != indexedTransactions/terminatedEvery {
				b.Fatalf("got %+v, %v", counts, err)
			}
		}
	})
}
