package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/steps"
)

func prepareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prepare ID [INFERIOR...]",
		Short: "Ask Inferiors for their votes, and show the offers",
		Long:  "Ask the Inferiors named, or all, for their votes, and show the offers once all have voted.\n" + inferiorHelp,
		Example: `  temporal-btp prepare $ID
  temporal-btp prepare $ID airline hotel --within 5s --json`,
	}
	var within duration
	cmd.Flags().Var(&within, "within", "after this long, show the offers that have come")
	return terminatorCommand(cmd, new(choice), func(ctx context.Context, c *apiclient.Client, status btp.Status, chosen choice) error {
		items, err := chosen.named(status)
		if err != nil {
			return err
		}
		_, err = c.Prepare(ctx, status.ID, api.PrepareRequest{Inferiors: items, Within: steps.Duration(within)})
		if hasCode(err, api.CodeCancelled) || hasCode(err, api.CodeMixed) {
			return nil // the votes are in, and the tree shows what they were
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
		Example: `  temporal-btp confirm $ID airline hotel --terms 'hotel={"floor": 2}'
  temporal-btp confirm $ID airline --qualifier 'airline={urn:air}seat=12A'
  temporal-btp confirm $ID --all`,
	}
	var chosen choice
	cmd.Flags().BoolVar(&chosen.all, "all", false, "confirm every Inferior of a cohesion that is still in it")
	waitFor := cmd.Flags().String("wait-for", "", "`WHO` must have answered: all (the default), or chosen, while the others are still being cancelled")
	qualifierFlags(cmd, &chosen)
	return terminatorCommand(cmd, &chosen, func(ctx context.Context, c *apiclient.Client, status btp.Status, chosen choice) error {
		items, err := chosen.confirmSet(status)
		if err != nil {
			return err
		}
		confirmed, err := c.Confirm(ctx, status.ID, api.ConfirmRequest{Inferiors: items, All: items == nil, WaitFor: *waitFor})
		if err == nil && len(confirmed.Inferiors) == 0 {
			cmd.PrintErrln("temporal-btp: warning: no one has enrolled, so no work was confirmed. " +
				`If a service answered with a BTP-Reply header, "temporal-btp replies" had to hand it in first.`)
		}
		return err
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
	return terminatorCommand(cmd, &chosen, func(ctx context.Context, c *apiclient.Client, status btp.Status, chosen choice) error {
		items, err := chosen.named(status)
		if err == nil {
			_, err = c.Cancel(ctx, status.ID, api.CancelRequest{Inferiors: items})
		}
		return err
	})
}

func qualifierFlags(cmd *cobra.Command, c *choice) {
	cmd.Flags().StringArrayVar(&c.terms, "terms", nil, "send an Inferior terms with its outcome: "+termsForm)
	cmd.Flags().StringArrayVar(&c.qualifiers, "qualifier", nil, "send an Inferior a qualifier with its outcome: "+qualifierForms)
}

// lostRequestTimeout is enough for a request to be recorded.
const lostRequestTimeout = 3 * time.Second

// terminatorRequest makes a request about the Inferiors that are chosen among those in a status.
type terminatorRequest func(context.Context, *apiclient.Client, btp.Status, choice) error

// terminatorCommand makes a command of one of the Terminator's requests, which then shows the tree.
func terminatorCommand(cmd *cobra.Command, chosen *choice, request terminatorRequest) *cobra.Command {
	cmd.Args = arguments(cobra.MinimumNArgs(1))
	v := viewFlags(cmd)
	return withTransaction(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		tx, err := c.Status(ctx, args[0])
		if err != nil {
			return err
		}
		chosen.words = args[1:]
		if tx.Role == "" && tx.Outcome == "" {
			// Its record is missing, so no answer will come. But the request is what has it listed as lost.
			brief, stop := context.WithTimeout(ctx, lostRequestTimeout)
			defer stop()
			_ = request(brief, c, tx.Status, *chosen)
			return fmt.Errorf("%w: %s", errNoOutcome, cmp.Or(tx.Attention, tx.Reason, "the transaction is "+string(tx.State)))
		}
		if err = request(ctx, c, tx.Status, *chosen); exitCode(err) != exitError {
			v.showAfterAction(cmd, c, tx.ID)
		}
		return err
	})
}
