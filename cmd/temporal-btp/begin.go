package main

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/propagation"
)

func beginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "begin atom|cohesion",
		Short: "Begin a transaction, and print its CONTEXT",
		Long: `Begin an atom (all of its Inferiors confirm, or none) or a cohesion (you pick which).

It prints the ID that the other commands take; the transaction-identifier, which lets its holder decide
over HTTP, so keep it from partners; and the CONTEXT to pass to services, as an HTTP header and as XML.`,
		Example: `  temporal-btp begin cohesion --name trip --time-limit 1h --json > trip.json
  ID=$(jq -r .id trip.json)
  curl -H "$(jq -r .header trip.json)" https://airline.example/quote
  temporal-btp begin atom --name hotel-and-car --under $ID`,
		ValidArgs: []string{string(btpxml.Atom), string(btpxml.Cohesion)},
		Args:      arguments(cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs)),
	}
	var o client.BeginOptions
	cmd.Flags().StringVar(&o.Name, "name", "", "label for lists, and for the node's Superior")
	cmd.Flags().Var((*duration)(&o.TimeLimit), "time-limit", "cancel if still undecided after this long (default the coordinator's)")
	cmd.Flags().StringVar(&o.Key, "key", "", "business key: the same key gives the same transaction")
	under := cmd.Flags().String("under", "", "enrol under a transaction: its `ID`, a file with its CONTEXT, or - for stdin")
	asJSON := jsonFlag(cmd)
	return throughTemporal(cmd, func(ctx context.Context, c coordinator, args []string) (err error) {
		if cmd.Flags().Changed("under") {
			if o.Under, err = superiorContext(ctx, cmd, c, *under); err != nil {
				return fmt.Errorf("--under: %w", err)
			}
		}
		tx, err := c.client.Begin(ctx, btpxml.TransactionType(args[0]), o)
		if err != nil {
			return err
		}
		xml, err := btpxml.MarshalMessage(tx.Context())
		if err != nil {
			return err
		}
		header := propagation.ContextHeader + ": " + base64.StdEncoding.EncodeToString(xml)
		return identifiers{tx.ID(), tx.TransactionID(), header, string(xml)}.print(cmd.OutOrStdout(), *asJSON)
	})
}

func superiorContext(ctx context.Context, cmd *cobra.Command, c coordinator, under string) (*btpxml.Message, error) {
	if under == "" {
		return nil, errors.New("it is empty")
	}
	var found btpxml.Message
	if _, err := os.Stat(under); err == nil || under == "-" {
		return &found, readDocument(cmd, under, func(data []byte) error {
			messages, err := btpxml.Unmarshal(data, "")
			for _, m := range messages {
				if member, ok := m.Find(btpxml.Context); ok {
					found = member
					return nil
				}
			}
			return cmp.Or(err, errors.New("it holds no CONTEXT"))
		})
	}
	record, err := c.gateway.Load(ctx, under)
	if errors.Is(err, gateway.ErrNotFound) {
		return nil, errors.New("it names neither a file nor a transaction")
	} else if err != nil {
		return nil, err
	}
	found = record.Node.Context(time.Now())
	return &found, nil
}

// identifiers is what begin and import print.
type identifiers struct {
	ID            string `json:"id"`
	TransactionID string `json:"transactionId,omitempty"`
	Header        string `json:"header,omitempty"`
	Context       string `json:"context,omitempty"`
}

func (i identifiers) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return terminal.JSON(w, i)
	}
	text := "ID                      " + terminal.Safe(i.ID) + "\n"
	if i.TransactionID != "" {
		text += "transaction-identifier  " + terminal.Safe(i.TransactionID) + "\n"
	}
	if i.Context != "" {
		text += "\n" + i.Header + "\n\n" + string(btpxml.Indent([]byte(i.Context)))
	}
	_, err := io.WriteString(w, text)
	return err
}
