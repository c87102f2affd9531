package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/listing"
)

func listCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List transactions",
		Long: "List transactions: the open and the unresolved, newest first, and then the closed. Every filter given must hold.\n" +
			"With --attention, mixed outcomes come first.",
		Example: `  temporal-btp list --attention
  temporal-btp list --search müller
  temporal-btp list --state open --older-than 1h
  temporal-btp list --state mixed --limit 0 --json`,
		Args: arguments(cobra.NoArgs),
	}
	var f listing.Filter
	cmd.Flags().StringVar(&f.State, "state", "", "only those in a `STATE`, such as open, in-doubt, preparing, confirming, confirmed, cancelled or mixed")
	cmd.Flags().StringVar(&f.Search, "search", "",
		"only those with each word of `TEXT` in their name, key, participants or offers' IDs, or whose ID starts with it")
	cmd.Flags().BoolVar(&f.Attention, "attention", false, "only those that need an operator")
	cmd.Flags().Var((*duration)(&f.OlderThan), "older-than", "only those begun at least this long ago")
	cmd.Flags().Var((*duration)(&f.NewerThan), "newer-than", "only those begun at most this long ago")
	cmd.Flags().IntVar(&f.Limit, "limit", listing.DefaultLimit, "list at most `N`; 0 is all")
	cmd.Flags().StringVar(&f.Page, "page", "", "go on from the `TOKEN` that the same command printed")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("state", cobra.FixedCompletions(listing.FilterStates(), cobra.ShellCompDirectiveNoFileComp)))
	asJSON := jsonFlag(cmd)
	return withCoordinator(cmd, func(ctx context.Context, c *apiclient.Client, _ []string) error {
		found, err := listUpTo(ctx, c, f)
		switch {
		case err != nil:
			return err
		case *asJSON:
			return terminal.JSON(cmd.OutOrStdout(), found)
		case len(found.Rows) == 0 && found.Next == "":
			cmd.PrintErrln("No transaction matches.")
		case len(found.Rows) > 0:
			terminal.List(cmd.OutOrStdout(), time.Now(), found.Rows)
		}
		if found.PartlySearched > 0 {
			cmd.PrintErrf("Only the first Inferiors of %d large transactions were searched. Narrow the list to search the rest.\n",
				found.PartlySearched)
		}
		if !found.StoppedAt.IsZero() {
			cmd.PrintErrf("The search stopped at a transaction of %s. To search them all add --limit 0, or go on with --page %s\n",
				found.StoppedAt.Local().Format(time.DateTime), found.Next)
		} else if found.Next != "" {
			cmd.PrintErrln("\nThere are more: add --page", found.Next)
		}
		return nil
	})
}

// listUpTo joins the API's pages, into one of the size asked for. A search
// that has to read every transaction stops where the API does, unless there is no limit.
func listUpTo(ctx context.Context, c *apiclient.Client, f listing.Filter) (listing.Page, error) {
	if f.Limit < 0 {
		return listing.Page{}, errors.New("--limit cannot be negative")
	}
	all := listing.Page{Rows: []listing.Row{}}
	limit := cmp.Or(f.Limit, math.MaxInt)
	bounded := f.Search != "" && f.Limit > 0
	for {
		f.Limit = min(limit-len(all.Rows), listing.MaxLimit)
		page, err := c.List(ctx, f)
		all.Rows = append(all.Rows, page.Rows...)
		all.Next = page.Next
		all.PartlySearched += page.PartlySearched
		f.Page = page.Next
		if bounded || len(all.Rows) >= limit {
			all.StoppedAt = page.StoppedAt
		}
		if err != nil || page.Next == "" || len(all.Rows) >= limit || !all.StoppedAt.IsZero() {
			return all, err
		}
	}
}
