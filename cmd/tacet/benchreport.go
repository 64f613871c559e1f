package main

import (
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/bench"
)

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report [NAME...]",
		Short: "Repeat the papers' experiments, and write a page of charts and claims",
		Long: `Repeat the papers' experiments, and write a page of charts and claims.

A name is that of an experiment or of a paper, as --list shows them. Without names, all run.
An interrupt saves the experiments that have finished.`,
		Example: `  tacet bench report --quick
  tacet bench report --list
  tacet bench report ace fd-change --out pool.html`,
	}
	var o bench.ReportOptions
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&o.Quick, "quick", false, "use smaller workloads and fewer repeats, for five minutes or less in all")
	output := newBenchOutput(cmd, "tacet-report.html")
	list := flags.Bool("list", false, "run nothing, but list the experiments")
	flags.StringVar(&o.Dir, "dir", "", "`directory` for the scratch files, on the disk to measure (default the system's temporary one)")
	flags.Uint64Var(&o.Seed, "seed", 1, "`seed` of the first repeat")

	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		chosen, err := bench.Experiments(names...)
		switch {
		case err != nil:
			return err
		case *list && output.json:
			return failed(printJSON(cmd.OutOrStdout(), map[string][]bench.Experiment{"experiments": chosen}))
		case *list:
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(table, "experiment\tpaper\tshows")
			for _, x := range chosen {
				fmt.Fprintf(table, "%s\t%s\t%s\n", x.Name, x.Paper, x.Description)
			}
			return failed(table.Flush())
		}
		o.Names, o.Progress = names, cmd.ErrOrStderr()
		return output.show(func() (*bench.Result, error) { return bench.Report(cmd.Context(), o) })
	}
	return cmd
}
