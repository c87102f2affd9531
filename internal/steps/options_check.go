package steps

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/strictjson"
)

// Temporal fails every workflow task that schedules an activity with options past its own limits.
const (
	// MaxSummaryBytes is half of what Temporal takes, which leaves the rest for a codec.
	MaxSummaryBytes     = 200
	maxFairnessKeyBytes = 64
	maxErrorTypes       = 64
)

// TimeoutTypePrefix begins the entries of NonRetryableErrorTypes that stand for a time-out.
const TimeoutTypePrefix = "TemporalTimeout:"

var timeoutTypes = []string{"StartToClose", "ScheduleToStart", "ScheduleToClose", "Heartbeat"}

func (a *Activities) readOptions(object json.RawMessage) error {
	if strictjson.IsNull(object) {
		return nil
	}
	a.Options = map[string]Options{}
	fields := strictjson.Fields{}
	for _, key := range []string{AllSteps, "prepare", "confirm", "cancel", "do", "undo", "final"} {
		fields[key] = unlessNull(func(value json.RawMessage) error {
			var o Options
			err := o.fields().Read(value)
			a.Options[key] = o
			return err
		})
	}
	return fields.Read(object)
}

func (o *Options) fields() strictjson.Fields {
	return strictjson.Fields{
		"taskQueue":              strictjson.Value(&o.TaskQueue),
		"scheduleToCloseTimeout": strictjson.Value(&o.ScheduleToClose),
		"scheduleToStartTimeout": strictjson.Value(&o.ScheduleToStart),
		"startToCloseTimeout":    strictjson.Value(&o.StartToClose),
		"heartbeatTimeout":       strictjson.Value(&o.Heartbeat),
		"summary":                strictjson.Value(&o.Summary),
		"disableEagerExecution":  strictjson.Value(&o.DisableEagerExecution),
		"retryPolicy": unlessNull(strictjson.Fields{
			"initialInterval":        strictjson.Value(&o.Retry.InitialInterval),
			"backoffCoefficient":     strictjson.Value(&o.Retry.BackoffCoefficient),
			"maximumInterval":        strictjson.Value(&o.Retry.MaximumInterval),
			"maximumAttempts":        strictjson.Value(&o.Retry.MaximumAttempts),
			"nonRetryableErrorTypes": strictjson.Value(&o.Retry.NonRetryableErrorTypes),
		}.Read),
		"priority": unlessNull(strictjson.Fields{
			"priorityKey":    strictjson.Value(&o.Priority.PriorityKey),
			"fairnessKey":    strictjson.Value(&o.Priority.FairnessKey),
			"fairnessWeight": strictjson.Value(&o.Priority.FairnessWeight),
		}.Read),
	}
}

func unlessNull(read strictjson.Reader) strictjson.Reader {
	return func(value json.RawMessage) error {
		if strictjson.IsNull(value) {
			return nil
		}
		return read(value)
	}
}

func (a *Activities) checkOptions() error {
	for _, key := range slices.Sorted(maps.Keys(a.Options)) {
		o := a.Options[key]
		err := fmt.Errorf("the Inferior has no step %q", key)
		for _, step := range []Step{Prepare, Confirm, Cancel} {
			word := a.Shape().Name(step)
			if a.Of(step) == "" || (key != word && key != AllSteps) {
				continue
			}
			if err = o.Check(); err == nil && (step != Prepare || a.Shape() == Final) {
				err = o.checkEndless(word)
			}
			if err != nil {
				break
			}
		}
		if err != nil {
			return strictjson.In(key, err)
		}
	}
	return nil
}

// checkEndless refuses what would end the repeats of a step whose answer has to be known.
func (o Options) checkEndless(word string) error {
	ends := fmt.Errorf("cannot be given for %q, which is repeated until it answers", word)
	switch {
	case o.Retry.MaximumAttempts != 0:
		return strictjson.In("retryPolicy.maximumAttempts", ends)
	case o.ScheduleToClose != 0:
		return strictjson.In("scheduleToCloseTimeout", ends)
	case slices.ContainsFunc(o.Retry.NonRetryableErrorTypes, IsTimeoutType):
		return strictjson.In("retryPolicy.nonRetryableErrorTypes", fmt.Errorf("a time-out %w", ends))
	default:
		return nil
	}
}

