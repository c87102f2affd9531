// Package reload keeps a value that is made from files up to date, so that tokens, credentials and
// certificates can be rotated without a restart.
package reload

import (
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"
)

// Source says how a value is made.
type Source[T any] struct {
	// Paths are the files that Load reads. Empty ones are ignored.
	Paths []string
	// Load is given the value so far. Its result is used even beside an error, so it returns that value
	// if the files hold nothing better, as they may while they are being replaced.
	Load func(previous T) (T, error)
	// Interval is how long Get may go without looking at the files.
	Interval time.Duration
}

// Value is what a Source last gave. It is safe for concurrent use.
type Value[T any] struct {
	source Source[T]

	mu       sync.Mutex
	current  T
	contents []string
	checked  time.Time
}

// Open loads the value for the first time, when an error is fatal.
func Open[T any](source Source[T]) (*Value[T], error) {
	v := &Value[T]{source: source, contents: read(source.Paths), checked: time.Now()}
	var err error
	v.current, err = source.Load(v.current)
	return v, err
}

// Get returns the value, which it loads again if a file has changed. It compares contents, since a file's
// size and time can miss a change. An error is logged once for each change.
func (v *Value[T]) Get(logger *slog.Logger) T {
	v.mu.Lock()
	defer v.mu.Unlock()
	if time.Since(v.checked) < v.source.Interval {
		return v.current
	}
	v.checked = time.Now()
	if contents := read(v.source.Paths); !slices.Equal(contents, v.contents) {
		v.contents = contents
		var err error
		if v.current, err = v.source.Load(v.current); err != nil {
			logger.Error("a file has changed and is wrong; what could last be used stays in force", "error", err)
		}
	}
	return v.current
}

// read gives no content for a file that cannot be read. Load reports why.
func read(paths []string) []string {
	contents := make([]string, len(paths))
	for at, path := range paths {
		if path != "" {
			data, _ := os.ReadFile(path)
			contents[at] = string(data)
		}
	}
	return contents
}

// KeepOnError makes a Load that keeps the value so far unless the files are wholly right.
func KeepOnError[T any](load func() (T, error)) func(T) (T, error) {
	return func(previous T) (T, error) {
		loaded, err := load()
		if err != nil {
			return previous, err
		}
		return loaded, nil
	}
}
