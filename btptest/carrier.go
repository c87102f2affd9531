package btptest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// send waits for every receipt, since the environment skips time as soon as no activity runs.
func (c *Coordinator) send(ctx context.Context, batch activities.Batch) (report activities.Report, _ error) {
	for _, s := range batch.Sends {
		report.Receipts = append(report.Receipts, deliver(ctx, environment{c}, s))
	}
	if len(batch.Calls) == 0 {
		return report, nil
	}
	// HTTP steps go to the test's own servers. A test environment loses no workflow task.
	http := carrier.NewHTTP(carrier.HTTPOptions{})
	defer http.Close()
	caller := catalogue.Caller{Catalogue: c.catalogue, Transport: http}
	for _, call := range batch.Calls {
		report.Results = append(report.Results, giveUpOnCall(call, caller.Call(ctx, call)))
	}
	report.SentOnce = true
	return report, nil
}

// Carry reaches nodes, workflows and scripted Inferiors, and never the network.
func (c environment) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error) {
	if scripted := c.scripted.find(to); scripted != nil {
		return scripted.answer(messages), nil
	}
	switch {
	case to.Binding != btpxml.BindingTemporal:
		return nil, fmt.Errorf("btptest: %q is no scripted Inferior", to.Location)
	case to.Location == payload.Coordinator:
		return c.exchange(ctx, messages...)
	}
	workflowID, inferior := strings.CutPrefix(strings.TrimPrefix(to.Location, payload.WorkflowPrefix), payload.InferiorPrefix)
	err := c.signal(ctx, workflowID, payload.SignalFor(to.Info), payload.Pack(messages))
	if !notFound(err) {
		return nil, err
	}
	if !inferior {
		return nil, nil
	}
	last, _ := query[*protocol.Inferior](ctx, c.Coordinator, workflowID, payload.QueryInferior)
	return payload.AnswerForClosed(c.env.Now(), last, messages), nil
}

// environment keeps Carry out of the Coordinator's API.
type environment struct{ *Coordinator }

func (c *Coordinator) exchange(ctx context.Context, messages ...btpxml.Message) (replies []btpxml.Message, _ error) {
	for _, m := range messages {
		response, err := c.submit(ctx, protocol.Target(m), m)
		if err != nil {
			return nil, err
		}
		replies = append(replies, response.Replies...)
	}
	return replies, nil
}

func (c *Coordinator) ask(ctx context.Context, q payload.Question) (btpxml.Message, error) {
	response, err := c.submit(ctx, q.Node, q.Request)
	if err != nil || len(response.Replies) == 0 {
		return btpxml.Message{}, err
	}
	return response.Replies[0], nil
}

// submit signals a node, and then repeats the message to a copy of it. A repeat changes nothing and gets
// the same answer, and a node that has closed answers too.
func (c *Coordinator) submit(ctx context.Context, id string, m btpxml.Message) (protocol.Response, error) {
	request := payload.Request{Messages: []btpxml.Message{m}, Trusted: true}
	sender := protocol.Sender(m)
	reads := sender == protocol.FromInitiator || sender == protocol.FromObserver
	if !reads {
		if err := c.signal(ctx, id, payload.SignalRequest, payload.Pack(request)); err != nil && !notFound(err) {
			return protocol.Response{}, err
		}
	}
	start, err := c.state(ctx, id)
	now := c.env.Now()
	node := start.Node
	switch {
	case notFound(err):
		return protocol.NoRecord(m), nil
	case err != nil:
		return protocol.Response{}, err
	case reads:
		return node.Poll(now, m), nil
	default:
		response := request.Apply(now, node).Response
		response.Add(node.Poll(now, response.Waiting...))
		return response, nil
	}
}

// state returns a copy of a node, with its log.
func (c *Coordinator) state(ctx context.Context, id string) (payload.Start, error) {
	data, err := query[json.RawMessage](ctx, c, id, payload.QueryState)
	if err != nil {
		return payload.Start{}, err
	}
	return payload.ReadState(data)
}

func (c *Coordinator) signal(ctx context.Context, workflowID, name string, argument any) error {
	_, err := betweenTasks(ctx, c, func() (struct{}, error) { return struct{}{}, c.env.SignalWorkflowByID(workflowID, name, argument) })
	return err
}

func query[T any](ctx context.Context, c *Coordinator, workflowID, name string) (T, error) {
	return betweenTasks(ctx, c, func() (result T, _ error) {
		value, err := c.env.QueryWorkflowByID(workflowID, name)
		if err == nil {
			err = value.Get(&result)
		}
		return result, err
	})
}

// betweenTasks runs f between workflow tasks, which is the only safe time to touch the environment.
func betweenTasks[T any](ctx context.Context, c *Coordinator, f func() (T, error)) (T, error) {
	var (
		result, none T
		done         = make(chan error, 1)
	)
	c.env.RegisterDelayedCallback(func() {
		var err error
		result, err = f()
		done <- err
	}, 0)
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

func notFound(err error) bool {
	_, is := errors.AsType[*serviceerror.NotFound](err)
	return is
}
