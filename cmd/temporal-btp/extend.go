package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
)

func extendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "extend ID DURATION",
		Short: "Set a transaction's time limit anew, from now",
		Long: `Set the time limit of an undecided transaction anew, from now. It lengthens no hold. A service that speaks
BTP keeps the limit that it was given, so a later one is refused until such a service has voted.`,
		Example: `  temporal-btp extend $ID 2h`,
		Args:    arguments(cobra.ExactArgs(2)),
	}
	v := viewFlags(cmd)
	return withTransaction(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		var request api.ExtendRequest
		if err := request.TimeLimit.UnmarshalText([]byte(args[1])); err != nil {
			return usageError(cmd, fmt.Errorf("the time limit: %w", err))
		}
		tx, err := c.Extend(ctx, args[0], request)
		if err != nil {
			return err
		}
		return v.show(ctx, cmd.OutOrStdout(), c, tx)
	})
}
