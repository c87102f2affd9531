package workflows

import (
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// Participant is an Inferior made of three steps, which the transaction's own workflow runs. Make one with
// [ActivitySteps], [NamedSteps] or [HTTPSteps], and give it to [BeginOptions] or [Transaction.Add].
type Participant struct {
	inferior steps.Inferior
	// err is why it cannot take part. The call that is given it reports that.
	err error
}

// ActivitySteps returns a Participant whose steps are activities. Each gets data, which must be fit for JSON.
//
// What prepare returns is the offer, which the Terminator sees and the other two get. An error from it refuses
// the work, once it is non-retryable or the attempts are spent; see also [ErrResign] and [ErrHazard]. Confirm
// and cancel are tried until they return nil or ErrHazard. If prepare is nil, the application has made the
// hold itself.
//
// The task queue, the start-to-close timeout and prepare's maximum attempts are those of the ctx that adds the
// Participant. By default they are the workflow's own queue, a minute and four. The rest of its retry policy does
// not apply, so refuse with temporal.NewNonRetryableApplicationError.
func ActivitySteps[Data, Offer any](
	name string, data Data,
	prepare func(context.Context, PrepareInput[Data]) (Offer, error),
	confirm func(context.Context, ConfirmInput[Data, Offer]) error,
	cancel func(context.Context, CancelInput[Data, Offer]) error,
) Participant {
	return NamedSteps(name, data, functionName(prepare), functionName(confirm), functionName(cancel))
}

// NamedSteps is [ActivitySteps] for activities that are known by their registered names, as those in another
// language are.
func NamedSteps(name string, data any, prepare, confirm, cancel string) Participant {
	return newParticipant(steps.Inferior{Name: name, Activities: &steps.Activities{Prepare: prepare, Confirm: confirm, Cancel: cancel}}, data)
}

// HTTPRequest is one step of [HTTPSteps].
type HTTPRequest struct {
	// Method is by default POST.
	Method string
	// URL may have {field} in its path and query, for a field of the offer.
	URL string
	// Headers are stored in workflow histories. For a secret, prefer the plugin's PeerCredentials.
	Headers map[string]string
}

// HTTPRequests holds the steps of [HTTPSteps]. Prepare is left out if the application has made the hold itself.
type HTTPRequests struct {
	Prepare, Confirm, Cancel HTTPRequest
}

// HTTPSteps returns a Participant whose steps are calls to an HTTP API that knows nothing of BTP. Prepare's
// body is data, as JSON, and the JSON that comes back is the offer. The other two get the terms, if any. Every
// repeat of a step has the same Idempotency-Key.
func HTTPSteps(name string, data any, requests HTTPRequests) Participant {
	http := &steps.HTTP{Prepare: requests.Prepare.describe(), Confirm: requests.Confirm.describe(), Cancel: requests.Cancel.describe()}
	return newParticipant(steps.Inferior{Name: name, HTTP: http}, data)
}

func (r HTTPRequest) describe() *steps.Request {
	if r.Method == "" && r.URL == "" && len(r.Headers) == 0 {
		return nil
	}
	return new(steps.Request(r))
}

func newParticipant(inferior steps.Inferior, data any) Participant {
	p := Participant{inferior: inferior}
	if data != nil {
		p.inferior.Data, p.err = json.Marshal(data)
	}
	return p
}

// HoldFor returns a copy whose offer lapses that long after it is made, whereupon its cancel step runs. An
// offer can also say so itself, with a field "expires" in RFC 3339.
func (p Participant) HoldFor(d time.Duration) Participant {
	p.inferior.HoldFor = steps.Duration(d)
	return p
}

// MarshalJSON lets a Participant be a payload.
func (p Participant) MarshalJSON() ([]byte, error) {
	if p.err != nil {
		return nil, p.err
	}
	return json.Marshal(p.inferior)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (p *Participant) UnmarshalJSON(data []byte) error {
	*p = Participant{}
	return json.Unmarshal(data, &p.inferior)
}

// Add adds Participants to the transaction, all or none, and returns their inferior-identifiers.
func (t *Transaction) Add(ctx workflow.Context, participants ...Participant) ([]string, error) {
	inferiors, err := describeSteps(ctx, participants)
	if err != nil || len(inferiors) == 0 {
		return nil, err
	}
	worker, err := snapshotWorker(ctx, "")
	if err != nil {
		return nil, err
	}
	if err := worker.checkPeers(inferiors); err != nil {
		return nil, err
	}
	enlistment, ids := t.newEnlistment(ctx, inferiors)
	if err := t.submit(ctx, payload.Request{Enlist: enlistment}); err != nil {
		return nil, err
	}
	noteAdding(ctx, t.ID(), ids...)
	return ids, nil
}

// newEnlistment also returns the identifiers that the node will give the Inferiors. They follow from the names
// and data, so the same call after a reset adds nothing.
func (t *Transaction) newEnlistment(ctx workflow.Context, inferiors []steps.Inferior) (*payload.Enlistment, []string) {
	var identity []string
	for _, inferior := range inferiors {
		identity = append(identity, inferior.Name, string(inferior.Data))
	}
	callName := nameNextCall(ctx, "add "+t.handle.ID+" "+hex.EncodeToString(digestOf(identity)))
	key := hex.EncodeToString(digestOf(callName))
	ids := make([]string, len(inferiors))
	for at := range ids {
		ids[at] = protocol.StepsID(t.ID(), key, at)
	}
	return &payload.Enlistment{Key: key, Inferiors: inferiors}, ids
}

// describeSteps checks Participants, and gives their activities the options of ctx.
func describeSteps(ctx workflow.Context, participants []Participant) ([]steps.Inferior, error) {
	o := workflow.GetActivityOptions(ctx)
	var inferiors []steps.Inferior
	for _, p := range participants {
		if p.err != nil {
			return nil, refused(btpxml.FaultGeneral, fmt.Sprintf("the data of %q: %v", p.inferior.Name, p.err))
		}
		if p.inferior.Activities != nil {
			a := *p.inferior.Activities
			a.TaskQueue = cmp.Or(o.TaskQueue, workflow.GetInfo(ctx).TaskQueueName)
			a.Timeout = steps.Duration(cmp.Or(o.StartToCloseTimeout, o.ScheduleToCloseTimeout))
			if o.RetryPolicy != nil {
				a.Attempts = min(int(o.RetryPolicy.MaximumAttempts), steps.MaxAttempts)
			}
			p.inferior.Activities = &a
		}
		inferiors = append(inferiors, p.inferior)
	}
	if err := steps.Check(inferiors); err != nil {
		return nil, refused(btpxml.FaultGeneral, err.Error())
	}
	return inferiors, nil
}

// checkPeers refuses HTTP steps at an address that the plugin does not allow.
func (s workerSnapshot) checkPeers(inferiors []steps.Inferior) error {
	if len(inferiors) == 0 {
		return nil
	}
	policy, err := payload.NewPolicy(s.Settings.Settings)
	if err == nil {
		err = steps.CheckAccess(inferiors, true, policy.Peers.Check)
	}
	if err != nil {
		return refused(btpxml.FaultGeneral, err.Error())
	}
	return nil
}
