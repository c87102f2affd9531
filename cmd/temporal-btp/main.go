// Command temporal-btp runs and operates a BTP coordinator.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/service"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	root := &cobra.Command{Use: "temporal-btp", SilenceUsage: true}
	root.AddCommand(demoCommand(), serveCommand(), exportCommand(), importCommand())
	err := root.ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}

func serveCommand() *cobra.Command {
	var o service.Options
	cmd := &cobra.Command{Use: "serve", RunE: func(cmd *cobra.Command, _ []string) error {
		s, err := service.Start(cmd.Context(), o)
		if err != nil {
			return err
		}
		defer s.Stop()
		<-cmd.Context().Done()
		return nil
	}}
	cmd.Flags().StringVar(&o.Listen, "listen", "127.0.0.1:7280", "address for HTTP")
	cmd.Flags().StringVar(&o.Embedded.Dir, "data", "btp-data", "data folder")
	cmd.Flags().StringVar(&o.Embedded.Listen, "temporal-listen", "127.0.0.1:7233", "address for the embedded Temporal server")
	cmd.Flags().StringVar(&o.Temporal.HostPort, "temporal", "", "an existing cluster")
	cmd.Flags().StringArrayVar(&o.Worker.AllowPeers, "allow-peer", nil, "where messages may be sent")
	return cmd
}

func exportCommand() *cobra.Command {
	var host, moveTo string
	cmd := &cobra.Command{Use: "export ID", Args: cobra.ExactArgs(1), RunE: func(cmd *cobra.Command, args []string) error {
		c, err := client.Dial(client.Options{HostPort: host})
		if err != nil {
			return err
		}
		doc, err := gateway.New(c, gateway.Options{}).Export(cmd.Context(), args[0], moveTo)
		if err != nil {
			return err
		}
		data, err := btpxml.MarshalNodeState(doc)
		if err == nil {
			_, err = os.Stdout.Write(data)
		}
		return err
	}}
	cmd.Flags().StringVar(&host, "temporal", "", "Temporal's address")
	cmd.Flags().StringVar(&moveTo, "move-to", "", "the coordinator to move to")
	return cmd
}

func importCommand() *cobra.Command {
	var host string
	cmd := &cobra.Command{Use: "import FILE", Args: cobra.ExactArgs(1), RunE: func(cmd *cobra.Command, args []string) error {
		data, err := os.ReadFile(args[0])
		if err != nil {
			return err
		}
		doc, err := btpxml.UnmarshalNodeState(data)
		if err != nil {
			return err
		}
		c, err := client.Dial(client.Options{HostPort: host})
		if err != nil {
			return err
		}
		imported, err := gateway.New(c, gateway.Options{}).Import(cmd.Context(), doc, false)
		fmt.Println(imported.ID)
		return err
	}}
	cmd.Flags().StringVar(&host, "temporal", "", "Temporal's address")
	return cmd
}
