package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

func beginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "begin atom|cohesion",
		Short: "Begin a transaction, and print its CONTEXT",
		Long: `Begin an atom (all of its Inferiors confirm, or none) or a cohesion (you pick which).

It prints the ID that the other commands take; the transaction-identifier, which lets its holder decide
over HTTP, so keep it from partners; and the CONTEXT to pass to services, as an HTTP header and as XML.

The file of --steps is a JSON list of Inferiors that are made of HTTP requests, of a service of the
catalogue or, without --server, of activities. They run at "prepare" or "confirm".`,
		Example: `  temporal-btp begin cohesion --name trip --time-limit 1h --json > trip.json
  ID=$(jq -r .id trip.json)
  curl -H "$(jq -r .header trip.json)" https://airline.example/quote
  temporal-btp begin atom --name hotel-and-car --under $ID
  temporal-btp begin atom --steps trip.json --key trip-1017`,
		ValidArgs: []string{string(btpxml.Atom), string(btpxml.Cohesion)},
		Args:      arguments(cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs)),
	}
	var request api.BeginRequest
	cmd.Flags().StringVar(&request.Name, "name", "", "label for lists, and for the node's Superior")
	cmd.Flags().Var((*duration)(&request.TimeLimit), "time-limit", "cancel if still undecided after this long (default the coordinator's)")
	cmd.Flags().StringVar(&request.Key, "key", "", "business key: the same key gives the same transaction")
	cmd.Flags().BoolVar(&request.StrictAll, "strict-all", false, "have confirm --all cancel if an offer has lapsed since it was shown")
	cmd.Flags().Func("on-outcome", "post a signed JSON notice of the outcome to this `URL`", func(url string) error {
		request.OnOutcome = &steps.Hook{URL: url}
		return request.OnOutcome.Check()
	})
	under := cmd.Flags().String("under", "", "enrol under a transaction: its `ID`, a file with its CONTEXT, or - for stdin")
	stepsFile := cmd.Flags().String("steps", "", "add the Inferiors in this JSON `FILE` of steps, or - for stdin")
	asJSON := jsonFlag(cmd)
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if !cmd.Flags().Changed("steps") {
			return nil
		}
		return readDocument(cmd, *stepsFile, func(data []byte) (err error) {
			request.Inferiors, err = readSteps(data)
			return err
		})
	}
	return withCoordinator(cmd, func(ctx context.Context, c *apiclient.Client, args []string) (err error) {
		request.Type = btpxml.TransactionType(args[0])
		if cmd.Flags().Changed("under") {
			if request.Under, err = superiorContext(ctx, cmd, c, *under); err != nil {
				return fmt.Errorf("--under: %w", err)
			}
		}
		tx, err := beginOnce(ctx, c, request)
		if err != nil {
			return err
		}
		xml, err := base64.StdEncoding.DecodeString(tx.Context)
		if err != nil {
			return fmt.Errorf("reading the CONTEXT: %w", err)
		}
		header := propagation.ContextHeader + ": " + tx.Context
		return identifiers{tx.ID, tx.TransactionID, header, string(xml)}.print(cmd.OutOrStdout(), *asJSON)
	})
}

// beginOnce makes up a key where a repeat would do harm: a second inner node would enrol too, and a second
// transaction with the same steps would cancel holds that the first has confirmed, or post a second outcome.
func beginOnce(ctx context.Context, c *apiclient.Client, request api.BeginRequest) (*api.Transaction, error) {
	if request.Key != "" || (request.Under == "" && request.Inferiors == nil && request.OnOutcome == nil) {
		return c.Begin(ctx, request)
	}
	request.Key = rand.Text()
	tx, err := c.Begin(ctx, request)
	if errors.Is(err, btp.ErrNotKnown) {
		err = fmt.Errorf("add --key %s, so that it does not begin twice: %w", request.Key, err)
	}
	return tx, err
}

// readSteps reads {"inferiors": [...]}, or the list by itself.
func readSteps(data []byte) ([]steps.Inferior, error) {
	data, err := strictjson.Text(data, "")
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("[")) && json.Valid(data) {
		data = fmt.Appendf(nil, `{"inferiors": %s}`, data)
	}
	return steps.ReadInferiors(data)
}

// superiorContext returns the BTP-Context value of the transaction, or in the file, that --under names.
func superiorContext(ctx context.Context, cmd *cobra.Command, c *apiclient.Client, under string) (string, error) {
	if under == "" {
		return "", errors.New("it is empty")
	}
	if _, err := os.Stat(under); err == nil || under == "-" {
		var value string
		err := readDocument(cmd, under, func(data []byte) (err error) {
			value, err = contextIn(data)
			return err
		})
		return value, err
	}
	tx, err := c.Status(ctx, under)
	if hasStatus(err, http.StatusNotFound) {
		return "", errors.New("it names neither a file nor a transaction")
	} else if err != nil {
		return "", err
	}
	if tx.Context == "" {
		return "", errors.New("this coordinator has no record of that transaction: give a file with its CONTEXT")
	}
	return tx.Context, nil
}

func contextIn(document []byte) (string, error) {
	messages, err := btpxml.Unmarshal(document, "")
	for _, m := range messages {
		if found, ok := m.Find(btpxml.Context); ok {
			xml, err := btpxml.MarshalMessage(found)
			return base64.StdEncoding.EncodeToString(xml), err
		}
	}
	return "", cmp.Or(err, errors.New("it holds no CONTEXT"))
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
