package main

import (
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tacetdb/tacet/cmd/tacet/internal/shell"
	"github.com/tacetdb/tacet/engine"
)

func shellCommand() *cobra.Command {
	var (
		options engine.Options
		script  string
		sh      = shell.Shell{Format: shell.Table}
	)
	cmd := &cobra.Command{
		Use:   "shell DIR",
		Short: "Run SQL on the database in DIR, which is created if absent",
		Long: `Run SQL on the database in DIR, which is created if absent. On a terminal it prompts, and
\help lists its commands. Otherwise it runs standard input as a script, up to the first error.

The prompt's history is in ~/.tacet_history, or in the file that TACET_HISTORY names.`,
		Example: `  tacet shell ./shop
  tacet shell ./shop -e 'SELECT * FROM item' --format csv
  tacet shell ./shop --pool 64MiB --ssd /nvme/shop.tier --ssd-size 4GiB < script.sql`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New("shell takes one argument, the directory of the database")
			}
			return options.Validate()
		},
	}
	cmd.Flags().StringVarP(&script, "execute", "e", "", "run these `statements` instead of reading standard input")
	addValue(cmd.Flags(), &sh.Format, "format", "`format` of results: table, tsv, csv or json")
	addEngineFlags(cmd.Flags(), &options)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		sh.In, sh.Out, sh.Err = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
		if cmd.Flags().Changed("execute") {
			sh.In = strings.NewReader(script)
		}
		db, err := openBudgeted(args[0], options)
		if err != nil {
			return failed(err)
		}
		if sh.Interactive = isTerminal(sh.In); sh.Interactive {
			sh.Editing, sh.History = isTerminal(sh.Err) && os.Getenv("TERM") != "dumb", historyPath()
			interrupts := make(chan os.Signal, 1)
			signal.Reset(os.Interrupt) // from here on it ends a statement, not the command
			signal.Notify(interrupts, os.Interrupt)
			sh.Interrupts = interrupts
		}
		return failed(errors.Join(sh.Run(cmd.Context(), db), db.Close()))
	}
	return cmd
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// historyPath returns where the prompt keeps its history, or nothing.
func historyPath() string {
	if path, set := os.LookupEnv("TACET_HISTORY"); set {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, ".tacet_history")
}
