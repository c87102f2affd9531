package failure

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"go.temporal.io/sdk/temporal"
	"google.golang.org/protobuf/proto"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

type checkoutError struct{ error }

func (e checkoutError) Unwrap() error { return e.error }

func mixedError() *btp.MixedError {
	offer, _ := btp.NewOffer("a secret")
	cause := steps.Blame{Cause: steps.Cause{Type: "Gone", Details: []byte(`[7]`)}}.Qualifiers()
	return &btp.MixedError{Inferiors: []btpxml.StatusItem{
		{ID: "1", State: btpxml.StateConfirmed, Qualifiers: btpxml.Qualifiers{btpxml.InferiorName("card"), offer}},
		{ID: "2", State: btpxml.StateHazard, Qualifiers: append(cause, btpxml.InferiorName("room"))},
	}}
}

// cross takes an error out of a worker that has the SDK's failure converter, and into a caller that has ours.
func cross(err error) error {
	return Converter(nil).FailureToError(temporal.GetDefaultFailureConverter().ErrorToFailure(err))
}

func TestErrorsCrossWithTypeAndRetryability(t *testing.T) {
	refused := &btp.RefusedError{Fault: btpxml.FaultWrongState, Text: "too late"}
	for name, c := range map[string]struct {
		err                      error
		errorType                string
		workflowEnds, callerEnds bool
	}{
		"mixed":         {mixedError(), "MixedError", true, true},
		"wrapped":       {fmt.Errorf("order 17: %w", mixedError()), "MixedError", true, true},
		"joined":        {errors.Join(btp.ErrCancelled, mixedError()), "MixedError", true, true},
		"a user's type": {checkoutError{mixedError()}, "checkoutError", true, true},
		"as a cause":    {temporal.NewApplicationErrorWithCause("no", "Checkout", mixedError()), "Checkout", true, true},
		"refused":       {refused, "RefusedError", true, true},
		"not known":     {fmt.Errorf("%w: too slow", btp.ErrNotKnown), "ErrNotKnown", true, false},
		"cancelled":     {btp.ErrCancelled, "ErrCancelled", false, false},
		"after confirm": {errors.Join(btp.ErrNoValue, ErrAfterConfirm), "ErrNoValue", true, false},
		"no offers":     {btp.ErrNoOffers, "ErrNoOffers", false, false},
	} {
		t.Run(name, func(t *testing.T) {
			fromActivity, _ := errors.AsType[*temporal.ApplicationError](cross(OfActivity(c.err)))
			kit.Equal(t, "an activity's is non-retryable", fromActivity.NonRetryable(), c.callerEnds)
			got := c.err
			for range 3 {
				got = cross(OfWorkflow(got))
				outer, _ := errors.AsType[*temporal.ApplicationError](got)
				kit.Equal(t, "the type", outer.Type(), c.errorType)
				kit.Equal(t, "a workflow's is non-retryable", outer.NonRetryable(), c.workflowEnds)
				for _, sentinel := range sentinels {
					kit.Equal(t, sentinel.name, errors.Is(got, sentinel.err), errors.Is(c.err, sentinel.err))
				}
				kit.Equal(t, "mixed", errors.As(got, new(*btp.MixedError)), errors.As(c.err, new(*btp.MixedError)))
				kit.Equal(t, "refused", errors.As(got, new(*btp.RefusedError)), errors.As(c.err, new(*btp.RefusedError)))
			}
		})
	}
}

func TestDetailsCrossButOffersDoNot(t *testing.T) {
	sent := OfWorkflow(temporal.NewApplicationErrorWithCause("no", "Checkout", mixedError(), "order", 17))
	wire, err := proto.Marshal(temporal.GetDefaultFailureConverter().ErrorToFailure(sent))
	kit.Must(t, err)
	kit.Equal(t, "the offer is in the failure", strings.Contains(string(wire), "a secret"), false)

	got := cross(sent)
	outer, _ := errors.AsType[*temporal.ApplicationError](got)
	var (
		word   string
		number int
	)
	kit.Must(t, outer.Details(&word, &number))
	kit.Equal(t, "the user's details", fmt.Sprint(word, number), "order17")
	mixed, _ := errors.AsType[*btp.MixedError](got)
	kit.Equal(t, "the text", mixed.Error(), mixedError().Error())
	inferior, _ := errors.AsType[*btp.InferiorError](got)
	detail, err := btp.DetailsOf[int](inferior)
	kit.Must(t, err)
	kit.Equal(t, "the Inferior", fmt.Sprint(inferior.Name, " ", inferior.Type, " ", detail), "room Gone 7")
}

func TestALargeMixedOutcomeKeepsItsTrouble(t *testing.T) {
	large := &btp.MixedError{}
	for at := range 20_000 {
		large.Inferiors = append(large.Inferiors, btpxml.StatusItem{ID: strconv.Itoa(at), State: btpxml.StateConfirmed})
	}
	large.Inferiors[19_999].State = btpxml.StateHazard
	got, _ := errors.AsType[*btp.MixedError](cross(OfWorkflow(large)))
	kit.Equal(t, "the Inferiors", len(got.Inferiors), 1)
	kit.Equal(t, "the text", got.Error(), large.Error())
}

func TestOtherErrorsAreLeftAlone(t *testing.T) {
	for _, err := range []error{
		nil, errors.New("plain"), temporal.NewApplicationError("declined", "Declined", 402),
		fmt.Errorf("%w: %w", btp.ErrNotKnown, temporal.NewCanceledError()),
	} {
		kit.Equal(t, fmt.Sprint(err), OfWorkflow(err), err)
	}
	declined := cross(temporal.NewApplicationError("declined", "Declined", 402))
	kit.Equal(t, "the cause of another's error", errors.Unwrap(declined), nil)
}

func TestWordsHoldEveryCauseOnce(t *testing.T) {
	hazard, cause := temporal.NewNonRetryableApplicationError("in hazard", "btp.Hazard",
		nil), errors.New("the room is gone")
	for want, err := range map[string]error{
		"in hazard: the room is gone": fmt.Errorf("%w: %w", hazard, cause),
		"the room is gone: in hazard": fmt.Errorf("the room is gone: %w", hazard),
		"failed: the room is gone":    temporal.NewNonRetryableApplicationError("failed", "btp.Hazard", cause),
	} {
		kit.Equal(t, "before Temporal", Words(err), want)
		kit.Equal(t, "after Temporal", Words(cross(err)), want)
	}
}
