package gateway

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

// However many identifiers are made up, a process writes and logs one report of them in each alarmInterval.
const (
	alarmInterval        = 10 * time.Second
	maxLoggedIdentifiers = 20
)

// Alarm says that messages have come for another store's transactions, or that this store was restored. A task queue has at most one.
type Alarm struct {
	ID string
	payload.Summary
}

// alarmReporter holds the messages that have been counted and not yet reported.
type alarmReporter struct {
	mu          sync.Mutex
	reporting   bool
	count       int
	identifiers []string
}

// raiseAlarm counts a message for another store's node. The first is reported at once.
func (g *Gateway) raiseAlarm(ctx context.Context, id string) {
	r := &g.alarm
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count++
	if len(r.identifiers) < maxLoggedIdentifiers && !slices.Contains(r.identifiers, id) {
		r.identifiers = append(r.identifiers, id)
	}
	if !r.reporting {
		r.reporting = true
		go g.reportAlarms(context.WithoutCancel(ctx))
	}
}

// take returns what is to be reported. If that is nothing, the next message starts the reporting again.
func (r *alarmReporter) take() (int, []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	count := r.count
	identifiers := takeAll(&r.identifiers)
	r.count = 0
	r.reporting = count > 0
	return count, identifiers
}

func (g *Gateway) reportAlarms(ctx context.Context) {
	for count, identifiers := g.alarm.take(); count > 0; count, identifiers = g.alarm.take() {
		g.options.Logger.Error("messages have come for another store's transactions: check the data folder, the namespace and the task queue",
			"messages", count, "identifiers", identifiers)
		report := payload.Alarm{Since: time.Now().UTC(), Messages: count, Example: identifiers[0]}
		// A report that fails is not kept: its senders were told to ask again.
		if err := g.signalAlarm(ctx, report); err != nil {
			g.options.Logger.Warn("the alarm could not be recorded", "error", err)
		}
		time.Sleep(alarmInterval)
	}
}

// RaiseRestoreAlarm stands for the transactions that began after a backup, which have left no trace in it.
func (g *Gateway) RaiseRestoreAlarm(ctx context.Context, backedUp time.Time) error {
	return g.signalAlarm(ctx, payload.Alarm{Since: time.Now().UTC(), RestoredFrom: backedUp})
}

func (g *Gateway) signalAlarm(ctx context.Context, report payload.Alarm) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	options := client.StartWorkflowOptions{
		TaskQueue: g.options.TaskQueue, Memo: view.AlarmSummary(report).Memo(),
		StaticSummary: "Needs attention. Messages are arriving for another store's transactions.",
	}
	_, err := g.client.SignalWithStartWorkflow(ctx, payload.AlarmID(g.options.TaskQueue), payload.SignalAlarm, report,
		options, payload.AlarmWorkflow, payload.Alarm{Since: report.Since})
	return err
}

// Alarms returns those that are raised in the namespace.
func (g *Gateway) Alarms(ctx context.Context) ([]Alarm, error) {
	listed, err := g.client.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{
		Query: "WorkflowType = '" + payload.AlarmWorkflow + "' AND ExecutionStatus = 'Running'",
	})
	if err != nil {
		return nil, fmt.Errorf("listing alarms: %w", err)
	}
	var alarms []Alarm
	for _, info := range listed.GetExecutions() {
		alarms = append(alarms, g.alarmIn(info))
	}
	return alarms, nil
}

// alarmIn reads an alarm's memo. One that cannot be read is an alarm all the same.
func (g *Gateway) alarmIn(info *workflowpb.WorkflowExecutionInfo) Alarm {
	id := info.GetExecution().GetWorkflowId()
	alarm := Alarm{ID: id, Summary: view.SummaryIn(info.GetMemo(), g.ConverterFor(id))}
	if alarm.Attention == "" {
		alarm.Summary = view.AlarmSummary(payload.Alarm{Since: info.GetStartTime().AsTime()})
	}
	alarm.Summary = view.Summary(alarm.node(), payload.Log{})
	return alarm
}

// findAlarm gives ErrNotFound unless the alarm is raised.
func (g *Gateway) findAlarm(ctx context.Context, id string) (Alarm, error) {
	described, err := g.client.DescribeWorkflowExecution(ctx, id, "")
	info := described.GetWorkflowExecutionInfo()
	switch {
	case err != nil && !is[*serviceerror.NotFound](err):
		return Alarm{}, fmt.Errorf("finding the alarm: %w", err)
	case info.GetType().GetName() != payload.AlarmWorkflow, info.GetStatus() != enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
		return Alarm{}, ErrNotFound
	default:
		return g.alarmIn(info), nil
	}
}

// observeAlarm shows an alarm as a node, for the commands and pages that show a row of the list.
func (g *Gateway) observeAlarm(ctx context.Context, id string) (Record, error) {
	alarm, err := g.findAlarm(ctx, id)
	if err != nil {
		return Record{}, err
	}
	return Record{Node: alarm.node()}, nil
}

func (a Alarm) node() *protocol.Node { return protocol.AlarmNode(a.Began, a.ID, a.Name, a.Attention) }

// clearAlarm ends an alarm, which takes no worker. The next such message raises it again.
func (g *Gateway) clearAlarm(ctx context.Context, id, note string) error {
	if strings.TrimSpace(note) == "" {
		return &RefusalError{"a note is needed, saying what was done"}
	}
	if _, err := g.findAlarm(ctx, id); err != nil {
		return err
	}
	if err := g.client.TerminateWorkflow(ctx, id, "", note); err != nil && !is[*serviceerror.NotFound](err) {
		return fmt.Errorf("clearing the alarm: %w", err)
	}
	return nil
}
