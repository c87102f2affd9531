package node

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/steps"
)

func (r *run) resultOf(p pendingActivity) steps.Result {
	if err := p.future.Get(r.ctx, nil); err != nil {
		return failureOf(p.call, err)
	}
	result := p.call.Result(steps.Done, "")
	if p.call.Step != steps.Prepare {
		return result
	}
	// The hold is made, so an answer that cannot be read is no failure. It only gives no offer.
	var answer converter.RawValue
	if err := p.future.Get(r.ctx, &answer); err != nil {
		result.Abridged = true
		return result
	}
	data := answer.Payload().GetData()
	switch encoding := string(answer.Payload().GetMetadata()[converter.MetadataEncoding]); encoding {
	case converter.MetadataEncodingJSON, converter.MetadataEncodingProtoJSON:
	case converter.MetadataEncodingNil, "":
		return result
	case converter.MetadataEncodingBinary:
		data, _ = json.Marshal(data) // a string of base64, which decodes as bytes again
	default:
		// Confirm would get no offer. Cancel is told that prepare failed, and finds the hold by its identifier.
		return p.call.Result(steps.Refused, fmt.Sprintf("an offer must be JSON or bytes, and its encoding is %q", carrier.Printable(encoding)))
	}
	result.Offer, result.Abridged = steps.FitOffer(data, steps.Inferior{}.NeededFields())
	return result
}

func failureOf(call steps.Call, err error) steps.Result {
	if failure, ok := errors.AsType[*temporal.ActivityError](err); ok {
		err = failure.Unwrap()
	}
	name := call.Activity.Of(call.Step)
	var timeout *temporal.TimeoutError
	var application *temporal.ApplicationError
	switch {
	case errors.As(err, &timeout) && timeout.TimeoutType() == enums.TIMEOUT_TYPE_SCHEDULE_TO_START && call.Activity.Tries == 1:
		return call.Result(steps.NotRun, fmt.Sprintf("no worker has taken the activity %q from its task queue", name))
	case timeout != nil:
		return call.Result(steps.Failed, fmt.Sprintf("the activity %q timed out (%s)", name, timeout.TimeoutType()))
	case !errors.As(err, &application):
		return call.Result(steps.Failed, carrier.Printable(fmt.Sprint(err)))
	}
	// The text of an error that wraps ErrHazard ends in the SDK's note on its type, which tells a reader nothing.
	message, _, _ := strings.Cut(cmp.Or(application.Message(), application.Error()), " (type: "+host.HazardType)
	problem := carrier.Printable(message)
	switch {
	case host.HasErrorType(err, host.HazardType):
		return call.Result(steps.Hazard, problem)
	case call.Step == steps.Prepare && host.HasErrorType(err, host.ResignType):
		return call.Result(steps.Resigned, "")
	case call.Step == steps.Prepare && application.NonRetryable():
		return call.Result(steps.Refused, problem)
	default:
		return call.Result(steps.Failed, problem)
	}
}
