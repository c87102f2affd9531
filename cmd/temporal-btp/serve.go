package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/connect"
	"github.com/temporal-btp/btp/internal/notify"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/server/telemetry"
)

type serveFlags struct {
	service.Options
	temporal             temporalFlags
	access               accessFlags
	timeLimit, retention duration
	attentionAfter       duration
	notifySecretFile     string
	logFormat, logLevel  string
}

func serveCommand() *cobra.Command {
	f := serveFlags{timeLimit: duration(day), retention: duration(30 * day), attentionAfter: duration(protocol.DefaultAttentionAfter)}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the coordinator",
		Long: `Run the coordinator, with its console, until SIGINT or SIGTERM.

It runs its own Temporal server on a data folder, unless --temporal or --profile names a cluster.
TEMPORAL_ADDRESS alone never does. Each flag can be set in the environment: --token-file as BTP_TOKEN_FILE.`,
		Example: `  temporal-btp serve
  temporal-btp serve --temporal temporal.internal:7233 --namespace orders
  temporal-btp serve --listen :7280 --advertise https://btp.example/btp \
      --token-file token --allow-peer '*.partner.example' --tls-cert cert.pem --tls-key key.pem`,
		Args:              arguments(cobra.NoArgs),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := f.serve(cmd)
			if errors.Is(cmd.Context().Err(), context.Canceled) {
				return nil // stopped during start-up
			}
			return err
		},
	}
	addSettingFlags(cmd, f.define)
	return cmd
}

func (f *serveFlags) define(flags *pflag.FlagSet) {
	flags.StringVar(&f.Listen, "listen", "127.0.0.1:7280", "`HOST:PORT` for BTP messages and the console")
	flags.StringVar(&f.Worker.URL, "advertise", "", "`URL` at which peers reach /btp (default from --listen)")
	flags.Var(&f.timeLimit, "time-limit", "cancel a transaction begun without a time limit after this long")
	flags.Var(&f.attentionAfter, "attention-after", "list a transaction as needing attention once an outcome or a move has gone unanswered this long; open transactions keep the value they began with")
	flags.StringVar(&f.Worker.NotifyURL, "notify", "", "post a signed JSON event to this `URL` when a transaction comes to need attention")
	flags.StringVar(&f.notifySecretFile, "notify-secret-file", "", "`FILE` with the secret that signs those events, and the notices of onOutcome (default "+service.NotifySecretFile+" in --data, which is made)")
	flags.StringVar(&f.Embedded.Dir, "data", defaultDataFolder(), "`DIR` where the embedded Temporal server keeps transactions")
	flags.StringVar(&f.Embedded.Listen, "temporal-listen", connect.DefaultAddress, "loopback `HOST:PORT` for the embedded Temporal server")
	flags.Var(&f.retention, "retention", "how long the embedded Temporal server keeps finished transactions")
	f.temporal.define(flags, "`HOST:PORT` of a Temporal cluster to use instead of the embedded server")
	flags.StringVar(&f.Worker.Services, "services", "", "YAML `FILE` with the catalogue of services that transactions may name")
	flags.StringSliceVar(&f.Worker.AllowPeers, "allow-peer", nil, "send only to `HOST[:PORT]`, *.SUFFIX or a CIDR range; repeat it for more")
	flags.StringVar(&f.Worker.PeerProxy, "peer-proxy", "", "reach peers through the http, https or socks5 proxy at this `URL`; --allow-peer still applies")
	flags.BoolVar(&f.Insecure, "insecure", false, "listen beyond loopback without --token-file or --allow-peer")
	f.access.define(flags)
	flags.StringVar(&f.logFormat, "log-format", "text", "text or json")
	flags.StringVar(&f.logLevel, "log-level", "info", "debug, info, warn or error")
}

// defaultDataFolder does not depend on the working directory, so that a restart finds its transactions.
func defaultDataFolder() string {
	base := os.Getenv("XDG_DATA_HOME")
	if home, err := os.UserHomeDir(); err == nil && !filepath.IsAbs(base) {
		base = filepath.Join(home, ".local", "share")
		if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
			base, _ = os.UserConfigDir()
		}
	}
	if !filepath.IsAbs(base) {
		return ""
	}
	return filepath.Join(base, "temporal-btp")
}

func (f *serveFlags) serve(cmd *cobra.Command) error {
	ctx := cmd.Context()
	if err := f.configure(cmd); err != nil {
		return err
	}
	tracer, flush, err := telemetry.Traces(ctx, f.Logger)
	if err != nil {
		return err
	}
	defer flush()
	f.Worker.TracerProvider = tracer
	service.TuneMemory()
	s, err := service.Start(ctx, f.Options)
	if err != nil {
		return err
	}
	defer s.Stop()
	f.printBanner(cmd.OutOrStdout(), s)
	<-ctx.Done()
	return nil
}

