package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/connect"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/server/telemetry"
)

const defaultTimeout = 30 * time.Second

// temporalFlags say where the transactions are.
type temporalFlags struct {
	connect.Settings
	taskQueue string
}

func (t *temporalFlags) define(flags *pflag.FlagSet, addressHelp string) {
	flags.StringVar(&t.Address, "temporal", "", addressHelp)
	flags.StringVar(&t.Namespace, "namespace", "", `Temporal namespace (default "default")`)
	flags.StringVar(&t.taskQueue, "task-queue", payload.DefaultTaskQueue, "task queue of the coordinator's workers")
	flags.StringVar(&t.Profile, "profile", "", "profile in Temporal's temporal.toml to connect by")
	flags.StringVar(&t.CodecEndpoint, "codec-endpoint", "", "`URL` of the codec server that payloads pass through")
}

// coordinator is what a command acts on, through Temporal.
type coordinator struct {
	client  *client.Client
	gateway *gateway.Gateway
}

// action is the body of a command that goes through Temporal. Its context ends with --timeout.
type action func(ctx context.Context, c coordinator, args []string) error

// throughTemporal gives a command the flags to connect by, and runs its action once connected.
func throughTemporal(cmd *cobra.Command, act action) *cobra.Command {
	var where temporalFlags
	timeout := duration(defaultTimeout)
	addSettingFlags(cmd, func(flags *pflag.FlagSet) {
		flags.Var(&timeout, "timeout", "how long to wait for the answer; 0 is for ever")
		where.define(flags, "Temporal's `HOST:PORT` (default TEMPORAL_ADDRESS, or "+connect.DefaultAddress+")")
	})
	if cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil {
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return where.run(cmd.Context(), time.Duration(timeout), act, args)
	}
	return cmd
}

func (t *temporalFlags) run(ctx context.Context, timeout time.Duration, act action, args []string) error {
	config, err := t.Load()
	if err != nil {
		return err
	}
	config.Options.Logger = telemetry.SDKLogger(slog.New(slog.DiscardHandler))
	temporal, err := connect.Dial(ctx, config.Options)
	if err != nil {
		return err
	}
	defer temporal.Close()
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, fmt.Errorf("--timeout of %s has passed", timeout))
		defer cancel()
	}
	codec := config.Options.DataConverter
	err = act(ctx, coordinator{
		client:  client.New(temporal, client.Options{TaskQueue: t.taskQueue, DataConverter: codec}),
		gateway: gateway.New(temporal, gateway.Options{TaskQueue: t.taskQueue, DataConverter: codec}),
	}, args)
	return t.addAdvice(ctx, config.Options.Namespace, err)
}

// addAdvice says what to do next, if the error suggests a wrong namespace or task queue.
func (t *temporalFlags) addAdvice(ctx context.Context, namespace string, err error) error {
	_, timedOut := errors.AsType[*serviceerror.DeadlineExceeded](err)
	_, noWorker := errors.AsType[*serviceerror.FailedPrecondition](err)
	switch {
	case err == nil || exitCode(err) != exitError:
		return err
	case errors.Is(err, gateway.ErrNotFound):
		return fmt.Errorf("%w in namespace %q: \"temporal-btp list\" shows those there are", err, namespace)
	case timedOut || noWorker || errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil:
		return fmt.Errorf("%w: %w: check that a coordinator is running on task queue %q, and run the command again",
			btp.ErrNotKnown, cmp.Or(context.Cause(ctx), err), t.taskQueue)
	default:
		return err
	}
}
