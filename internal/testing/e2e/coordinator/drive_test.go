package coordinator

import (
	"bytes"
	"io"
	"net/http"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// begin begins a transaction, and enrols Inferiors of the rig's service.
func (r *rig) begin(kind btpxml.TransactionType, inferiors ...string) *client.Transaction {
	r.t.Helper()
	tx, err := r.outside.Begin(r.ctx, kind, client.BeginOptions{})
	kit.Must(r.t, err)
	r.enrol(tx, inferiors...)
	return tx
}

func (r *rig) enrol(tx *client.Transaction, inferiors ...string) {
	r.t.Helper()
	var messages []btpxml.Message
	for _, id := range inferiors {
		messages = append(messages, r.service.enrol(tx.ID(), id))
	}
	if messages != nil {
		kit.Equal(r.t, "replies to ENROL", r.post(messages...), nil)
	}
}

// post sends messages as a peer would, and returns the replies.
func (r *rig) post(messages ...btpxml.Message) []btpxml.Message {
	r.t.Helper()
	code, replies, err := r.tryPost(r.url, messages...)
	kit.Must(r.t, err)
	kit.Equal(r.t, "HTTP status", code, http.StatusOK)
	return replies
}

func (r *rig) tryPost(url string, messages ...btpxml.Message) (int, []btpxml.Message, error) {
	body, err := btpxml.Marshal(messages...)
	if err != nil {
		return 0, nil, err
	}
	request, err := http.NewRequestWithContext(r.ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "text/xml")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if body, err = io.ReadAll(response.Body); err != nil || response.StatusCode != http.StatusOK {
		return response.StatusCode, nil, err
	}
	replies, err := btpxml.Unmarshal(body, "")
	return response.StatusCode, replies, err
}

// answer returns the one reply to a message.
func (r *rig) answer(m btpxml.Message) btpxml.Message {
	r.t.Helper()
	replies := r.post(m)
	if len(replies) != 1 {
		r.t.Fatalf("%s got %v, want one reply", m, replies)
	}
	return replies[0]
}

func (r *rig) signal(tx *client.Transaction, name string, payload any) {
	r.t.Helper()
	kit.Must(r.t, r.temporal.SignalWorkflow(r.ctx, tx.ID(), "", name, payload))
}

// signalRaw sends payloads as another SDK or the command line could.
func (r *rig) signalRaw(tx *client.Transaction, name string, payloads ...*commonpb.Payload) {
	r.t.Helper()
	_, err := r.temporal.WorkflowService().SignalWorkflowExecution(r.ctx, &workflowservice.SignalWorkflowExecutionRequest{
		Namespace: "default", WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: tx.ID()},
		SignalName: name, Input: &commonpb.Payloads{Payloads: payloads}, Identity: "test",
	})
	kit.Must(r.t, err)
}

// query returns one page of the status query.
func (r *rig) query(tx *client.Transaction, from ...any) (status btp.Status) {
	r.t.Helper()
	value, err := r.temporal.QueryWorkflow(r.ctx, tx.ID(), "", btp.QueryStatus, from...)
	kit.Must(r.t, err)
	kit.Must(r.t, value.Get(&status))
	return status
}

// status returns the whole status, as an operator sees it.
func (r *rig) status(tx *client.Transaction) btp.Status {
	r.t.Helper()
	record, err := r.gateway.Load(r.ctx, tx.ID())
	kit.Must(r.t, err)
	return record.Status()
}

// signalReply waits for the reply to the latest signal.
func (r *rig) signalReply(tx *client.Transaction) (reply *btpxml.Message) {
	r.t.Helper()
	kit.Eventually(r.t, "the signal's reply", func() bool {
		signals := r.query(tx).Signals
		reply = signals[len(signals)-1].Reply
		return reply != nil
	})
	return reply
}

// ends waits for the workflow's result, and checks its outcome.
func (r *rig) ends(tx *client.Transaction, want btp.Outcome) (result btp.Result) {
	r.t.Helper()
	kit.Must(r.t, r.temporal.GetWorkflow(r.ctx, tx.ID(), "").Get(r.ctx, &result))
	kit.Equal(r.t, "outcome, because "+result.Reason, result.Outcome, want)
	return result
}

// execution returns the status of a workflow's latest run, which is unspecified if there is none.
func (r *rig) execution(id string) enums.WorkflowExecutionStatus {
	described, _ := r.temporal.DescribeWorkflowExecution(r.ctx, id, "")
	return described.GetWorkflowExecutionInfo().GetStatus()
}

func (r *rig) hasNoWorkflow(id string) {
	r.t.Helper()
	_, err := r.gateway.Load(r.ctx, id)
	kit.ErrorIs(r.t, err, gateway.ErrNotFound)
}

func (r *rig) terminate(tx *client.Transaction) {
	r.t.Helper()
	kit.Must(r.t, r.temporal.TerminateWorkflow(r.ctx, tx.ID(), "", "by accident"))
}