// configure completes Options from the other flags.
func (f *serveFlags) configure(cmd *cobra.Command) error {
	if f.timeLimit == 0 || f.attentionAfter == 0 || f.retention == 0 {
		return errors.New("--time-limit, --attention-after and --retention must be more than 0")
	}
	f.Worker.TimeLimit = time.Duration(f.timeLimit)
	f.Worker.AttentionAfter = time.Duration(f.attentionAfter)
	f.Worker.TaskQueue = f.temporal.taskQueue
	f.Worker.TemporalUI = f.temporal.webUI
	f.Embedded.Retention = time.Duration(f.retention)
	store, err := f.chooseStore(cmd.Flags())
	if err != nil {
		return err
	}
	f.Temporal = store.Options
	secrets, err := f.access.load(cmd.Flags(), &f.Options)
	if err != nil {
		return err
	}
	if err := f.readNotifySecret(); err != nil {
		return err
	}
	f.Logger, err = telemetry.NewLogger(cmd.ErrOrStderr(), f.logFormat, f.logLevel, append(secrets, store.Secrets...)...)
	return err
}

func (f *serveFlags) readNotifySecret() error {
	switch {
	case f.notifySecretFile == "" && f.Worker.NotifyURL != "" && f.Temporal.HostPort != "":
		return errors.New("on a cluster, --notify needs --notify-secret-file, so that every process signs with the same secret")
	case f.notifySecretFile == "":
		return nil
	}
	secret, err := notify.ReadSecret(f.notifySecretFile)
	if err != nil {
		return fmt.Errorf("--notify-secret-file: %w", err)
	}
	if f.Worker.NotifySecret = secret; f.Worker.NotifySecret == "" {
		return fmt.Errorf("--notify-secret-file: %s is empty", f.notifySecretFile)
	}
	if _, err := notify.NewSigner(f.Worker.NotifySecret); err != nil {
		return fmt.Errorf("--notify-secret-file: %w", err)
	}
	return nil
}

// chooseStore picks a cluster or the embedded server. Only our own flags count, never a TEMPORAL_* variable
// left in the shell, since a coordinator on the wrong store cannot finish any of its transactions.
func (f *serveFlags) chooseStore(flags *pflag.FlagSet) (config connect.Config, err error) {
	if flags.Changed("temporal") || flags.Changed("profile") {
		for _, name := range []string{"data", "temporal-listen", "retention"} {
			if flags.Changed(name) {
				return config, fmt.Errorf("--%s is for the embedded Temporal server: drop it, or --temporal and --profile", name)
			}
		}
		if f.temporal.Address == "" && f.temporal.Profile == "" {
			return config, errors.New("--temporal needs the cluster's HOST:PORT")
		}
		return f.temporal.Load()
	}
	if f.Embedded.Dir == "" {
		return config, errors.New("name a folder for the transactions with --data")
	}
	config.Options.Namespace = cmp.Or(f.temporal.Namespace, sdkclient.DefaultNamespace)
	if endpoint := f.temporal.CodecEndpoint; endpoint != "" {
		config.Secrets = []string{os.Getenv("TEMPORAL_CODEC_AUTH")}
		config.Options.DataConverter, err = connect.Codec(endpoint, config.Options.Namespace, config.Secrets[0])
	}
	return config, err
}

func (f *serveFlags) printBanner(w io.Writer, s *service.Service) {
	store := "a cluster"
	if f.Temporal.HostPort == "" {
		store = "embedded, data in " + f.Embedded.Dir
	}
	if f.logFormat == "json" {
		f.Logger.Info("ready", "btp", s.URL, "console", s.Console, "temporal", s.Temporal, "store", store, "namespace", f.Temporal.Namespace)
	} else {
		fmt.Fprintf(w, "temporal-btp is ready\n  BTP       %s\n  Console   %s\n  Temporal  %s, namespace %s (%s)\n",
			s.URL, s.Console, s.Temporal, f.Temporal.Namespace, store)
	}
	if address := os.Getenv("TEMPORAL_ADDRESS"); address != "" && address != s.Temporal && f.Temporal.HostPort == "" {
		f.Logger.Warn("serve ignores TEMPORAL_ADDRESS, though the other commands follow it; to use that cluster, pass --temporal", "address", address)
	}
	if f.Worker.URL != "" && f.TokenFile == "" && !f.Insecure {
		f.Logger.Warn("whoever can reach the advertised URL can begin and see transactions; to stop that, pass --token-file")
	}
}