// IsTimeoutType tells whether an entry of NonRetryableErrorTypes stands for a time-out.
func IsTimeoutType(errorType string) bool { return strings.HasPrefix(errorType, TimeoutTypePrefix) }

// Check refuses what Temporal would refuse for any activity.
func (o Options) Check() error {
	return cmp.Or(
		strictjson.In("taskQueue", checkTaskQueue(o.TaskQueue)),
		strictjson.In("scheduleToCloseTimeout", o.ScheduleToClose.check()),
		strictjson.In("scheduleToStartTimeout", o.ScheduleToStart.check()),
		strictjson.In("startToCloseTimeout", o.StartToClose.check()),
		strictjson.In("heartbeatTimeout", o.Heartbeat.check()),
		strictjson.In("summary", checkText(o.Summary, MaxSummaryBytes)),
		strictjson.In("retryPolicy", o.Retry.check()),
		strictjson.In("priority", o.Priority.check()),
	)
}

func checkTaskQueue(name string) error {
	if strings.HasPrefix(name, "/_sys/") {
		return errors.New("has a prefix that Temporal reserves")
	}
	return checkName(name)
}

func checkText(text string, limit int) error {
	switch {
	case len(text) > limit:
		return fmt.Errorf("exceeds the limit of %d bytes", limit)
	case !utf8.ValidString(text):
		return errors.New("is not UTF-8")
	default:
		return nil
	}
}

func (p RetryPolicy) check() error {
	switch {
	case p.MaximumAttempts < 0 || p.MaximumAttempts > MaxAttempts:
		return strictjson.In("maximumAttempts", fmt.Errorf("must be from 1 to %d", MaxAttempts))
	case p.BackoffCoefficient != 0 && (p.BackoffCoefficient < 1 || !isFinite(p.BackoffCoefficient)):
		return strictjson.In("backoffCoefficient", errors.New("must be a number, and at least 1"))
	case p.MaximumInterval != 0 && p.MaximumInterval < p.InitialInterval:
		return strictjson.In("maximumInterval", errors.New("cannot be less than initialInterval"))
	}
	return cmp.Or(
		strictjson.In("initialInterval", p.InitialInterval.check()),
		strictjson.In("maximumInterval", p.MaximumInterval.check()),
		strictjson.In("nonRetryableErrorTypes", checkErrorTypes(p.NonRetryableErrorTypes)),
	)
}

func checkErrorTypes(errorTypes []string) error {
	if len(errorTypes) > maxErrorTypes {
		return fmt.Errorf("exceeds the limit of %d items", maxErrorTypes)
	}
	for at, errorType := range errorTypes {
		err := checkText(errorType, MaxNameBytes)
		if timeout, is := strings.CutPrefix(errorType, TimeoutTypePrefix); is && !slices.Contains(timeoutTypes, timeout) {
			err = fmt.Errorf("the time-outs are %s", strings.Join(timeoutTypes, ", "))
		}
		if err != nil {
			return strictjson.At(at, err)
		}
	}
	return nil
}

func (p Priority) check() error {
	switch {
	case p.PriorityKey < 0 || p.PriorityKey > math.MaxInt32:
		return strictjson.In("priorityKey", fmt.Errorf("must be from 1 to %d", math.MaxInt32))
	case p.FairnessWeight < 0 || !isFinite(float64(p.FairnessWeight)):
		return strictjson.In("fairnessWeight", errors.New("must be a number, and more than zero"))
	default:
		return strictjson.In("fairnessKey", checkText(p.FairnessKey, maxFairnessKeyBytes))
	}
}

func isFinite(number float64) bool { return !math.IsNaN(number) && !math.IsInf(number, 0) }
