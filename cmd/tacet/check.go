package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/engine"
)

func checkCommand() *cobra.Command {
	var (
		options engine.Options
		check   engine.CheckOptions
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "check DIR",
		Short: "Verify the pages, trees, rows and indexes of the database in DIR",
		Long: `Verify the pages, trees, rows and indexes of the database in DIR, which must not be in use.
One that was not closed is recovered first. The exit status is 1 if it is damaged.`,
		Example: `  tacet check ./shop
  tacet check ./shop --wal-dir /fast/shop-wal --json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New("check takes one argument, the directory of the database")
			}
			if check.Limit < 1 {
				return errors.New("--limit must be at least 1")
			}
			return options.Validate()
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			check.Progress = showProgress(cmd.ErrOrStderr())
			report, err := inspect(cmd.Context(), args[0], options, check)
			if err != nil && len(report.Problems) == 0 {
				return failed(err)
			}
			if len(report.Problems) > 0 {
				err = errors.Join(fmt.Errorf("the database in %s is damaged", args[0]), err)
			}
			return failed(errors.Join(err, printReport(cmd.OutOrStdout(), report, asJSON)))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the report as one JSON object")
	cmd.Flags().IntVar(&check.Limit, "limit", 100, "`number` of problems at which to stop")
	addEngineFlags(cmd.Flags(), &options)
	return cmd
}

func inspect(ctx context.Context, dir string, options engine.Options, check engine.CheckOptions) (engine.CheckReport, error) {
	options.MustExist, options.NoProbe = true, true
	e, err := engine.Open(dir, options)
	switch {
	case errors.Is(err, engine.ErrCorrupt):
		return engine.CheckReport{Problems: []engine.Problem{{Text: err.Error()}}, Stopped: true}, nil
	case errors.Is(err, engine.ErrLocked):
		return engine.CheckReport{}, fmt.Errorf("%w; stop that process, or check a backup", err)
	case err != nil:
		return engine.CheckReport{}, err
	}
	report, err := e.Check(ctx, check)
	return report, errors.Join(err, e.Close())
}

func printReport(w io.Writer, r engine.CheckReport, asJSON bool) error {
	if asJSON {
		return printJSON(w, r)
	}
	for _, p := range r.Problems {
		fmt.Fprintln(w, p)
	}
	if r.Stopped {
		fmt.Fprintln(w, "The check stopped here; there may be more.")
	}
	_, err := fmt.Fprintf(w, "Pages: %d, tables: %d, indexes: %d, rows: %d, problems: %d\n", r.Pages, r.Tables, r.Indexes, r.Rows, len(r.Problems))
	return err
}

var progressEvery = 2 * time.Second

// showProgress returns a function that prints a line every progressEvery at most, in one write.
func showProgress(w io.Writer) func(stage string, done, total int64) {
	last := time.Now()
	return func(stage string, done, total int64) {
		if time.Since(last) >= progressEvery {
			last = time.Now()
			fmt.Fprintf(w, "%s: %d of %d\n", stage, done, total)
		}
	}
}
