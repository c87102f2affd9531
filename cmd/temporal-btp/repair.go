package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/cli/apiclient"
	"github.com/temporal-btp/btp/internal/server/api"
)

func retryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "retry ID",
		Short: "Send what a transaction owes now, instead of after the back-off",
		Long: `Send what a transaction owes its peers now, instead of after the back-off. If its workflow was
terminated, this runs it again from where it was. It is always safe.`,
		Example: `  temporal-btp retry $ID
  temporal-btp list --attention --json | jq -r '.rows[].id' | xargs -n1 temporal-btp retry`,
		Args: arguments(cobra.ExactArgs(1)),
	}
	v := viewFlags(cmd)
	return withCoordinator(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		_, err := c.Retry(ctx, args[0])
		if err == nil {
			v.showAfterAction(cmd, c, args[0])
		}
		return err
	})
}

func resolveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resolve ID [INFERIOR] --note TEXT",
		Short: "Close a contradiction, or give up on a dead Inferior",
		Long: `Record that a person has dealt with a transaction's contradictions and hazards, or with one Inferior's.
Naming an Inferior that still owes an answer gives up on it. The decision never changes, and a mixed
outcome stays mixed.
` + inferiorHelp,
		Example: `  temporal-btp resolve $ID --note "refunded by hand"
  temporal-btp resolve $ID hotel --note "the hotel has closed down"`,
		Args: arguments(cobra.RangeArgs(1, 2)),
	}
	note := cmd.Flags().String("note", "", "what was done about it (required)")
	cobra.CheckErr(cmd.MarkFlagRequired("note"))
	v := viewFlags(cmd)
	return withCoordinator(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		request := api.ResolveRequest{Note: *note}
		if len(args) > 1 {
			tx, err := c.Status(ctx, args[0])
			if err != nil {
				return err
			}
			if request.Inferior, err = findInferior(tx.Inferiors, args[1]); err != nil {
				return err
			}
		}
		_, err := c.Resolve(ctx, args[0], request)
		if err == nil {
			v.showAfterAction(cmd, c, args[0])
		}
		return err
	})
}
