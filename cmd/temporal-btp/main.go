// Command temporal-btp runs and operates a BTP coordinator.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/cli/terminal"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, rootCommand()))
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "temporal-btp",
		Short: "A coordinator for the Business Transaction Protocol, on Temporal",
		Long: `A coordinator for the Business Transaction Protocol, on Temporal.

It gathers provisional offers from independent services, then confirms all of them (an atom) or
those that you pick (a cohesion). Start with "temporal-btp demo".

` + exitCodesHelp,
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return readEnvironment(cmd.Flags()) },
	}
	addVersionFlag(root)
	root.SetFlagErrorFunc(usageError)
	addGroup(root, "Running:", demoCommand(), serveCommand(), servicesCommand(), backupCommand(), benchCommand())
	addGroup(root, "Driving a transaction:",
		beginCommand(), repliesCommand(), prepareCommand(), confirmCommand(), cancelCommand(), extendCommand(), reportCommand())
	addGroup(root, "Looking and repairing:", statusCommand(), listCommand(), retryCommand(), resolveCommand())
	addGroup(root, "Node state:", exportCommand(), importCommand(), inspectCommand())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// run reports a failure in one line, and returns the exit code.
func run(ctx context.Context, root *cobra.Command) int {
	err := root.ExecuteContext(ctx)
	if err != nil {
		line := strings.Join(strings.Fields(strings.TrimPrefix(err.Error(), "btp: ")), " ")
		fmt.Fprintln(root.ErrOrStderr(), "temporal-btp:", terminal.Safe(line))
	}
	return exitCode(err)
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see \"%s --help\"", err, cmd.CommandPath())
}

// arguments shows the usage line when a command gets the wrong number, and refuses an empty one.
func arguments(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if check(cmd, args) != nil {
			return fmt.Errorf("usage: %s", cmd.UseLine())
		}
		if slices.Contains(args, "") {
			return errors.New("an argument is empty: check that its shell variable is set")
		}
		return nil
	}
}
