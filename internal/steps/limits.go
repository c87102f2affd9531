package steps

import "time"

// What a description may hold. The node that takes it also has a limit on its whole state.
const (
	// MaxInferiors bounds one list, at the most that a node admits.
	MaxInferiors = 20_000
	// MaxNameBytes bounds the name of an Inferior, an activity or a task queue, at what Temporal stores.
	MaxNameBytes = 255
	// MaxDataBytes bounds an Inferior's data, which the node keeps until the end.
	MaxDataBytes = 64 << 10
	// MaxDepth bounds the nesting of data, offers and terms, at what every SDK's JSON reader takes.
	MaxDepth = 64
	// MaxURLBytes is the length that URLs are safe to have, before the offer's fields go in.
	MaxURLBytes = 2048
	// MaxHeaders and MaxHeaderBytes bound the headers of one request, at what common servers take.
	MaxHeaders     = 32
	MaxHeaderBytes = 8 << 10
	// MaxAfter bounds the names in one Inferior's After. A longer wait can be written as a chain.
	MaxAfter = 1000
	// MaxAttempts bounds Activities.Attempts.
	MaxAttempts = 1000
	// MaxDuration can be added to any time without overflow.
	MaxDuration = 100 * 365 * day
)

// The defaults of Activities.
const (
	DefaultTimeout  = time.Minute
	DefaultAttempts = 4
)

const day = 24 * time.Hour
