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

func freeOther(context.Context, workflows.CancelInput[string, bool]) error { return nil }

var room = workflows.Hold("right", "room", hold, book, free)

var (
	_                     = workflows.List(room, workflows.Do("right", "points", hold, free), workflows.Final("right", "key", hold))
	_                     = workflows.Do("wrong offer", "points", hold, freeOther)  // refused
	_                     = workflows.Do("undo is a confirm", "points", hold, book) // refused
	_                     = workflows.Final("wrong data", 7, hold)                  // refused
	_                     = room.After("a name")                                    // refused
	_                     = workflows.Bids[bool]{room}                              // refused
	_ workflows.Ref[int]  = room.Ref()
	_ workflows.Ref[bool] = room.Ref() // refused
)
