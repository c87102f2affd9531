package workflows

import (
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/sdkprivate"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/workflows/internal/uservalue"
)

// Add adds Participants to the transaction, all or none, and returns their inferior-identifiers. Their activities get
// the options of ctx, and the values that context propagators take from it.
//
//workflowcheck:ignore
func (t *Transaction) Add(ctx workflow.Context, participants ...Participant) ([]string, error) {
	inferiors, err := describeSteps(ctx, participants)
	if err != nil || len(inferiors) == 0 {
		return nil, err
	}
	header, err := uservalue.HeaderOf(ctx)
	if err != nil {
		return nil, refused(btpxml.FaultGeneral, err.Error())
	}
	for _, inferior := range inferiors {
		if inferior.Activities != nil {
			inferior.Activities.Header = header
		}
	}
	worker, err := snapshotWorker(ctx, addSummary(participants)+" to "+t.label(), "", inferiors...)
	if err != nil {
		return nil, err
	}
	if inferiors, err = worker.admit(inferiors); err != nil {
		return nil, err
	}
	key, ids := t.nameEnlistment(ctx, participants)
	if err := t.submit(ctx, addSummary(participants)+" to "+t.label(), payload.Request{Enlist: &payload.Enlistment{Key: key, Inferiors: inferiors}}); err != nil {
		return nil, err
	}
	noteAdding(ctx, t.ID(), ids...)
	t.bindHandles(ctx, participants, ids)
	return ids, nil
}

// nameEnlistment returns the key of an enlistment, and the identifiers that the node will give its Inferiors. They
// follow from the names and data, so the same call after a reset adds nothing.
func (t *Transaction) nameEnlistment(ctx workflow.Context, participants []Participant) (key string, ids []string) {
	var identity []string
	for _, p := range participants {
		identity = append(identity, p.inferior.Name, string(p.plainData))
	}
	callName := nameNextCall(ctx, "add "+t.handle.ID+" "+hex.EncodeToString(digestOf(identity)))
	key = hex.EncodeToString(digestOf(callName))
	for at := range participants {
		ids = append(ids, protocol.StepsID(t.ID(), key, at))
	}
	return key, ids
}

// describeSteps checks Participants, and gives their activities the options of ctx.
func describeSteps(ctx workflow.Context, participants []Participant) ([]steps.Inferior, error) {
	inferiors, err := describe(sdkprivate.WorkflowConverter(ctx), participants)
	if _, failed := errors.AsType[*converterError](err); failed {
		// The SDK too fails the workflow task for an argument that does not convert, since a replay might get further.
		panic(err)
	}
	if err != nil {
		return nil, err
	}
	var options *steps.Options
	for at, inferior := range inferiors {
		if inferior.Activities == nil {
			continue
		}
		if options == nil {
			o, err := contextOptions(ctx)
			if err != nil {
				return nil, refused(btpxml.FaultGeneral, err.Error())
			}
			options = &o
		}
		inferiors[at].Activities = inherit(*inferior.Activities, *options)
	}
	return checked(inferiors)
}

func checked(inferiors []steps.Inferior) ([]steps.Inferior, error) {
	if err := steps.Check(inferiors); err != nil {
		return nil, refused(btpxml.FaultGeneral, err.Error())
	}
	return inferiors, nil
}

// converterError says that the data converter, or its codec, failed for data that is fit for JSON.
type converterError struct{ error }

// Describe returns the checked descriptions of Participants, and a function that tells the Handles among them their
// identifiers.
//
// It is not for users: it is exported only for package client.
//
//workflowcheck:ignore
func Describe(c converter.DataConverter, participants []Participant) (_ []steps.Inferior, bind func(ids []string), _ error) {
	inferiors, err := describe(c, participants)
	return inferiors, func(ids []string) { bindHandles(nil, c, participants, ids) }, err
}

// describe checks Participants, and gives their data as a converter writes it.
func describe(c converter.DataConverter, participants []Participant) ([]steps.Inferior, error) {
	// A codec may be a call over the network, so the converter is not asked again about a type that it writes as JSON.
	writesJSON := map[reflect.Type]bool{}
	listed := map[*binding]bool{}
	var inferiors []steps.Inferior
	for at, p := range participants {
		err := p.err
		if p.binding != nil && (p.binding.id != "" || listed[p.binding]) {
			err = errors.New("this Handle has been given to a transaction already: make another")
		}
		listed[p.binding] = true
		if err != nil {
			return nil, refused(btpxml.FaultGeneral, strictjson.In("inferiors", strictjson.At(at, err)).Error())
		}
		if kind := reflect.TypeOf(p.typedData); kind != nil && !writesJSON[kind] {
			foreign, err := p.foreignData(c)
			if err != nil && p.dataErr == nil {
				return nil, &converterError{fmt.Errorf("btp: converting the data of %q: %w", p.inferior.Name, err)}
			}
			if writesJSON[kind] = foreign == nil; foreign != nil {
				p.inferior.Data, p.dataErr = foreign, nil
			}
		}
		if p.dataErr != nil {
			return nil, refused(btpxml.FaultGeneral, fmt.Sprintf("the data of %q: %v", p.inferior.Name, p.dataErr))
		}
		inferiors = append(inferiors, p.inferior)
	}
	return checked(inferiors)
}

// admit applies the policy of the worker that first ran the call.
func (s workerSnapshot) admit(inferiors []steps.Inferior) ([]steps.Inferior, error) {
	policy, err := payload.NewPolicy(s.Settings.Settings)
	if err == nil {
		inferiors, err = begin.Inferiors(policy, true, inferiors)
	}
	if err != nil {
		return nil, refused(btpxml.FaultGeneral, err.Error())
	}
	return inferiors, nil
}
