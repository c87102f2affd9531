package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/cli/bench"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/server/telemetry"
)

// maxBenchClients keeps the sockets of one run within what the coordinator takes at a time.
const maxBenchClients = 1000

type benchFlags struct {
	bench.Options
	names    []string
	temporal temporalFlags
	json     bool
}

func benchCommand() *cobra.Command {
	var f benchFlags
	long := "Measure what a transaction costs, on a throwaway embedded server or on --temporal. The cases are:\n"
	for _, c := range bench.Cases() {
		long += fmt.Sprintf("\n  %-18s %s", c.Name, c.About)
	}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure transactions against plain workflows",
		Long:  long,
		Example: `  temporal-btp bench
  temporal-btp bench --cases handwritten,one-shot --clients 1 --json`,
		Args:              arguments(cobra.NoArgs),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&f.names, "cases", nil, "the cases to run (default all)")
	flags.DurationVar(&f.Duration, "duration", 5*time.Second, "how long to start transactions in each case")
	flags.IntVar(&f.Clients, "clients", 32, "how many transactions run at a time")
	flags.BoolVar(&f.json, "json", false, "print an object keyed by case")
	f.temporal.define(flags, "`HOST:PORT` of a Temporal cluster to use instead of the embedded server")
	flags.Lookup("task-queue").Usage = "what the names of the benchmark's own task queues begin with"
	return cmd
}

func (f *benchFlags) run(cmd *cobra.Command) error {
	cases, err := f.configure(cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	service.TuneMemory()
	results := map[string]bench.Result{}
	for at, c := range cases {
		fmt.Fprintf(cmd.ErrOrStderr(), "[%d/%d] %s: %s\n", at+1, len(cases), c.Name, c.About)
		if results[c.Name], err = bench.Run(cmd.Context(), c, f.Options); err != nil {
			return fmt.Errorf("%s: %w", c.Name, err)
		}
	}
	if f.json {
		return terminal.JSON(cmd.OutOrStdout(), results)
	}
	return printResults(cmd.OutOrStdout(), cases, results)
}

func (f *benchFlags) configure(logs io.Writer) (cases []bench.Case, err error) {
	if f.Duration <= 0 || f.Clients < 1 || f.Clients > maxBenchClients {
		return nil, fmt.Errorf("--duration must be more than 0, and --clients from 1 to %d", maxBenchClients)
	}
	var secrets []string
	onCluster := f.temporal.Address != "" || f.temporal.Profile != ""
	if onCluster {
		config, err := f.temporal.Load()
		if err != nil {
			return nil, err
		}
		f.Temporal, secrets = config.Options, config.Secrets
	}
	f.TaskQueue = f.temporal.taskQueue
	if f.Logger, err = telemetry.NewLogger(logs, "text", "warn", secrets...); err != nil {
		return nil, err
	}
	return pickCases(f.names, onCluster)
}

func pickCases(names []string, onCluster bool) (picked []bench.Case, err error) {
	var known []string
	for _, c := range bench.Cases() {
		known = append(known, c.Name)
		named, possible := slices.Contains(names, c.Name), !onCluster || !c.NeedsEmbedded()
		if named && !possible {
			return nil, errors.New(c.Name + " measures an embedded server: drop it, or --temporal")
		}
		if named || (len(names) == 0 && possible) {
			picked = append(picked, c)
		}
	}
	if at := slices.IndexFunc(names, func(name string) bool { return !slices.Contains(known, name) }); at >= 0 {
		return nil, fmt.Errorf("there is no case %q; the cases are %s", names[at], strings.Join(known, ", "))
	}
	return picked, nil
}

func printResults(w io.Writer, cases []bench.Case, results map[string]bench.Result) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "CASE\tPER SECOND\t  P50 MS\t  P99 MS\tTASKS\tEVENTS\tACTIONS\tRATIO (TARGET)")
	for _, c := range cases {
		result := results[c.Name]
		var ratios []string
		for _, target := range c.Targets {
			if base, ran := results[target.Case]; ran {
				ratios = append(ratios, fmt.Sprintf("%.2f x %s (%g)", result.PerSecond/base.PerSecond, target.Case, target.Times))
			}
		}
		if o := result.Overload; o != nil {
			ratios = append(ratios, fmt.Sprintf("%.2f x its best; %d refused, the slowest in %.0f ms",
				result.PerSecond/o.BestPerSecond, o.Refused, o.SlowestRefusalMs))
		}
		fmt.Fprintf(table, "%s\t%10.1f\t%8.1f\t%8.1f\t%5.1f\t%6.1f\t%7.1f\t%s\n", c.Name, result.PerSecond, result.P50Ms, result.P99Ms,
			result.WorkflowTasks, result.Events, result.Actions, strings.Join(ratios, ", "))
	}
	return table.Flush()
}
