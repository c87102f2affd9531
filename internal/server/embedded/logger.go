package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"

	"go.temporal.io/server/common/log/tag"
)

// logger passes Temporal's errors to slog and drops the rest. It is muted while
// the server starts and stops: services then complain of each other's absence,
// and a real failure is returned to the caller.
type logger struct {
	out     *slog.Logger
	unmuted atomic.Bool
}

func newLogger(out *slog.Logger) *logger { return &logger{out: out.With("component", "temporal")} }

func (l *logger) mute()   { l.unmuted.Store(false) }
func (l *logger) unmute() { l.unmuted.Store(true) }

func (*logger) Debug(string, ...tag.Tag) {}
func (*logger) Info(string, ...tag.Tag)  {}
func (*logger) Warn(string, ...tag.Tag)  {}

func (l *logger) Error(msg string, tags ...tag.Tag) {
	if l.unmuted.Load() && !isClientCancellation(errorInTags(tags)) {
		l.write(msg, tags)
	}
}

func (l *logger) DPanic(msg string, tags ...tag.Tag) { l.Error(msg, tags...) }
func (l *logger) Panic(msg string, tags ...tag.Tag)  { l.Fatal(msg, tags...) }

// Fatal must not return: Temporal goes on as if the process had ended.
func (l *logger) Fatal(msg string, tags ...tag.Tag) {
	err := errors.New(msg)
	if why := errorInTags(tags); why != nil {
		err = fmt.Errorf("%s: %w", msg, why)
	}
	panic(fatalError{err})
}

func (l *logger) write(msg string, tags []tag.Tag) {
	attrs := make([]slog.Attr, len(tags))
	for i, t := range tags {
		attrs[i] = slog.Any(t.Key(), t.Value())
	}
	l.out.LogAttrs(context.Background(), slog.LevelError, msg, attrs...)
}

type fatalError struct{ error }

// recoverFatal, when deferred, turns a call of Fatal on this goroutine into an error.
func recoverFatal(err *error) {
	switch r := recover().(type) {
	case nil:
	case fatalError:
		*err = r.error
	default:
		panic(r)
	}
}

// errorInTags finds the error among a log line's tags.
func errorInTags(tags []tag.Tag) error {
	for _, t := range tags {
		if field, ok := t.(tag.ZapTag); ok {
			if err, ok := field.Field().Interface.(error); ok {
				return err
			}
		}
	}
	return nil
}

// isClientCancellation reports whether err says only that a client hung up. Temporal
// flattens such errors to text on their way up.
func isClientCancellation(err error) bool {
	return err != nil && strings.Contains(err.Error(), context.Canceled.Error())
}
