package btp

// HoldState is what a report says of the hold of an Inferior that is made of steps.
type HoldState string

// The states of a hold.
const (
	// IsHeld says that the hold exists, and can still be confirmed or cancelled.
	IsHeld HoldState = "held"
	// IsConfirmed says that the work has been done for good.
	IsConfirmed HoldState = "confirmed"
	// IsCancelled says that nothing is held.
	IsCancelled HoldState = "cancelled"
	// IsPending says that the service has the request, and has yet to act on it.
	IsPending HoldState = "pending"
	// IsUnknown says nothing of the hold, so the step under way is repeated.
	IsUnknown HoldState = "unknown"
)
