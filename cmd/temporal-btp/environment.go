package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// The annotations of a flag: its environment variable, and whether its value came from there.
const (
	variableAnnotation     = "variable"
	fromVariableAnnotation = "from-variable"
)

// source is where a flag's value came from. A greater one outranks a lesser.
type source int

const (
	unset source = iota
	fromEnvironment
	fromCommandLine
)

func sourceOf(f *pflag.Flag) source {
	switch {
	case !f.Changed:
		return unset
	case f.Annotations[fromVariableAnnotation] != nil:
		return fromEnvironment
	default:
		return fromCommandLine
	}
}

// addSettingFlags adds flags that can also be set in the environment: --task-queue as BTP_TASK_QUEUE. Flags
// that say what to do, such as --all and --force, are never added this way.
func addSettingFlags(cmd *cobra.Command, define func(*pflag.FlagSet)) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	cmd.Flags().SortFlags = false
	define(flags)
	flags.VisitAll(func(f *pflag.Flag) {
		variable := "BTP_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		f.Annotations = map[string][]string{variableAnnotation: {variable}}
	})
	cmd.Flags().AddFlagSet(flags)
}

// readEnvironment fills in the settings that the command line leaves out.
func readEnvironment(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(f *pflag.Flag) {
		for _, variable := range f.Annotations[variableAnnotation] {
			if value := os.Getenv(variable); value != "" && !f.Changed {
				f.Annotations[fromVariableAnnotation] = []string{variable}
				if setErr := flags.Set(f.Name, value); setErr != nil {
					err = errors.Join(err, fmt.Errorf("%s: %w", variable, setErr))
				}
			}
		}
	})
	return err
}
