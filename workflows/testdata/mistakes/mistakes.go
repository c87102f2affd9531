// Package mistakes must not compile. Each line that the compiler is to refuse says so.
package mistakes

import (
	"context"

	"github.com/temporal-btp/btp/workflows"
)

func hold(context.Context, workflows.PrepareInput[string]) (int, error)     { return 0, nil }
func book(context.Context, workflows.ConfirmInput[string, int]) error       { return nil }
func free(context.Context, workflows.CancelInput[string, int]) error        { return nil }
func bookOther(context.Context, workflows.ConfirmInput[string, bool]) error { return nil }

var _ = []workflows.Participant{
	workflows.ActivitySteps("right", "room", hold, book, free),
	workflows.ActivitySteps("wrong data", 7, hold, book, free),            // refused
	workflows.ActivitySteps("swapped outcomes", "room", hold, free, book), // refused
	workflows.ActivitySteps("swapped phases", "room", book, hold, free),   // refused
	workflows.ActivitySteps("wrong offer", "room", hold, bookOther, free), // refused
}
