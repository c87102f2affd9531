package node

import (
	"cmp"
	"errors"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// maxShownSignals is how many signals the status query shows.
const maxShownSignals = 20

// takeSignals takes receipts first: they answer what was sent before any of these signals came.
func (r *run) takeSignals() {
	// While recorded prepares have yet to leave, a receipt for one is from a lost task, and must not close it.
	if len(r.recorded.calls) == 0 {
		for _, report := range drainOwnSignals[payload.Packed[activities.Report]](r, payload.SignalReceipts) {
			r.takeReport(report.Value)
		}
	}
	r.takeActivityResults()
	for _, large := range drainOwnSignals[payload.Packed[payload.LargeRequest]](r, payload.SignalLargeRequest) {
		r.largeRequests[large.Value.Key] = large.Value.Requests
	}
	for a, ok := r.inbox.next(); ok; a, ok = r.inbox.next() {
		switch {
		case a.cancel:
			r.give(protocol.Abandonment{Reason: "the workflow was cancelled, or its parent ended"})
		case a.name == payload.SignalRequest:
			for _, request := range r.requestsIn(a) {
				r.takeRequest(request)
			}
		case a.name == btp.SignalEnlist && !r.node.Follows(protocol.RunsSteps):
			r.refuseEnlistUnread(a)
		case a.name == btp.SignalExtend && !r.node.Follows(protocol.ChangesWhileOpen):
			r.refuseExtendUnread(a)
		case a.name == btp.SignalReport && !r.node.Follows(protocol.RunsShapes):
			r.refuseHoldReportUnread(a)
		default:
			r.takeTerminator(a)
		}
	}
}

// requestsIn returns the requests of a payload.SignalRequest.
func (r *run) requestsIn(entry inboxEntry) []payload.Request {
	requests := entry.requests
	for _, request := range drainOwnSignals[payload.Packed[payload.Request]](r, entry.channel) {
		requests = append(requests, request.Value)
	}
	return requests
}

// takeRequest takes another workflow's request.
func (r *run) takeRequest(request payload.Request) {
	if request.Watch != nil {
		r.takeWatch(request)
		return
	}
	r.dropWatchesOf(request)
	if r.mayHoldReply(request) {
		r.takeHoldingReply(request)
		return
	}
	response := r.apply(r.now(), request)
	if request.Enlist != nil && response.Refusal != "" {
		r.refuseEnlist(request.Enlist.Inferiors, response.Refusal)
	}
	r.oweStatus(request, response)
}

// takeTerminator takes payloads undecoded, so that a wrong one becomes a fault.
func (r *run) takeTerminator(a inboxEntry) {
	r.task.tookUnrecorded = true
	payloads := drainSignals[converter.RawValue](r.ctx, a.channel)
	if payloads == nil {
		r.takeSignal(a.name, nil, errors.New("the worker's data converter cannot decode the payload"))
	}
	for _, raw := range payloads {
		if a.payloads > 1 {
			r.takeSignal(a.name, raw.Payload(), errors.New("a signal takes one payload at most"))
		} else {
			r.takeSignal(a.name, raw.Payload(), nil)
		}
	}
}

func (r *run) takeSignal(name string, raw *commonpb.Payload, decodeErr error) {
	if name == btp.SignalEnlist {
		r.takeEnlist(raw, decodeErr)
		return
	}
	if name == btp.SignalReport {
		r.takeHoldReport(raw, decodeErr)
		return
	}
	signal := payload.Signal{SignalStatus: btp.SignalStatus{Name: name, At: r.now()}}
	request, err := r.readTerminatorSignal(name, raw)
	m := request.message
	err = cmp.Or(decodeErr, err)
	var waiting []btpxml.Message
	if err != nil {
		kind := btpxml.FaultGeneral
		if wrong, ok := errors.AsType[*btpxml.Error](err); ok && wrong.Fault != "" {
			kind = wrong.Fault
		}
		fault, _ := journal.Abridge(protocol.Fault(btpxml.Message{}, kind, "%v", err))
		signal.Reply = &fault
		r.give(protocol.RefusedRequest{Request: m, Fault: fault})
	} else {
		signal.Reply, waiting = r.applySignalled(request)
	}
	signal.Wait = r.newWait(waiting, request.within)
	if name == btp.SignalPrepareInferiors {
		// A parent that waits must hear of a fault too, which the status shows.
		r.oweStatusSignal(btp.SignalInferiorStatuses, signal.Wait)
	}
	r.showSignal(signal)
	r.answer(r.signalWaiters())
}

func (r *run) showSignal(signal payload.Signal) {
	r.log.Signals = append(r.log.Signals[max(len(r.log.Signals)+1-maxShownSignals, 0):], signal)
}

// readTerminatorSignal returns a signal's message. After an error, only its kind and reply-address are of use.
func (r *run) readTerminatorSignal(name string, raw *commonpb.Payload) (signalRequest, error) {
	request, err := readSignal(name, raw)
	if err == nil && !r.node.Follows(protocol.RunsSteps) && (request.within > 0 || request.hasTerms) {
		err = errBeingUpgraded
	}
	if err == nil && !r.node.Follows(protocol.ChangesWhileOpen) && request.hasWaitFor {
		err = errBeingUpgraded
	}
	m := request.message
	if m.ReplyAddress == nil {
		return request, err
	}
	refusal := durable.Recorded(r.ctx, "Check that the reply address is allowed", func() string {
		if err := r.config.policy.Check(true, *m.ReplyAddress); err != nil {
			return err.Error()
		}
		return ""
	})
	if refusal != "" {
		return signalRequest{message: btpxml.Message{Kind: m.Kind}}, errors.New("the reply address is refused: " + refusal)
	}
	return request, err
}

// applySignalled gives the node a signal's request, and returns its FAULT or else what waits for a reply.
func (r *run) applySignalled(request signalRequest) (fault *btpxml.Message, waiting []btpxml.Message) {
	m := request.message
	response := r.applyKeepingReply(payload.Request{Messages: []btpxml.Message{m}, Trusted: true})
	if len(response.Replies) > 0 {
		return &response.Replies[0], nil
	}
	if m.ReplyAddress != nil {
		r.sendReply(m, request.within)
	}
	return nil, response.Waiting
}

// applyKeepingReply takes a request of one message, and keeps its reply from going to its reply-address. Only a
// FAULT goes there, and is in the response too.
func (r *run) applyKeepingReply(request payload.Request) payload.Response {
	m := request.Messages[0]
	request.Messages = []btpxml.Message{withoutReplyAddress(m)}
	response := r.apply(r.now(), request)
	if len(response.Replies) > 0 {
		r.give(protocol.RefusedRequest{Request: m, Fault: response.Replies[0]})
	}
	return response
}

// sendReply has the node owe the reply to a request from applyKeepingReply. The request stands, so a repeat of it
// changes nothing else.
func (r *run) sendReply(m btpxml.Message, within time.Duration) {
	r.give(protocol.Messages{List: []btpxml.Message{m}, Trusted: true, Within: within})
}

func withoutReplyAddress(m btpxml.Message) btpxml.Message {
	m.ReplyAddress = nil
	return m
}
