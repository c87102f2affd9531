package host

import (
	"errors"
	"strings"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/failure"
)

// activityFailure returns the error with which an activity should fail.
func activityFailure(info activity.Info, err error) error {
	if err == nil {
		return nil
	}
	// Temporal looks only at the outermost error, and would retry one of these that has been wrapped.
	for _, errorType := range []string{HazardType, ResignType} {
		if HasErrorType(err, errorType) {
			return temporal.NewNonRetryableApplicationError(failure.Words(err), errorType, err)
		}
	}
	if info.WorkflowType == nil || !strings.HasPrefix(info.WorkflowType.Name, "btp.") {
		return failure.OfActivity(err)
	}
	// From a step, a non-retryable error would say that nothing was done, which is untrue of a mixed outcome.
	if _, mixed := errors.AsType[*btp.MixedError](err); mixed {
		return temporal.NewNonRetryableApplicationError(failure.Words(err), HazardType, err)
	}
	return err
}
