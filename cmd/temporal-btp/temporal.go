package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/user"

	"github.com/spf13/pflag"
	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/connect"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/server/telemetry"
)

// temporalFlags say where the transactions are.
type temporalFlags struct {
	connect.Settings
	taskQueue string
	webUI     string
}

func (t *temporalFlags) define(flags *pflag.FlagSet, addressHelp string) {
	flags.StringVar(&t.Address, "temporal", "", addressHelp)
	flags.StringVar(&t.Namespace, "namespace", "", `Temporal namespace (default "default")`)
	flags.StringVar(&t.taskQueue, "task-queue", payload.DefaultTaskQueue, "task queue of the coordinator's workers")
	flags.StringVar(&t.Profile, "profile", "", "profile in Temporal's temporal.toml to connect by")
	flags.StringVar(&t.CodecEndpoint, "codec-endpoint", "", "`URL` of the codec server that payloads pass through")
	flags.StringVar(&t.webUI, "temporal-ui", "", "base `URL` of Temporal's web UI, for a link to each transaction's workflow")
}

// connect runs the JSON API in this process, on a Temporal client of its own.
func (t *temporalFlags) connect(ctx context.Context) (connection, error) {
	if err := gateway.CheckTemporalUI(t.webUI); err != nil {
		return connection{}, err
	}
	config, err := t.Load()
	if err != nil {
		return connection{}, err
	}
	config.Options.Logger = telemetry.SDKLogger(slog.New(slog.DiscardHandler))
	temporal, err := connect.Dial(ctx, config.Options)
	if err != nil {
		return connection{}, err
	}
	g := gateway.New(temporal, gateway.Options{TaskQueue: t.taskQueue, TemporalUI: t.webUI, DataConverter: config.Options.DataConverter})
	return connection{
		client:  &apiclient.Client{Transport: api.InProcess(g, localUser())},
		close:   temporal.Close,
		place:   fmt.Sprintf("in namespace %q", config.Options.Namespace),
		check:   fmt.Sprintf("a coordinator is running on task queue %q", t.taskQueue),
		isFinal: func(err *apiclient.NoAnswerError) bool { return !isWaitingForWorker(err) },
	}, nil
}

// localUser names whoever runs a command through Temporal, where no token does.
func localUser() caller.Caller {
	account, err := user.Current()
	if err != nil {
		return caller.Caller{Name: fmt.Sprint("uid ", os.Getuid())}
	}
	return caller.Caller{Name: account.Username}
}

func isWaitingForWorker(err error) bool {
	_, timedOut := errors.AsType[*serviceerror.DeadlineExceeded](err)
	_, noWorker := errors.AsType[*serviceerror.FailedPrecondition](err)
	return timedOut || noWorker || errors.Is(err, context.DeadlineExceeded)
}
