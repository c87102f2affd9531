package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	defaultDepth = 8
	defaultRows  = 200
	// showTimeout is for showing the tree once a request has used up --timeout.
	showTimeout = 5 * time.Second
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status ID | --key KEY",
		Short: "Draw a transaction's tree",
		Long: `Draw a transaction's tree, with each Inferior's state, offer, deadline, attempts, reason and last error.
Inner nodes that run at this coordinator are drawn with their own Inferiors.
ID may be the short one that the console shows.`,
		Example: `  temporal-btp status $ID
  temporal-btp status --key order-1042
  temporal-btp status $ID --json | jq '.inferiors[] | select(.delivery.lastError)'`,
	}
	v := viewFlags(cmd)
	byOutcome := cmd.Flags().Bool("exit-code", false, "exit with 0 only if confirmed: 3 cancelled, 4 mixed, 5 no outcome here yet")
	key := cmd.Flags().String("key", "", "show the transaction that this business `KEY` has begun; it begins nothing")
	cmd.Args = arguments(func(cmd *cobra.Command, args []string) error {
		if *key != "" {
			return cobra.NoArgs(cmd, args)
		}
		return cobra.ExactArgs(1)(cmd, args)
	})
	return withCoordinator(cmd, func(ctx context.Context, c *apiclient.Client, args []string) error {
		id, err := findTransaction(ctx, c, *key, args)
		if err != nil {
			return err
		}
		tx, err := c.Status(ctx, id)
		if err != nil {
			return err
		}
		if tx.Record == protocol.RecordOtherStore && tx.Decision == "" && !*byOutcome {
			return fmt.Errorf("no such transaction is here: %s", tx.Reason)
		}
		if err := v.show(ctx, cmd.OutOrStdout(), c, tx); err != nil || !*byOutcome {
			return err
		}
		return outcomeError(tx.Status)
	})
}

func outcomeError(status btp.Status) error {
	switch status.Outcome {
	case btp.Confirmed:
		return nil
	case btp.Cancelled:
		return btp.ErrCancelled
	case btp.Mixed:
		return errMixed
	default:
		return fmt.Errorf("%w: the transaction is %s", errNoOutcome, cmp.Or(string(status.Outcome), string(status.State)))
	}
}

// view is how much of a tree to show, and how.
type view struct {
	asJSON      *bool
	depth, rows uint16
}

func viewFlags(cmd *cobra.Command) *view {
	v := &view{asJSON: jsonFlag(cmd)}
	cmd.Flags().Uint16Var(&v.depth, "depth", defaultDepth, "read at most `N` levels of inner nodes")
	cmd.Flags().Uint16Var(&v.rows, "rows", defaultRows, "draw at most `N` Inferiors, and read at most as many inner nodes")
	return v
}

func (v *view) treeOf(ctx context.Context, c *apiclient.Client, tx *api.Transaction) *terminal.Tree {
	tree := &terminal.Tree{Status: tx.Status, WorkflowURL: tx.WorkflowURL}
	v.addInnerNodes(ctx, c, tree)
	return tree
}

func (v *view) show(ctx context.Context, w io.Writer, c *apiclient.Client, tx *api.Transaction) error {
	tree := v.treeOf(ctx, c, tx)
	if *v.asJSON {
		return terminal.JSON(w, tree)
	}
	tree.Draw(w, time.Now(), int(v.rows))
	return nil
}

// showAfterAction shows what an action has led to. A failure to show it must not change the action's exit code.
func (v *view) showAfterAction(cmd *cobra.Command, c *apiclient.Client, id string) {
	ctx, cancel := context.WithTimeout(cmd.Context(), showTimeout)
	defer cancel()
	tx, err := c.Status(ctx, id)
	if err == nil {
		err = v.show(ctx, cmd.OutOrStdout(), c, tx)
	}
	if err != nil && cmd.Context().Err() == nil {
		cmd.PrintErrln("temporal-btp: the transaction cannot be shown just now:", terminal.Safe(err.Error()))
	}
}

// addInnerNodes adds the inner nodes, level by level.
func (v *view) addInnerNodes(ctx context.Context, c *apiclient.Client, root *terminal.Tree) {
	reads := v.rows
	for depth, level := 0, []*terminal.Tree{root}; len(level) > 0; depth++ {
		var next []*terminal.Tree
		for _, t := range level {
			t.Inner = map[string]*terminal.Tree{}
			t.Unread = map[string]string{}
			for _, i := range t.Inferiors {
				switch {
				case i.Node == "":
				case depth >= int(v.depth):
					t.Unread[i.ID] = "not read below here; raise --depth"
				case reads == 0:
					t.Unread[i.ID] = "not read below here; raise --rows"
				default:
					reads--
					next = append(next, addInnerNode(ctx, c, t, i.ID)...)
				}
			}
		}
		level = next
	}
}

// addInnerNode adds an Inferior's node, if it is here and has enrolled with t, and returns what it added.
func addInnerNode(ctx context.Context, c *apiclient.Client, t *terminal.Tree, id string) []*terminal.Tree {
	tx, err := c.Status(ctx, id)
	if err != nil {
		if !hasStatus(err, http.StatusNotFound) {
			t.Unread[id] = "not read below here: " + err.Error()
		}
		return nil
	}
	status := tx.Status
	if status.Superior == nil || status.Superior.ID != cmp.Or(t.ContextID, t.ID) {
		return nil
	}
	t.Inner[id] = &terminal.Tree{Status: status}
	return []*terminal.Tree{t.Inner[id]}
}
