package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/textfile"
)

func repliesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replies ID VALUE...",
		Short: "Hand in the BTP-Reply values of a service's response",
		Long: `Hand in the values of the BTP-Reply header, in which a service may put its ENROL and its vote. Until then
its work is not part of the transaction. A VALUE of - reads stdin, which holds a value on each line, or
a response's headers as "curl -D -" prints them. It is safe to repeat.`,
		Example: `  curl -sS -D - -o quote.json -H "$HEADER" https://airline.example/quote | temporal-btp replies $ID -`,
		Args:    arguments(cobra.MinimumNArgs(2)),
	}
	v := viewFlags(cmd)
	var request api.RepliesRequest
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		for _, arg := range args[1:] {
			if arg != "-" {
				request.Values = append(request.Values, replyValues(arg)...)
				continue
			}
			err := readDocument(cmd, arg, func(data []byte) error {
				text, err := textfile.Transcode(data, "")
				if err != nil {
					return err
				}
				values := replyValues(string(text))
				if len(values) == 0 {
					return errors.New("it holds no BTP-Reply value, so no work was added")
				}
				request.Values = append(request.Values, values...)
				return nil
			})
			if err != nil {
				return err
			}
		}
		return nil
	}
	return withTransaction(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		tx, err := c.TakeReplies(ctx, args[0], request)
		if err != nil {
			return err
		}
		return v.show(ctx, cmd.OutOrStdout(), c, tx)
	})
}

// replyValues returns the values in a response's headers, or in lines with or without the header's name.
func replyValues(text string) (values []string) {
	isResponse := strings.HasPrefix(text, "HTTP/")
	for line := range strings.Lines(text) {
		name, value, _ := strings.Cut(line, ":")
		switch {
		case strings.EqualFold(name, propagation.ReplyHeader):
			values = append(values, strings.TrimSpace(value))
		case !isResponse && strings.TrimSpace(line) != "":
			values = append(values, strings.TrimSpace(line))
		}
	}
	return values
}
