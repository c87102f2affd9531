package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/steps"
)

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report ID INFERIOR STATE",
		Short: "Say what state a step's hold is in, as a webhook has told you",
		Long: `Say what state the hold of an Inferior that is made of steps is in: held, confirmed, cancelled, pending
or unknown. It counts as the answer to the step under way. Between steps, cancelled withdraws the offer.
` + inferiorHelp,
		Example: `  temporal-btp report $ID card confirmed`,
		Args:    arguments(cobra.ExactArgs(3)),
	}
	v := viewFlags(cmd)
	return withTransaction(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		tx, err := c.Status(ctx, args[0])
		if err != nil {
			return err
		}
		report := steps.Report{Is: steps.Verdict(args[2])}
		if report.Inferior, err = findInferior(tx.Inferiors, args[1]); err != nil {
			return err
		}
		if tx, err = c.Report(ctx, args[0], report); err != nil {
			return err
		}
		return v.show(ctx, cmd.OutOrStdout(), c, tx)
	})
}
