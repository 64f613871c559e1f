package main

import (
	"errors"
	"os"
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
		file, ok := sh.In.(*os.File)
		sh.Interactive = ok && term.IsTerminal(int(file.Fd()))
		db, err := engine.Open(args[0], options)
		if err != nil {
			return failed(err)
		}
		return failed(errors.Join(sh.Run(cmd.Context(), db), db.Close()))
	}
	return cmd
}
