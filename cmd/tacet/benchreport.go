package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/bench/papers"
)

func reportCommand() *cobra.Command {
	var (
		plan         papers.Plan
		out          string
		list, asJSON bool
	)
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
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&plan.Quick, "quick", false, "use smaller workloads and fewer repeats, for five minutes or less in all")
	flags.StringVarP(&out, "out", "o", "tacet-report.html", "`file` for the page; JSON and CSV go beside it")
	flags.BoolVar(&list, "list", false, "run nothing, but list the experiments")
	flags.BoolVar(&asJSON, "json", false, "print the result as one JSON object")
	flags.StringVar(&plan.Dir, "dir", "", "`directory` for the scratch files, on the disk to measure (default the system's temporary one)")
	flags.Uint64Var(&plan.Seed, "seed", 1, "`seed` of the first repeat")

	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		chosen, err := papers.Select(names)
		if err != nil {
			return err
		}
		stdout := cmd.OutOrStdout()
		switch {
		case list && asJSON:
			return failed(json.NewEncoder(stdout).Encode(map[string][]papers.Experiment{"experiments": chosen}))
		case list:
			return failed(listExperiments(stdout, chosen))
		}
		if err := papers.CheckPath(out); err != nil {
			return failed(err)
		}
		plan.Names, plan.Progress = names, cmd.ErrOrStderr()
		page, err := plan.Run(cmd.Context())
		if page == nil {
			return failed(err)
		}
		saveErr := page.Save(out)
		if saveErr == nil {
			cmd.PrintErrf("The page is %s, with JSON and CSV beside it.\n", out)
		}
		if asJSON {
			return failed(errors.Join(err, saveErr, json.NewEncoder(stdout).Encode(page)))
		}
		return failed(errors.Join(err, saveErr, listClaims(stdout, page)))
	}
	return cmd
}

func listExperiments(out io.Writer, experiments []papers.Experiment) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "experiment\tpaper\tshows")
	for _, x := range experiments {
		fmt.Fprintf(table, "%s\t%s\t%s\n", x.Name, x.Group(), x.Description)
	}
	return table.Flush()
}

// listClaims gives a claim three lines, since its texts are too long to stand side by side.
func listClaims(out io.Writer, page *papers.Page) error {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	if len(page.Claims) > 0 {
		fmt.Fprintln(table, "paper\treproduced\tclaim")
	}
	for _, c := range page.Claims {
		verdict := "NO"
		if c.Reproduced {
			verdict = "yes"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n\t\t  published  %s\n\t\t  measured   %s\n", c.Source, verdict, c.Statement, c.Published, c.Measured)
	}
	_ = table.Flush() // into memory
	_, err := fmt.Fprintf(out, "%s\n%s\n", &text, page.Summary)
	return err
}
