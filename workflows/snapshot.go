package workflows

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// Each call of this package starts by recording a side effect, which also names the rules that the call
// follows. A call that the first release recorded has Version 0, and must replay as it ran then. That needs no
// workflow.GetVersion, which would cost two more events and show in the user's search attributes.
const callVersion = 3

// tokenBytes is as many as rand.Text has.
const tokenBytes = 16

// keyPause is the wait for a worker that has only just started to read the store's key.
const keyPause = time.Second

// callRecord is what every call records.
type callRecord struct {
	Version recordVersion `json:"version,omitempty"`
	// AfterReset says that the call was made in a run that a reset began, so an abandoned run may have
	// made it before.
	AfterReset bool `json:"afterReset,omitempty"`
}

func newCallRecord(ctx workflow.Context) callRecord {
	info := workflow.GetInfo(ctx)
	return callRecord{Version: callVersion, AfterReset: info.OriginalRunID != "" && info.OriginalRunID != info.WorkflowExecution.RunID}
}

func (c callRecord) firstRelease() bool { return c.Version == 0 }

// savesEvents tells whether requests share their timers, and the first for offers may go without a record.
func (c callRecord) savesEvents() bool { return c.Version >= 3 }

// recordVersion is a string in JSON from version 3. A worker of the second release would take any number, and go on
// with the call by its own rules. It cannot read a string, so it fails the task, which a newer worker then takes.
type recordVersion int

func (v recordVersion) MarshalJSON() ([]byte, error) { return json.Marshal(strconv.Itoa(int(v))) }

func (v *recordVersion) UnmarshalJSON(data []byte) error {
	number, err := strconv.Atoi(strings.Trim(string(data), `"`))
	if err == nil && number > callVersion {
		err = fmt.Errorf("%w: a call of package workflows has version %d", payload.ErrNewer, number)
	}
	*v = recordVersion(number)
	return err
}

// requestRecord is what a Terminator's request records.
type requestRecord struct {
	callRecord
	// Token tells the request's reply from others. It is random, since a reset or a new run gets the replies
	// to the requests of the one before.
	Token string `json:"token"`
}

// recordRequest records nothing for a request for offers that follows Begin at once. Begin's record names its rules.
// Its token need not be random: the only reply that a reset can bring back is one to the very same request.
func (t *Transaction) recordRequest(ctx workflow.Context, p pendingRequest) requestRecord {
	use := useOf(ctx, t.ID())
	followsBegin := use.begin.savesEvents() && !use.begin.AfterReset && !use.asked && use.lastAddedAt <= use.beganAt &&
		use.startedAt == workflow.GetInfo(ctx).GetCurrentHistoryLength()
	use.asked = true
	if followsBegin && p.message.Kind == btpxml.PrepareInferiors && p.message.Inferiors == nil {
		digest := digestOf([]string{t.handle.ID, p.within.String()})
		return requestRecord{callRecord: use.begin, Token: hex.EncodeToString(digest[:tokenBytes])}
	}
	return durable.Recorded(ctx, t.summaryOf(ctx, p.message), func() requestRecord {
		return requestRecord{callRecord: newCallRecord(ctx), Token: randomText()}
	})
}

// UnmarshalJSON also reads the first release's record, which is the token alone.
func (r *requestRecord) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, &r.Token) == nil {
		return nil
	}
	type fields requestRecord
	return json.Unmarshal(data, (*fields)(r))
}

// workerSnapshot is what a call that makes an identifier records of the worker that first ran it.
type workerSnapshot struct {
	callRecord
	// Secret is the first release's source of an identifier, and was random.
	Secret string `json:"secret,omitempty"`
	// ID is a transaction-identifier that follows from the call's name and the store's key. Nobody can
	// guess it, and a reset leads to the same one.
	ID       string         `json:"id,omitempty"`
	Settings *host.Settings `json:"settings"`
}

// snapshotWorker records, of the worker's services, only those that the Inferiors name.
func snapshotWorker(ctx workflow.Context, summary, callName string, inferiors ...steps.Inferior) (workerSnapshot, error) {
	for {
		worker := durable.Recorded(ctx, summary, func() workerSnapshot {
			settings := host.SettingsOf(ctx)
			if settings != nil {
				settings = new(*settings)
				settings.Services = settings.Services.NamedBy(inferiors)
			}
			return workerSnapshot{callRecord: newCallRecord(ctx), ID: identifierFor(ctx, callName), Settings: settings}
		})
		switch {
		case worker.Settings == nil:
			return worker, errors.New("btp: this worker needs the plugin from package worker or, in a test, btptest.New")
		case worker.firstRelease():
			worker.ID = identifier.TransactionID(worker.Secret)
			return worker, nil
		case worker.ID != "":
			return worker, nil
		}
		if err := durable.Sleep(ctx, "Wait for the worker to finish starting", keyPause); err != nil {
			return worker, err
		}
	}
}

// randomText may be called only within durable.Recorded.
func randomText() string { return rand.Text() }

// identifierFor returns "" if the worker does not have the store's key yet.
func identifierFor(ctx workflow.Context, callName string) string {
	if workflow.GetInfo(ctx).OriginalRunID == "" {
		// A test environment has no resets, and uses its run IDs more than once.
		callName += randomText()
	}
	// A deadline would differ after a reset.
	id, _ := host.NewTransactionID(ctx, callName, time.Time{})
	return id
}

// isOwnContext tells whether a CONTEXT is that of a node which this worker reaches through Temporal.
func (s workerSnapshot) isOwnContext(btpContext btpxml.Message) bool {
	return slices.ContainsFunc(btpContext.SuperiorAddresses, func(a btpxml.Address) bool {
		return a == payload.CoordinatorAddress() || payload.Policy{Settings: s.Settings.Settings}.Own(a)
	})
}
