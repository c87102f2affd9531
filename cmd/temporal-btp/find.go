package main

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/listing"
)

// shortID matches an identifier as the console shows it.
var shortID = regexp.MustCompile(`^[0-9a-f]{8}$`)

// withTransaction is withCoordinator for a command whose first argument is an ID, which may be a short one.
func withTransaction(cmd *cobra.Command, act action) *cobra.Command {
	return withCoordinator(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		id, err := expandShortID(ctx, c, args[0])
		if err != nil {
			return err
		}
		return act(ctx, c, append([]string{id}, args[1:]...))
	})
}

// findTransaction returns the ID that a business key, or else the first argument, stands for.
func findTransaction(ctx context.Context, c *apiclient.Client, key string, args []string) (string, error) {
	if key == "" {
		return expandShortID(ctx, c, args[0])
	}
	page, err := c.List(ctx, listing.Filter{Key: key})
	if err != nil {
		return "", err
	}
	if len(page.Rows) == 0 {
		return "", &api.Problem{Status: http.StatusNotFound, Detail: "no transaction without a Superior has that key"}
	}
	return page.Rows[0].ID, nil
}

// expandShortID leaves a word as it is unless it is the start of an identifier.
func expandShortID(ctx context.Context, c *apiclient.Client, word string) (string, error) {
	if !shortID.MatchString(word) {
		return word, nil
	}
	// The rows that an identifier finds come first, and two are enough to show that it is ambiguous.
	page, err := c.List(ctx, listing.Filter{Search: word, Limit: 2})
	var found []string
	for _, row := range page.Rows {
		if row.ID == word || strings.Contains(row.ID, ":"+word) {
			found = append(found, row.ID)
		}
	}
	switch {
	case err != nil || len(found) == 0:
		return word, err
	case len(found) > 1:
		return "", fmt.Errorf("%s is the start of more than one ID: \"temporal-btp list --search %[1]s\" shows them", word)
	default:
		return found[0], nil
	}
}
