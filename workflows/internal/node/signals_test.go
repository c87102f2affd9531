package node_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"time"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAChoiceGivesEachStepItsOfferAndTerms(t *testing.T) {
	r := newRig(t)
	r.at(time.Minute, func() { r.signal(btp.SignalEnlist, `{"inferiors": [%s]}`, inferior("late")) })
	r.at(2*time.Minute, func() { r.signal(btp.SignalPrepareInferiors, "{}") })
	r.at(3*time.Minute, func() {
		late := r.status().Inferiors[1]
		kit.Equal(t, "the offer", string(late.Offer), `"an offer for late"`)
		r.signal(btp.SignalConfirmTransaction, `{"inferiors": [{"id": %q, "terms": {"floor": 2.50}}]}`, late.ID)
	})
	r.run(btp.Confirmed, `{"type": "cohesion", "inferiors": [%s]}`, inferior("early"))
	r.ran("early", "hold", "free")
	r.ran("late", "hold", "sell")
	sale := r.callsOf("sell", "late")[0]
	kit.Equal(t, "the sale", fmt.Sprintf("%s %s", sale.Offer, sale.Terms), `"an offer for late" {"floor":2.50}`)
}

func TestAnUnclearSignalIsAFaultAndDecidesNothing(t *testing.T) {
	for text, complaint := range map[string]string{
		`{"inferior": [{"id": "a"}]}`:                     "inferior",
		`{"inferiors": []}`:                               "empty",
		`{"inferiors": [{"id": "a"}], "Inferiors": null}`: "nferiors",
		`{"inferiors": [{"id": "nobody"}]}`:               "nobody",
		`{"within": "5s"}`:                                "within",
		`["a"]`:                                           "JSON object",
		`"<confirm"`:                                      "not a BTP message",
	} {
		t.Run(text, func(t *testing.T) {
			r := newRig(t)
			r.at(time.Minute, func() { r.signal(btp.SignalConfirmTransaction, "%s", text) })
			r.at(2*time.Minute, func() {
				status := r.status()
				kit.Equal(t, "the decision", status.Decision, "")
				kit.Equal(t, "the reply", status.Signals[0].Reply.Kind, btpxml.Fault)
				kit.Contains(t, status.Signals[0].Reply.FaultText, complaint)
				r.signal(btp.SignalCancelTransaction, "{}")
			})
			r.run(btp.Cancelled, `{"type": "cohesion", "then": "prepare", "inferiors": [%s]}`, inferior("seat"))
			r.ran("seat", "hold", "free")
		})
	}
}

func TestSignalsOfOneTaskAreTakenInTheOrderSent(t *testing.T) {
	for outcome, order := range map[btp.Outcome][2]string{
		btp.Confirmed: {btp.SignalConfirmTransaction, btp.SignalCancelTransaction},
		btp.Cancelled: {btp.SignalCancelTransaction, btp.SignalConfirmTransaction},
	} {
		t.Run(string(outcome), func(t *testing.T) {
			r := newRig(t)
			r.at(time.Minute, func() {
				r.env.SignalWorkflowSkippingWorkflowTask(order[0], nil)
				r.env.SignalWorkflow(order[1], nil)
			})
			r.run(outcome, `{"type": "atom", "then": "prepare", "inferiors": [%s, %s]}`, inferior("seat"), inferior("room"))
		})
	}
}

func TestAWrongInputFailsTheWorkflowAndRunsNoStep(t *testing.T) {
	for input, complaint := range map[string]string{
		`{"type": "molecule", "then": "confirm", "inferiors": [%s]}`:                    "type",
		`{"type": "atom", "then": "confirm", "timeLimit": "soon", "inferiors": [%s]}`:   "timeLimit",
		`{"type": "atom", "then": "confirm", "inferiors": [%s, {"name": "shapeless"}]}`: "inferiors[1]",
	} {
		r := newRig(t)
		r.env.ExecuteWorkflow(payload.NodeWorkflow, json.RawMessage(fmt.Sprintf(input, inferior("seat"))))
		kit.Contains(t, fmt.Sprint(r.env.GetWorkflowError()), complaint)
		r.ran("seat")
	}
}

func TestTheNextRunGoesOnWithTheOffersAndTheDeadline(t *testing.T) {
	first := newRig(t)
	first.at(time.Hour, func() {
		first.env.SetContinueAsNewSuggested(true)
		first.signal(btp.SignalPrepareInferiors, "{}")
	})
	input := fmt.Sprintf(`{"type": "atom", "timeLimit": "2d", "then": "prepare", "inferiors": [%s]}`, inferior("seat"))
	first.env.ExecuteWorkflow(payload.NodeWorkflow, json.RawMessage(input))
	next, continued := errors.AsType[*workflow.ContinueAsNewError](first.env.GetWorkflowError())
	if !continued {
		t.Fatalf("the first run ended with %v", first.env.GetWorkflowError())
	}
	var carried json.RawMessage
	kit.Must(t, converter.GetDefaultDataConverter().FromPayloads(next.Input, &carried))

	second := newRig(t)
	second.env.SetStartTime(first.env.Now())
	second.run(btp.Cancelled, "%s", carried)
	second.ran("seat", "free")
	freed := second.callsOf("free", "seat")[0]
	kit.Equal(t, "the offer", string(freed.Offer), `"an offer for seat"`)
	kit.Equal(t, "when it was freed", freed.at.Round(time.Second), 2*day)
}
