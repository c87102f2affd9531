package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/cli/demo"
)

func demoCommand() *cobra.Command {
	var o demo.Options
	cmd := &cobra.Command{
		Use:   "demo [NAME]",
		Short: "Run a sample, and show its messages and each service's books",
		Long: "Run a sample on a throwaway coordinator, and show its messages and each service's books.\n" +
			"It fails if the books disagree with the outcome. NAME is one of these, by default the first:\n\n" + demo.Catalogue(),
		Example:   "  temporal-btp demo\n  temporal-btp demo crash\n  temporal-btp demo checkout --lapsed-stock\n  temporal-btp demo travel --console",
		Args:      arguments(cobra.MaximumNArgs(1)),
		ValidArgs: demo.Names(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				o.Name = args[0]
			}
			// A closed pipe or terminal would otherwise end the process before it has removed its files.
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
			defer stop()
			signal.Ignore(syscall.SIGPIPE)
			o.Colour = cmd.OutOrStdout() == os.Stdout && colourTerminal()
			return demo.Run(ctx, cmd.OutOrStdout(), o)
		},
	}
	cmd.Flags().BoolVar(&o.XML, "xml", false, "show each message's XML")
	cmd.Flags().BoolVar(&o.Console, "console", false, "stay up with the web console, and leave the travel decision to you")
	cmd.Flags().BoolVar(&o.Trouble.DeclinedCard, "declined-card", false, "in the checkout, have the card declined")
	cmd.Flags().BoolVar(&o.Trouble.LapsedStock, "lapsed-stock", false, "in the checkout, have the stock's hold lapse")
	cmd.Flags().BoolVar(&o.Trouble.FailedTicket, "failed-ticket", false, "in the checkout, have the ticket refused")
	return cmd
}

// colourTerminal tells whether standard output is a terminal that says it takes escape codes.
func colourTerminal() bool {
	info, err := os.Stdout.Stat()
	kind := os.Getenv("TERM")
	return err == nil && info.Mode()&os.ModeCharDevice != 0 && kind != "" && kind != "dumb" && os.Getenv("NO_COLOR") == ""
}
