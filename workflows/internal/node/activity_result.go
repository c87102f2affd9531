package node

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/failure"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/uservalue"
)

func (r *run) resultOf(p pendingActivity) steps.Result {
	if err := p.future.Get(r.ctx, nil); err != nil {
		return r.failureOf(p.call, err)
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
	offer := uservalue.JSON(answer.Payload())
	if foreign := jsonvalue.ForeignIn(offer); foreign != nil && !r.node.Follows(protocol.KeepsWhatActivitiesGive) {
		encoding := carrier.Printable(string(foreign.Metadata[converter.MetadataEncoding]))
		return p.call.Result(steps.Refused, fmt.Sprintf("an offer must be JSON or bytes, and its encoding is %q", encoding))
	}
	if !utf8.Valid(offer) && r.node.Follows(protocol.KeepsWhatActivitiesGive) {
		// A json.RawMessage can hold any bytes, and a qualifier would replace those that are no text.
		offer = jsonvalue.Foreign{Metadata: answer.Payload().GetMetadata(), Data: answer.Payload().GetData()}.JSON()
	}
	result.Offer, result.Abridged = steps.FitOffer(offer, steps.Inferior{}.NeededFields())
	return result
}

func (r *run) failureOf(call steps.Call, err error) steps.Result {
	if failed, ok := errors.AsType[*temporal.ActivityError](err); ok {
		err = failed.Unwrap()
	}
	policy := call.Activity.OptionsOf(call.Step).Retry
	timeout, timedOut := errors.AsType[*temporal.TimeoutError](err)
	application, isApplicationError := errors.AsType[*temporal.ApplicationError](err)
	var result steps.Result
	switch {
	case timedOut:
		result = timeoutResult(call, timeout.TimeoutType(), policy)
	case !isApplicationError:
		result = call.Result(steps.Failed, carrier.Printable(fmt.Sprint(err)))
	case r.node.Follows(protocol.KeepsWhatActivitiesGive):
		result = call.Result(verdictOf(call.Step, application, policy), carrier.Printable(failure.Words(application)))
		result.Cause = causeOf(application)
		result.RetryAfter = steps.Duration(min(max(application.NextRetryDelay(), 0), steps.MaxDuration))
	default:
		message, _, _ := strings.Cut(cmp.Or(application.Message(), application.Error()), " (type: "+host.HazardType)
		result = call.Result(verdictOf(call.Step, application, policy), carrier.Printable(message))
	}
	if result.RetryAfter == 0 && policy.Backoff != (steps.Backoff{}) {
		result.RetryAfter = steps.Duration(policy.Pause(call.Activity.FailedTries + call.Activity.Tries))
	}
	return result
}

func timeoutResult(call steps.Call, kind enums.TimeoutType, policy steps.RetryPolicy) steps.Result {
	name := call.Activity.Of(call.Step)
	if kind == enums.TIMEOUT_TYPE_SCHEDULE_TO_START && call.Activity.Tries == 1 {
		return call.Result(steps.NotRun, fmt.Sprintf("no worker has taken the activity %q from its task queue", name))
	}
	problem := fmt.Sprintf("the activity %q timed out (%s)", name, kind)
	if slices.Contains(policy.NonRetryableErrorTypes, steps.TimeoutTypePrefix+kind.String()) {
		return call.Result(steps.Refused, problem)
	}
	return call.Result(steps.Failed, problem)
}

// verdictOf reads an activity's error. That it is non-retryable ends only a prepare: a library may call an error so
// that the next deployment mends. The user has to name the errors that end a confirm or a cancel.
func verdictOf(step steps.Step, err *temporal.ApplicationError, policy steps.RetryPolicy) steps.Verdict {
	named := slices.Contains(policy.NonRetryableErrorTypes, err.Type())
	switch {
	case host.HasErrorType(err, host.HazardType), named && step != steps.Prepare:
		return steps.Hazard
	case step != steps.Prepare:
		return steps.Failed
	case host.HasErrorType(err, host.ResignType):
		return steps.Resigned
	case named || err.NonRetryable():
		return steps.Refused
	default:
		return steps.Failed
	}
}

func causeOf(err *temporal.ApplicationError) steps.Cause {
	named := failure.Named(err, host.HazardType)
	if named == nil {
		return steps.Cause{}
	}
	cause := steps.Cause{Type: carrier.Printable(named.Type())}
	var details []json.RawMessage
	for _, detail := range failure.EncodedDetails(named) {
		details = append(details, uservalue.JSON(detail.Payload()))
	}
	if data, err := json.Marshal(details); err == nil && details != nil && len(data) <= steps.MaxDetailsBytes {
		cause.Details = data
	}
	return cause
}
