package node

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// firstTryEvents is the length of a history in the first try at its first task, if no signal has come.
const firstTryEvents = 3

// runSecret is unique to this run, unknown outside Temporal, and the same after a reset.
func runSecret(ctx workflow.Context) string {
	info := workflow.GetInfo(ctx)
	return cmp.Or(info.OriginalRunID, info.WorkflowExecution.RunID)
}

// takeEnlist takes the ENLIST signal.
func (r *run) takeEnlist(raw *commonpb.Payload, decodeErr error) {
	inferiors, err := readEnlist(raw)
	if err = cmp.Or(decodeErr, err); err == nil {
		err = r.checkPeers(inferiors)
	}
	described := inferiors
	if err == nil {
		described, err = r.describeServices(inferiors)
	}
	// Temporal delivers a signal once, so each has a key of its own.
	key := runSecret(r.ctx) + "/" + strconv.Itoa(len(r.node.Inferiors))
	if err == nil {
		err = r.give(protocol.Enlistment{Key: key, Inferiors: described}).Err()
	}
	if err != nil {
		r.refuseEnlist(inferiors, err.Error())
		return
	}
	reply := btpxml.Message{Kind: btpxml.InferiorStatuses, ResponderID: r.node.ID}
	for _, added := range r.node.Inferiors[len(r.node.Inferiors)-len(inferiors):] {
		reply.Statuses = append(reply.Statuses, btpxml.StatusItem{ID: added.ID, State: r.node.StateOf(r.now(), added)})
	}
	r.showEnlist(reply)
}

func readEnlist(raw *commonpb.Payload) ([]steps.Inferior, error) {
	if string(raw.GetMetadata()[converter.MetadataEncoding]) != converter.MetadataEncodingJSON {
		return nil, errors.New(`the payload must be the JSON object {"inferiors": [...]}`)
	}
	return steps.ReadInferiors(raw.GetData())
}

// refuseEnlist is for a sender that hears no refusal, and may go on to confirm.
func (r *run) refuseEnlist(inferiors []steps.Inferior, reason string) {
	r.give(protocol.RefusedEnlistment(inferiors))
	r.showEnlist(protocol.Fault(btpxml.Message{}, btpxml.FaultGeneral, "%s", reason))
}

// refuseEnlistUnread is for a run of the first release, whose workers passed over the signal. To replay
// their histories, it must add nothing to one.
func (r *run) refuseEnlistUnread(entry inboxEntry) {
	durable.AllowUndecodable(r.ctx, func() { workflow.GetSignalChannel(r.ctx, entry.channel).ReceiveAsync(new(converter.RawValue)) })
	r.refuseEnlist(nil, "the transaction is being upgraded; send the signal again")
}

func (r *run) showEnlist(reply btpxml.Message) {
	reply, _ = journal.Abridge(reply)
	r.showSignal(payload.Signal{SignalStatus: btp.SignalStatus{Name: btp.SignalEnlist, At: r.now(), Reply: &reply}})
}

// checkPeers applies this worker's policy to the HTTP steps and services of a caller with access to Temporal.
func (r *run) checkPeers(inferiors []steps.Inferior) error {
	if !slices.ContainsFunc(inferiors, func(i steps.Inferior) bool { return i.HTTP != nil || i.NamesService() }) {
		return nil
	}
	if refusal := durable.Recorded(r.ctx, "Check the new participants against the worker's settings", func() string { return r.config.refusePeers(inferiors) }); refusal != "" {
		return errors.New(refusal)
	}
	return nil
}

// describeServices records what this worker's catalogue says of the services, since a replay may have another.
func (r *run) describeServices(inferiors []steps.Inferior) ([]steps.Inferior, error) {
	if !slices.ContainsFunc(inferiors, steps.Inferior.NamesService) {
		return inferiors, nil
	}
	services := durable.Recorded(r.ctx, "Check the new participants against the worker's settings", func() steps.Services { return r.config.policy.Services.NamedBy(inferiors) })
	return services.Describe(inferiors)
}

