package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/cli/inspect"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export ID",
		Short: "Write a node's state to stdout, or move the node",
		Long: `Write a node's state to stdout, as a BTP node-state document.

Without --move-to the document is a snapshot, and the node goes on. With it the node is frozen first,
and sends its peers on once the other coordinator has imported the document. Running the command again
prints the same document. Whoever holds it can decide the transaction.`,
		Example: `  temporal-btp export $ID --move-to https://new.example/btp > node.xml
  temporal-btp import node.xml --server https://new.example`,
		Args: arguments(cobra.ExactArgs(1)),
	}
	moveTo := cmd.Flags().String("move-to", "", "the BTP `URL` that the importing coordinator advertises, as in its banner")
	return withTransaction(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		if cmd.Flags().Changed("move-to") && *moveTo == "" {
			return usageError(cmd, errors.New("--move-to needs a URL"))
		}
		data, err := c.Export(ctx, args[0], api.ExportRequest{MoveTo: *moveTo})
		if err == nil {
			_, err = cmd.OutOrStdout().Write(data)
		}
		return err
	})
}

func importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Continue a node from its state",
		Long: `Continue a node from a node-state document, ours or another coordinator's, and tell its peers.
FILE may be - for stdin. It prints the node's ID and its transaction-identifier.`,
		Example:           `  temporal-btp export $ID --move-to https://new.example/btp | temporal-btp import - --server https://new.example`,
		Args:              arguments(cobra.ExactArgs(1)),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
	}
	force := cmd.Flags().Bool("force", false, "import a snapshot, an old document, or one for another place; safe only if no other copy goes on")
	asJSON := jsonFlag(cmd)
	var document []byte
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		return readDocument(cmd, args[0], func(data []byte) error {
			document = data
			_, err := btpxml.UnmarshalNodeState(data)
			return err
		})
	}
	return withCoordinator(cmd, func(ctx context.Context, c *apiclient.Client, _ []string) error {
		imported, err := c.Import(ctx, document, *force)
		if err != nil {
			return err
		}
		return identifiers{ID: imported.ID, TransactionID: imported.TransactionID}.print(cmd.OutOrStdout(), *asJSON)
	})
}

func inspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show a BTP message, envelope or node state, offline",
		Long:  "Show a BTP message, envelope or node state, or say on which line it is wrong. FILE may be - for stdin.",
		Example: `  temporal-btp inspect enrol.xml
  temporal-btp export $ID | temporal-btp inspect - --json`,
		Args: arguments(cobra.ExactArgs(1)),
	}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return readDocument(cmd, args[0], func(data []byte) error { return inspect.Print(cmd.OutOrStdout(), data, *asJSON) })
	}
	return cmd
}

func jsonFlag(cmd *cobra.Command) *bool { return cmd.Flags().Bool("json", false, "print JSON") }

// readDocument passes a file, or stdin for "-", to use. It reads just enough of a long one for btpxml to refuse it.
func readDocument(cmd *cobra.Command, path string, use func([]byte) error) error {
	name := "stdin"
	source := cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		name = path
		source = file
	}
	data, err := readAll(cmd.Context(), io.LimitReader(source, btpxml.MaxDocumentBytes+1))
	if err != nil {
		return err
	}
	if err := use(data); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// readAll gives up when ctx ends, so that Ctrl-C works while stdin is silent.
func readAll(ctx context.Context, r io.Reader) ([]byte, error) {
	var data []byte
	read := make(chan error, 1)
	go func() {
		var err error
		data, err = io.ReadAll(r)
		read <- err
	}()
	select {
	case err := <-read:
		return data, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
