package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
)

func backupCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "backup DEST",
		Short: "Copy the data folder as of one instant, even while serve runs",
		Long: `Copy the data folder to DEST, a new or empty folder, as of one instant. Transactions go on meanwhile.
Run it where serve runs, as a user who can read the folder.

The copy is itself a data folder: to restore it, stop serve and start it on the copy. Never serve both.
A restored coordinator has forgotten what came after the backup, so it lists each transaction that was undecided
then as needing attention. See docs/guides/back-up-and-restore.md.`,
		Example: `  temporal-btp backup /backups/btp-monday
  temporal-btp serve --data /backups/btp-monday`,
		Args: arguments(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			if dir == "" {
				return errors.New("name the folder to back up with --data")
			}
			if err := embedded.Backup(cmd.Context(), dir, args[0], service.NotifySecretFile); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "backed up %s to %s\n", terminal.Safe(dir), terminal.Safe(args[0]))
			return nil
		},
	}
	addSettingFlags(cmd, func(flags *pflag.FlagSet) {
		flags.StringVar(&dir, "data", defaultDataFolder(), "the data folder, `DIR`, as given to serve")
	})
	return cmd
}
