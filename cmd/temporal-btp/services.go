package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/cli/terminal"
)

func servicesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "services",
		Short: "Check and try out a catalogue of services",
		Long: `Check and try out a catalogue: the YAML file, given to serve --services, that describes the APIs which
transactions may name.`,
		Example: `  temporal-btp services definition stripe > services.yaml
  temporal-btp services check services.yaml`,
		Args: arguments(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(servicesCheckCommand(), servicesTryCommand(), servicesDefinitionCommand(), servicesSchemaCommand())
	return cmd
}

func servicesCheckCommand() *cobra.Command {
	var strict bool
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "List the mistakes in a catalogue, and warn of what is unsafe",
		Long: `List each mistake in a catalogue with its line, and warn of what is unsafe, such as a prepare with
no key. It sends no request. It fails on just the files that serve refuses, and with --strict on a warning too.`,
		Example: "  temporal-btp services check services.yaml",
		Args:    arguments(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			loaded, err := loadCatalogue(cmd.OutOrStdout(), args[0])
			if err != nil {
				return err
			}
			if strict && len(loaded.Warnings) > 0 {
				return fmt.Errorf("%s has warnings", args[0])
			}
			services := loaded.Services()
			for _, name := range slices.Sorted(maps.Keys(services)) {
				info := services[name]
				fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: %s at %s\n", name, info.Shape, terminal.Safe(info.Origin))
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "fail if there is a warning")
	return cmd
}

// loadCatalogue prints each mistake or warning as compilers do, so that an editor can go to its line.
func loadCatalogue(w io.Writer, path string) (*catalogue.Catalogue, error) {
	show := func(kind string, problems []catalogue.Problem) {
		for _, p := range problems {
			fmt.Fprintln(w, terminal.Safe(fmt.Sprintf("%s:%d: %s: %s", path, p.Line, kind, p.Text)))
		}
	}
	loaded, err := catalogue.Load(path)
	if wrong, is := errors.AsType[*catalogue.Error](err); is {
		show("error", wrong.Problems)
		return nil, fmt.Errorf("%s is not a valid catalogue", path)
	}
	if err != nil {
		return nil, err
	}
	show("warning", loaded.Warnings)
	return loaded, nil
}

func servicesDefinitionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "definition VENDOR...",
		Short: "Print a definition to start from: " + strings.Join(catalogue.Vendors(), ", "),
		Long: `Print a catalogue that describes some of ` + strings.Join(catalogue.Vendors(), ", ") + `.

Each is written from its vendor's documentation, and has met only models, never the live service.`,
		Example:   "  temporal-btp services definition stripe paypal > services.yaml",
		Args:      arguments(cobra.MinimumNArgs(1)),
		ValidArgs: catalogue.Vendors(),
		RunE: func(cmd *cobra.Command, vendors []string) error {
			texts := make([]string, len(vendors))
			for at, vendor := range vendors {
				var err error
				if texts[at], err = catalogue.Definition(vendor); err != nil {
					return err
				}
			}
			_, err := io.WriteString(cmd.OutOrStdout(), strings.Join(texts, "\n"))
			return err
		},
	}
}

func servicesSchemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print the JSON Schema of a catalogue, for an editor",
		Example: "  temporal-btp services schema > services.schema.json",
		Args:    arguments(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), catalogue.Schema)
			return err
		},
	}
}
