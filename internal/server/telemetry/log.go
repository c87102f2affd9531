// Package telemetry is how a running coordinator reports on itself: logs, metrics and traces.
package telemetry

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"regexp"
	"strings"

	"go.temporal.io/sdk/log"
)

// transactionID matches the part of a transaction-identifier that lets its holder decide.
var transactionID = regexp.MustCompile(`urn:btp:transaction:[0-9a-f]+`)

const hidden = "[hidden]"

// NewLogger returns a logger in the format "text" or "json". It hides the secrets, and every
// transaction-identifier, whichever library's error quotes them.
func NewLogger(w io.Writer, format, level string, secrets ...string) (*slog.Logger, error) {
	var minLevel slog.Level
	if minLevel.UnmarshalText([]byte(level)) != nil {
		return nil, fmt.Errorf("the log level %q is not debug, info, warn or error", level)
	}
	options := &slog.HandlerOptions{Level: minLevel, ReplaceAttr: hideSecrets(secrets)}
	switch format {
	case "text":
		return slog.New(slog.NewTextHandler(w, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, options)), nil
	default:
		return nil, fmt.Errorf("the log format %q is not text or json", format)
	}
}

func hideSecrets(secrets []string) func([]string, slog.Attr) slog.Attr {
	var pairs []string
	for _, secret := range secrets {
		// An Authorization value may be quoted without its scheme.
		if words := strings.Fields(secret); len(words) > 0 {
			pairs = append(pairs, secret, hidden, words[len(words)-1], hidden)
		}
	}
	replacer := strings.NewReplacer(pairs...)
	return func(_ []string, a slog.Attr) slog.Attr {
		if kind := a.Value.Kind(); kind == slog.KindString || kind == slog.KindAny {
			return slog.String(a.Key, transactionID.ReplaceAllString(replacer.Replace(a.Value.String()), hidden))
		}
		return a
	}
}

// SDKLogger passes on the Temporal SDK's warnings and errors, and demotes the rest to debug.
func SDKLogger(logger *slog.Logger) log.Logger {
	return log.NewStructuredLogger(slog.New(demotingHandler{logger.Handler()}))
}

// outageWarnings holds the SDK's warnings that it repeats all through an outage, which the service reports once.
var outageWarnings = map[string]bool{"Failed to poll for task.": true, "Failed to send heartbeat": true}

// demotingHandler logs at debug level whatever is below a warning, or among outageWarnings.
type demotingHandler struct{ slog.Handler }

func (h demotingHandler) Enabled(ctx context.Context, level slog.Level) bool {
	if level < slog.LevelWarn {
		level = slog.LevelDebug
	}
	return h.Handler.Enabled(ctx, level)
}

func (h demotingHandler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level < slog.LevelWarn || outageWarnings[r.Message] {
		r.Level = slog.LevelDebug
	}
	if !h.Handler.Enabled(ctx, r.Level) {
		return nil
	}
	return h.Handler.Handle(ctx, r)
}

func (h demotingHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return demotingHandler{h.Handler.WithAttrs(attrs)}
}
func (h demotingHandler) WithGroup(name string) slog.Handler {
	return demotingHandler{h.Handler.WithGroup(name)}
}
