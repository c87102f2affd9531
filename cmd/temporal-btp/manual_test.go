package main

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

var rewriteReference = flag.Bool("update", false, "rewrite the reference of commands")

// runnable returns the commands under one that do something themselves.
func runnable(parent *cobra.Command) (commands []*cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.Runnable() {
			commands = append(commands, cmd)
		}
		commands = append(commands, runnable(cmd)...)
	}
	return commands
}

func flagLines(cmd *cobra.Command) (lines []string) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		if f.DefValue != "" && !slices.Contains([]string{"0", "0s", "false", "[]"}, f.DefValue) && f.Name != "data" {
			usage += " (" + f.DefValue + ")"
		}
		lines = append(lines, strings.TrimSpace("--"+f.Name+" "+value)+"\t"+usage)
	})
	return lines
}

func writeFlags(page *strings.Builder, lines []string) {
	if len(lines) == 0 {
		return
	}
	page.WriteString("\n```text\n")
	for _, line := range lines {
		name, usage, _ := strings.Cut(line, "\t")
		fmt.Fprintf(page, "%-28s %s\n", name, usage)
	}
	page.WriteString("```\n")
}

func commandReference() string {
	commands := runnable(rootCommand())
	users := map[string]int{}
	for _, cmd := range commands {
		for _, line := range flagLines(cmd) {
			users[line]++
		}
	}
	var page strings.Builder
	page.WriteString("# Commands and flags\n\n" +
		"`temporal-btp COMMAND --help` says more, and shows examples. [Errors](errors.md) has the exit codes. Every flag of\n" +
		"`serve`, and the flags for connecting, can be set in the environment: `--token-file` is `BTP_TOKEN_FILE`.\n")
	var shared []string
	for _, cmd := range commands {
		fmt.Fprintf(&page, "\n## `%s`\n\n%s.\n", strings.TrimSuffix(strings.TrimPrefix(cmd.UseLine(), "temporal-btp "), " [flags]"), cmd.Short)
		writeFlags(&page, slices.DeleteFunc(flagLines(cmd), func(line string) bool {
			isShared := users[line] > 3
			if isShared && !slices.Contains(shared, line) {
				shared = append(shared, line)
			}
			return isShared
		}))
	}
	page.WriteString("\n## Flags that many commands share\n")
	writeFlags(&page, shared)
	return page.String()
}

func TestTheReferenceOfCommandsIsCurrent(t *testing.T) {
	const path = "../../docs/reference/commands.md"
	if *rewriteReference {
		kit.Must(t, os.WriteFile(path, []byte(commandReference()), 0o600))
	}
	page, err := os.ReadFile(path)
	kit.Must(t, err)
	if string(page) != commandReference() {
		t.Fatal("the reference is out of date: run go test ./cmd/temporal-btp -run ReferenceOfCommands -update")
	}
}

var (
	shellBlock  = regexp.MustCompile("(?s)```sh\n(.*?)```")
	commandLine = regexp.MustCompile(`(?m)(?:^ *|[(|] ?|/)temporal-btp ([a-z][^\n|>&#)]*)`)
	shellWord   = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|\S)+`)
)

// checkCommandLines parses each of our command lines in a script, and returns how many there were.
func checkCommandLines(t *testing.T, where, script string) int {
	t.Helper()
	lines := commandLine.FindAllStringSubmatch(strings.ReplaceAll(script, "\\\n", " "), -1)
	for _, line := range lines {
		cmd, args, err := rootCommand().Find(shellWord.FindAllString(line[1], -1))
		if err == nil {
			err = cmd.ParseFlags(args)
		}
		if err == nil {
			err = cmd.ValidateArgs(cmd.Flags().Args())
		}
		if err != nil {
			t.Errorf("%s shows %q: %v", where, line[1], err)
		}
	}
	return len(lines)
}

func TestEveryCommandShowsAnExampleThatItAccepts(t *testing.T) {
	for _, cmd := range runnable(rootCommand()) {
		if checkCommandLines(t, cmd.CommandPath(), cmd.Example) == 0 {
			t.Errorf("%s --help shows no example", cmd.CommandPath())
		}
	}
}

func TestCommandLinesInTheManualAreAccepted(t *testing.T) {
	found := 0
	kit.Must(t, filepath.WalkDir("../../docs", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".md" {
			return err
		}
		page, err := os.ReadFile(path)
		for _, block := range shellBlock.FindAllSubmatch(page, -1) {
			found += checkCommandLines(t, path, string(block[1]))
		}
		return err
	}))
	kit.Equal(t, "the manual has command lines", found > 0, true)
}
