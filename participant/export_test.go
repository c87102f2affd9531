package participant

import "context"

// NewUnchecked is New for tests that need a retention which New refuses.
func NewUnchecked[T any](ctx context.Context, config Config[T]) (*Service[T], error) {
	return start(ctx, config)
}