func (h workerConfig) refusePeers(inferiors []steps.Inferior) string {
	if _, err := begin.Inferiors(h.policy, true, inferiors); err != nil {
		return err.Error()
	}
	return ""
}

// inputSettings is what a run that starts from the public input needs of its worker.
type inputSettings struct {
	Home protocol.Home `json:"home"`
	// Services holds those that the input names.
	Services steps.Services `json:"services,omitempty"`
	// Refusal names a peer that is not allowed, or a service that is not known.
	Refusal string `json:"refusal,omitempty"`
	// Version names the run's rules, since the public input does not.
	Version int `json:"version"`
}

// recordedInputSettings is inputSettings in history. Workers of version 2 recorded the bare object, and would pass
// over a version in it. They cannot decode a list, and so leave a later run to the workers that know its rules.
type recordedInputSettings [1]inputSettings

func (s *recordedInputSettings) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(data, []byte("[")) {
		return json.Unmarshal(data, (*[1]inputSettings)(s))
	}
	s[0].Version = protocol.SecondNodeVersion
	return json.Unmarshal(data, &s[0])
}

func (h workerConfig) admit(request begin.Checked) inputSettings {
	settings := inputSettings{Home: h.policy.Home, Version: payload.Version}
	settings.Services = h.policy.Services.NamedBy(request.Inferiors)
	if _, err := request.Admit(h.policy, true); err != nil {
		settings.Refusal = err.Error()
	}
	return settings
}

// completeStart adds what a Start needs of this run and its worker. It returns why the node must cancel at
// once, if it must.
//
// A peer that is not allowed fails the workflow, unless a lost try at this task may have run on a worker with
// another policy. That may have sent prepares, so then the node has to start and cancel.
func (h workerConfig) completeStart(ctx workflow.Context, start *payload.Start) (cancelReason string, _ error) {
	if start.Input == nil {
		start.Home = new(durable.Recorded(ctx, "Read the worker's settings", func() protocol.Home { return h.policy.Home }))
		return "", nil
	}
	input := start.Input
	request, err := begin.Request{Input: *input}.Check()
	if err != nil {
		return "", err
	}
	settings := durable.Recorded(ctx, "Read the worker's settings", func() recordedInputSettings { return recordedInputSettings{h.admit(request)} })[0]
	request.Inferiors, _ = settings.Services.Describe(request.Inferiors) // its error is the Refusal
	*start = request.StartOfInput(settings.Home, runSecret(ctx))
	start.Input = input
	start.Version = settings.Version
	if settings.Refusal != "" && workflow.GetInfo(ctx).GetCurrentHistoryLength() <= firstTryEvents {
		return "", errors.New(settings.Refusal)
	}
	return settings.Refusal, nil
}

// takeStartRequests applies the requests that came with the start, and notes the prepares that follow.
func (r *run) takeStartRequests(start payload.Start, cancelReason string) error {
	r.node.Step(r.clock, protocol.NewRun{})
	for _, request := range start.Requests {
		response := r.apply(r.clock, request)
		switch {
		case request.Enlist == nil || response.Refusal == "" || start.Node != nil:
		case start.Input != nil:
			return fmt.Errorf("inferiors: %s", response.Refusal)
		default:
			r.refuseEnlist(nil, response.Refusal)
			r.node.Step(r.clock, protocol.Abandonment{Reason: "its Inferiors were refused: " + response.Refusal})
		}
		r.oweStatus(request, response)
		if start.Input == nil {
			r.startResponses = append(r.startResponses, response)
		}
	}
	if start.Node == nil && len(r.node.Descriptions) > 0 {
		r.recordPrepares(0)
	}
	if cancelReason != "" {
		r.node.Step(r.clock, protocol.Abandonment{Reason: cancelReason})
	}
	return nil
}
