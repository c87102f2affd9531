package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/payload"
)

func retryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "retry ID [INFERIOR]",
		Short: "Send what a transaction owes now, instead of after the back-off",
		Long: `Send what a transaction owes its peers now, instead of after the back-off. If its workflow was
terminated, this runs it again from where it was. That is always safe.
Naming an Inferior runs its confirm, cancel or undo again with a new idempotency key, even if it has
failed for good. A service may then do the work twice, so look at its books first.
` + inferiorHelp,
		Example: `  temporal-btp retry $ID
  temporal-btp retry $ID card
  temporal-btp list --attention --json | jq -r '.rows[].id' | xargs -n1 temporal-btp retry`,
		Args: arguments(cobra.RangeArgs(1, 2)),
	}
	v := viewFlags(cmd)
	return withTransaction(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		var request api.RetryRequest
		var err error
		if len(args) > 1 {
			if request.Inferior, err = inferiorToRepair(ctx, c, v, args[0], args[1]); err != nil {
				return err
			}
		}
		tx, err := c.Retry(ctx, args[0], request)
		if err != nil {
			return err
		}
		return v.show(ctx, cmd.OutOrStdout(), c, tx)
	})
}

func resolveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resolve ID [INFERIOR] --note TEXT",
		Short: "Close a contradiction, give up on a dead Inferior, or state an outcome that is not known",
		Long: `Record that a person has dealt with a transaction's contradictions and hazards, or with one Inferior's.
Naming an Inferior that still owes an answer gives up on it. The decision never changes, and a mixed
outcome stays mixed. With --outcome, state how a transaction whose record is lost has ended, or how one
of its Inferiors is to end; one that has not asked yet is named as id:IDENTIFIER. It also gives the answer
of a final step that needs attention.
The inner nodes here that the trouble climbed from are resolved too, and their Inferiors can be named.
` + inferiorHelp,
		Example: `  temporal-btp resolve $ID --note "refunded by hand"
  temporal-btp resolve $ID hotel --note "the hotel has closed down"
  temporal-btp resolve $ID --outcome confirmed --note "payment 4711 was taken"`,
		Args: arguments(cobra.RangeArgs(1, 2)),
	}
	note := cmd.Flags().String("note", "", "what was done about it (required)")
	outcome := cmd.Flags().String("outcome", "", "how a lost transaction or an unanswered final has ended: confirmed or cancelled")
	cobra.CheckErr(cmd.MarkFlagRequired("note"))
	v := viewFlags(cmd)
	return withTransaction(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		if cmd.Flags().Changed("outcome") && *outcome == "" {
			return usageError(cmd, errors.New("--outcome must be confirmed or cancelled"))
		}
		request := api.ResolveRequest{Note: *note, Outcome: btp.Outcome(*outcome)}
		var err error
		if len(args) > 1 {
			if request.Inferior, err = inferiorToRepair(ctx, c, v, args[0], args[1]); err != nil {
				return err
			}
		}
		tx, err := c.Resolve(ctx, args[0], request)
		if err != nil {
			return err
		}
		if payload.IsAlarmID(args[0]) && !*v.asJSON {
			// A cleared alarm leaves no record to draw.
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "The alarm is cleared.")
			return err
		}
		return v.show(ctx, cmd.OutOrStdout(), c, tx)
	})
}

// inferiorToRepair takes "id:IDENTIFIER" as it stands, since a lost transaction knows only those who have asked.
// A name may be that of any Inferior that status draws. The node's own Inferiors come first.
func inferiorToRepair(ctx context.Context, c *apiclient.Client, v *view, id, word string) (string, error) {
	if inferiorID, explicit := strings.CutPrefix(word, "id:"); explicit && inferiorID != "" {
		return inferiorID, nil
	}
	tx, err := c.Status(ctx, id)
	if err != nil {
		return "", err
	}
	if isLost(tx.Status) || slices.ContainsFunc(tx.Inferiors, func(i btp.InferiorStatus) bool { return i.ID == word || i.Name == word }) {
		return findInferiorOf(tx.Status, word)
	}
	return findInferior(v.treeOf(ctx, c, tx).AllInferiors(), word)
}
