package steps

import (
	"cmp"
	"math"
	"time"
)

// AllSteps is the key of the Options that every step has, unless its own say otherwise.
const AllSteps = "all"

// Options are Temporal's activity options, under Temporal's names. Zero means the default.
type Options struct {
	TaskQueue string `json:"taskQueue,omitempty"`
	// ScheduleToClose bounds all attempts at a prepare together, which then refuses.
	ScheduleToClose Duration `json:"scheduleToCloseTimeout,omitempty"`
	// ScheduleToStart bounds the wait for a worker. A prepare then refuses, and any other step is scheduled again.
	ScheduleToStart       Duration    `json:"scheduleToStartTimeout,omitempty"`
	StartToClose          Duration    `json:"startToCloseTimeout,omitempty"`
	Heartbeat             Duration    `json:"heartbeatTimeout,omitempty"`
	Retry                 RetryPolicy `json:"retryPolicy,omitzero"`
	Priority              Priority    `json:"priority,omitzero"`
	Summary               string      `json:"summary,omitempty"`
	DisableEagerExecution bool        `json:"disableEagerExecution,omitempty"`
}

// RetryPolicy is Temporal's.
type RetryPolicy struct {
	Backoff
	MaximumAttempts int `json:"maximumAttempts,omitempty"`
	// NonRetryableErrorTypes refuse the work if a prepare gives them, and are hazards if another step does.
	NonRetryableErrorTypes []string `json:"nonRetryableErrorTypes,omitempty"`
}

// Backoff paces the attempts at a step. If it is zero, the node paces them as it does a message.
type Backoff struct {
	InitialInterval    Duration `json:"initialInterval,omitempty"`
	BackoffCoefficient float64  `json:"backoffCoefficient,omitempty"`
	MaximumInterval    Duration `json:"maximumInterval,omitempty"`
}

// Priority is Temporal's.
type Priority struct {
	PriorityKey    int     `json:"priorityKey,omitempty"`
	FairnessKey    string  `json:"fairnessKey,omitempty"`
	FairnessWeight float32 `json:"fairnessWeight,omitempty"`
}

// OptionsOf returns the options of one step, with each taken from the most specific place that gives it.
func (a *Activities) OptionsOf(step Step) Options {
	short := Options{TaskQueue: a.TaskQueue, StartToClose: a.Timeout}
	if step == Prepare {
		short.Retry.MaximumAttempts = a.Attempts
	}
	return a.Options[a.Shape().Name(step)].Or(a.Options[AllSteps]).Or(short)
}

// Or returns the Options, with those of another in place of any that are zero. A Backoff counts as one.
func (o Options) Or(other Options) Options {
	if o.Retry.NonRetryableErrorTypes == nil {
		o.Retry.NonRetryableErrorTypes = other.Retry.NonRetryableErrorTypes
	}
	o.Retry.Backoff = cmp.Or(o.Retry.Backoff, other.Retry.Backoff)
	o.Retry.MaximumAttempts = cmp.Or(o.Retry.MaximumAttempts, other.Retry.MaximumAttempts)
	o.TaskQueue = cmp.Or(o.TaskQueue, other.TaskQueue)
	o.ScheduleToClose = cmp.Or(o.ScheduleToClose, other.ScheduleToClose)
	o.ScheduleToStart = cmp.Or(o.ScheduleToStart, other.ScheduleToStart)
	o.StartToClose = cmp.Or(o.StartToClose, other.StartToClose)
	o.Heartbeat = cmp.Or(o.Heartbeat, other.Heartbeat)
	o.Priority = cmp.Or(o.Priority, other.Priority)
	o.Summary = cmp.Or(o.Summary, other.Summary)
	o.DisableEagerExecution = o.DisableEagerExecution || other.DisableEagerExecution
	return o
}

// WithDefaults fills in what a Backoff leaves out, as Temporal does.
func (b Backoff) WithDefaults() Backoff {
	const timesInitial = 100
	const second, longest = Duration(time.Second), Duration(MaxDuration)
	b.InitialInterval = cmp.Or(b.InitialInterval, min(second, cmp.Or(b.MaximumInterval, second)))
	b.BackoffCoefficient = cmp.Or(b.BackoffCoefficient, 2)
	b.MaximumInterval = cmp.Or(b.MaximumInterval, min(b.InitialInterval, longest/timesInitial)*timesInitial)
	return b
}

// Pause returns the wait after some number of tries have failed.
func (b Backoff) Pause(failed int) time.Duration {
	b = b.WithDefaults()
	pause := float64(b.InitialInterval) * math.Pow(b.BackoffCoefficient, float64(max(failed-1, 0)))
	return time.Duration(min(pause, float64(b.MaximumInterval)))
}
