package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/client"
)

func prepareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prepare ID [INFERIOR...]",
		Short: "Ask Inferiors for their votes, and show the offers",
		Long:  "Ask the Inferiors named, or all, for their votes, and show the offers once all have voted.\n" + inferiorHelp,
		Example: `  temporal-btp prepare $ID
  temporal-btp prepare $ID airline hotel --json`,
	}
	return terminatorCommand(cmd, new(choice), func(ctx context.Context, tx *client.Transaction, status btp.Status, c choice) error {
		which, err := c.named(status)
		if err == nil {
			_, err = tx.Prepare(ctx, which)
		}
		return err
	})
}

func confirmCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "confirm ID [INFERIOR...]",
		Short: "Confirm an atom, or chosen Inferiors of a cohesion",
		Long: "Confirm all of an atom, or the Inferiors named of a cohesion, whose others are cancelled. It waits until every\n" +
			"Inferior has answered, and is safe to repeat.\n" + inferiorHelp + "\n\n" + exitCodesHelp,
		Example: `  temporal-btp confirm $ID airline hotel --qualifier 'airline={urn:air}seat=12A'
  temporal-btp confirm $ID --all`,
	}
	var chosen choice
	cmd.Flags().BoolVar(&chosen.all, "all", false, "confirm every Inferior of a cohesion that is still in it")
	qualifierFlags(cmd, &chosen)
	return terminatorCommand(cmd, &chosen, func(ctx context.Context, tx *client.Transaction, status btp.Status, c choice) error {
		which, err := c.confirmSet(status)
		if err != nil {
			return err
		}
		return tx.Confirm(ctx, which)
	})
}

func cancelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cancel ID [INFERIOR...]",
		Short: "Cancel a transaction, or drop Inferiors from a cohesion",
		Long: "Cancel a transaction or, if Inferiors are named, drop just those from a cohesion, which goes on. It waits for\n" +
			"their answers, and is safe to repeat.\n" + inferiorHelp + "\n\n" + exitCodesHelp,
		Example: `  temporal-btp cancel $ID
  temporal-btp cancel $ID car`,
	}
	var chosen choice
	qualifierFlags(cmd, &chosen)
	return terminatorCommand(cmd, &chosen, func(ctx context.Context, tx *client.Transaction, status btp.Status, c choice) error {
		which, err := c.named(status)
		switch {
		case err != nil:
			return err
		case len(c.words) == 0:
			return tx.Cancel(ctx)
		default:
			return tx.CancelInferiors(ctx, which)
		}
	})
}

func qualifierFlags(cmd *cobra.Command, c *choice) {
	cmd.Flags().StringArrayVar(&c.qualifiers, "qualifier", nil, "send an Inferior a qualifier with its outcome: "+qualifierForms)
}

// terminatorCommand makes a command of one of the Terminator's requests, which then shows the tree.
func terminatorCommand(cmd *cobra.Command, chosen *choice, request func(context.Context, *client.Transaction, btp.Status, choice) error) *cobra.Command {
	cmd.Args = arguments(cobra.MinimumNArgs(1))
	v := viewFlags(cmd)
	return throughTemporal(cmd, func(ctx context.Context, c coordinator, args []string) error {
		record, err := c.gateway.Load(ctx, args[0])
		if err != nil {
			return err
		}
		chosen.words = args[1:]
		if err = request(ctx, c.client.Transaction(record.Node.ID), record.Status(), *chosen); exitCode(err) != exitError {
			v.showAfterAction(cmd, c, record.Node.ID)
		}
		return err
	})
}
