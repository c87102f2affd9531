// Package kit holds the checks and waits that the project's tests share.
package kit

import (
	"context"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
)

// Timeout is how long a test waits for anything. It is far more than any needs on an idle machine.
const Timeout = 3 * time.Minute

// A condition is checked again after a pause, which doubles.
const (
	firstPause = 5 * time.Millisecond
	maxPause   = 100 * time.Millisecond
)

// HasTools tells whether BTP_TEST_TOOLS=1 asks for the tests that need more than Go.
func HasTools() bool { return os.Getenv("BTP_TEST_TOOLS") == "1" }

// NeedsTool skips the test unless HasTools.
func NeedsTool(t testing.TB, tool string) {
	t.Helper()
	if !HasTools() {
		t.Skipf("it needs %s: set BTP_TEST_TOOLS=1", tool)
	}
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal ends the test unless two values are deeply equal.
func Equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// Contains ends the test unless a text holds a part.
func Contains(t testing.TB, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Fatalf("%q lacks %q", text, part)
	}
}

// ErrorIs ends the test unless err matches want.
func ErrorIs(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

// ErrorAs returns the error of type E in err, or ends the test.
func ErrorAs[E error](t testing.TB, err error) E {
	t.Helper()
	typed, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("got %v, want a %T", err, typed)
	}
	return typed
}

// Eventually waits until a condition holds, or ends the test after Timeout.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	notYet := errors.New("gave up waiting until " + what)
	EventuallyNil(t, func() error {
		if holds() {
			return nil
		}
		return notYet
	})
}

// EventuallyNil waits until a check returns nil, or ends the test after Timeout with its last error.
func EventuallyNil(t testing.TB, check func() error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), Timeout)
	defer cancel()
	Must(t, Await(ctx, check))
}

// Await repeats a check until it returns nil, or returns its last error once ctx has ended. Unlike
// EventuallyNil, any goroutine may call it.
func Await(ctx context.Context, check func() error) error {
	for pause := firstPause; ; pause = min(2*pause, maxPause) {
		err := check()
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(pause):
		}
	}
}
