package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/connect"
)

const defaultTimeout = 30 * time.Second

// action is the body of a command that acts on a coordinator. Its context ends with --timeout.
type action func(ctx context.Context, c *apiclient.Client, args []string) error

// connection is a way to the JSON API: over HTTP, or in this process and through Temporal.
type connection struct {
	client *apiclient.Client
	close  func()
	// place says where a transaction was looked for, and check what to look into if no answer comes.
	place, check string
	// isFinal tells whether an attempt that got no answer is known to be not worth repeating.
	isFinal func(*apiclient.NoAnswerError) bool
}

// withCoordinator gives a command the flags to connect by, and runs its action once connected.
func withCoordinator(cmd *cobra.Command, act action) *cobra.Command {
	var (
		server   serverFlags
		temporal temporalFlags
	)
	timeout := duration(defaultTimeout)
	addSettingFlags(cmd, func(flags *pflag.FlagSet) {
		flags.Var(&timeout, "timeout", "how long to wait for the answer; 0 is for ever")
		server.define(flags)
		temporal.define(flags, "without --server, Temporal's `HOST:PORT` (default TEMPORAL_ADDRESS, or "+connect.DefaultAddress+")")
	})
	if cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil {
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		overHTTP, err := usesServer(cmd.Flags())
		if err != nil {
			return err
		}
		open := temporal.connect
		if overHTTP {
			open = server.connect
		}
		c, err := open(cmd.Context())
		if err != nil {
			return err
		}
		defer c.close()
		return c.run(cmd.Context(), time.Duration(timeout), act, args)
	}
	return cmd
}

// usesServer picks --server or Temporal. The command line outranks the environment, and beyond that it
// does not guess, since the two may lead to different coordinators.
func usesServer(flags *pflag.FlagSet) (bool, error) {
	server := sourceOf(flags.Lookup("server"))
	for _, name := range []string{"temporal", "profile", "namespace", "task-queue", "codec-endpoint", "temporal-ui"} {
		// In the environment, only an address is a choice of Temporal. The rest may be there for serve.
		source := sourceOf(flags.Lookup(name))
		if source == fromEnvironment && name != "temporal" && name != "profile" {
			continue
		}
		switch {
		case source > server:
			return false, nil
		case source == server && source != unset:
			return false, fmt.Errorf("--%s is for going through Temporal: give it or --server, not both", name)
		}
	}
	return server != unset, nil
}

func (c connection) run(ctx context.Context, timeout time.Duration, act action, args []string) error {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, fmt.Errorf("--timeout of %s has passed", timeout))
		defer cancel()
	}
	return c.addAdvice(ctx, act(ctx, c.client, args))
}

// addAdvice says what to do next, if the error suggests a wrong place or token.
func (c connection) addAdvice(ctx context.Context, err error) error {
	noAnswer, unanswered := errors.AsType[*apiclient.NoAnswerError](err)
	switch {
	case errors.Is(err, btp.ErrNotKnown):
		return fmt.Errorf("%w: run the command again or, if that does not help, check that %s", err, c.check)
	case hasStatus(err, http.StatusNotFound):
		return fmt.Errorf("%w %s: \"temporal-btp list\" shows those there are", err, c.place)
	case hasStatus(err, http.StatusUnauthorized):
		return fmt.Errorf("%w: give one that it knows with --token-file or %s", err, tokenVariable)
	case unanswered && (ctx.Err() != nil || !c.isFinal(noAnswer)):
		return fmt.Errorf("%w: %w: check that %s, and run the command again", btp.ErrNotKnown, cmp.Or(context.Cause(ctx), err), c.check)
	default:
		return err
	}
}

func hasStatus(err error, status int) bool {
	problem, ok := errors.AsType[*api.Problem](err)
	return ok && problem.Status == status
}

func hasCode(err error, code api.Code) bool {
	problem, ok := errors.AsType[*api.Problem](err)
	return ok && problem.Code == code
}
