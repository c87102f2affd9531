package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/cli/trial"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// tryPause is the wait before a trial repeats a step, as it is before a transaction's first repeat.
const tryPause = time.Second

type tryFlags struct {
	trial                            trial.Trial
	data, terms, earlier             string
	proxy, peerCA, peerCert, peerKey string
}

func servicesTryCommand() *cobra.Command {
	var f tryFlags
	cmd := &cobra.Command{
		Use:   "try FILE NAME",
		Short: "Run a service's prepare and then its cancel, and show each request and answer",
		Long: `Run a service's prepare and then its cancel, or its do and then its undo, with no coordinator.
It prints each request, each answer with its secrets masked, and the rule that matched.

The requests are real, so use the vendor's test account. It exits with 3 if the service refuses, with 4 if the
outcome would be mixed, and with 5 if the state of the hold is not known.`,
		Example: `  temporal-btp services try services.yaml stripe \
      --data '{"amount": 4200, "currency": "eur", "payment_method": "pm_card_visa"}'`,
		Args: arguments(cobra.ExactArgs(2)),
		RunE: func(cmd *cobra.Command, args []string) error { return f.try(cmd, args[0], args[1]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.data, "data", "", "the participant's data, as `JSON`")
	flags.StringVar(&f.terms, "terms", "", "its terms, as `JSON`")
	flags.StringVar(&f.earlier, "earlier", "", "the offers of earlier participants by name, as a `JSON` object")
	flags.BoolVar(&f.trial.Confirm, "confirm", false, "confirm instead of cancelling, which cannot be undone")
	flags.IntVar(&f.trial.Attempts, "attempts", 3, "how often to send a step whose answer is unknown or pending")
	addSettingFlags(cmd, func(flags *pflag.FlagSet) {
		flags.StringVar(&f.proxy, "peer-proxy", "", "reach the service through the proxy at this `URL`")
		flags.StringVar(&f.peerCA, "peer-ca", "", "also trust a service signed by a CA in this PEM `FILE`")
		flags.StringVar(&f.peerCert, "peer-cert", "", "show the service the client certificate in this PEM `FILE`")
		flags.StringVar(&f.peerKey, "peer-key", "", "PEM `FILE` with the key for --peer-cert")
	})
	return cmd
}

func (f *tryFlags) try(cmd *cobra.Command, path, service string) error {
	t := f.trial
	if t.Attempts < 1 {
		return errors.New("--attempts must be at least 1")
	}
	if err := cmp.Or(
		readJSONFlag("data", f.data, &t.Work.Data), readJSONFlag("terms", f.terms, &t.Work.Terms),
		readJSONFlag("earlier", f.earlier, &t.Work.Earlier),
	); err != nil {
		return err
	}
	config, tlsErr := clientTLS("peer", f.peerCA, f.peerCert, f.peerKey)
	proxy, proxyErr := carrier.ParseProxy(f.proxy)
	loaded, loadErr := loadCatalogue(cmd.OutOrStdout(), path)
	if err := cmp.Or(tlsErr, proxyErr, loadErr); err != nil {
		return err
	}
	transport := carrier.NewHTTP(carrier.HTTPOptions{TLS: config, Proxy: proxy})
	defer transport.Close()
	t.Caller = catalogue.Caller{Catalogue: loaded, Transport: transport}
	t.Service, t.Pause, t.Out = service, tryPause, cmd.OutOrStdout()
	return t.Run(cmd.Context())
}

// readJSONFlag leaves a value as it is if the flag is empty.
func readJSONFlag[T json.RawMessage | map[string]json.RawMessage](name, text string, into *T) error {
	if text == "" {
		return nil
	}
	value, err := strictjson.Text([]byte(text), "")
	if err == nil {
		err = cmp.Or(strictjson.CheckSyntax(value), strictjson.Value(into)(value))
	}
	if err != nil {
		return fmt.Errorf("--%s: %w", name, err)
	}
	return nil
}
