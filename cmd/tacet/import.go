package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/cmd/tacet/internal/importer"
	"github.com/tacetdb/tacet/engine"
)

func importCommand() *cobra.Command {
	var (
		options engine.Options
		im      importer.Import
	)
	cmd := &cobra.Command{
		Use:   "import DIR TABLE FILE",
		Short: "Load a CSV, TSV or .tbl file into a table, all or nothing",
		Long: `Load a CSV, TSV or .tbl file, gzipped or not, into a table, all or nothing. The FILE - is
standard input. A table that does not exist is created from the data. Most files need
no flag: where one is ambiguous, the error names the flag that settles it.`,
		Example: `  tacet import ./shop item items.csv
  tacet import ./shop sale export.csv.gz --encoding windows-1252 --dates dmy
  cut -f1,3 big.tsv | tacet import ./shop pairs - --no-header --columns id,name`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 3 || slices.Contains(args, "") {
				return errors.New("import takes three arguments: the directory of the database, a table and a file")
			}
			return cmp.Or(im.Validate(), options.Validate())
		},
	}
	addImportFlags(cmd.Flags(), &im.Options)
	addEngineFlags(cmd.Flags(), &options)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		im.TempDir, im.Table, im.Path = args[0], args[1], args[2]
		im.Stdin, im.Log, im.Terminal = cmd.InOrStdin(), cmd.ErrOrStderr(), isTerminal(cmd.ErrOrStderr())
		if _, err := os.Stat(im.Path); err != nil && im.Path != "-" { // before a database is created in vain
			return failed(err)
		}
		e, err := openBudgeted(args[0], options)
		if err != nil {
			return failed(err)
		}
		db, start := e.DB(), time.Now()
		rows, err := im.Run(cmd.Context(), db)
		if err == nil {
			fmt.Fprintf(im.Log, "Rows loaded into %s: %d (%.1fs)\n", im.Table, rows, time.Since(start).Seconds())
		}
		return failed(errors.Join(err, db.Close(), e.Close()))
	}
	return cmd
}

func addImportFlags(flags *pflag.FlagSet, o *importer.Options) {
	flags.StringVar(&o.Encoding, "encoding", "", "`name` of the encoding, such as windows-1252, if it is not UTF-8 or UTF-16")
	flags.StringVar(&o.Delimiter, "delimiter", "", "`character` between fields, or tab")
	flags.BoolVar(&o.NoQuotes, "no-quotes", false, "quotation marks are ordinary characters")
	flags.BoolVar(&o.Escapes, "escapes", false, `backslashes escape, as in \t, \" and \N`)
	flags.BoolVar(&o.Verbatim, "verbatim", false, "keep the outer spaces, line ends and Unicode form of text")
	flags.IntVar(&o.Header, "header", 0, "`line` of the header")
	flags.BoolVar(&o.NoHeader, "no-header", false, "the first line is data")
	flags.StringSliceVar(&o.Columns, "columns", nil, "`names` of the fields in order, with - for one to leave out")
	addValue(flags, &o.SkipLines, "skip-lines", "`lines` to leave out, such as 1-3,7")
	flags.BoolVar(&o.Pad, "pad", false, "take the missing fields of a short line as empty")
	flags.BoolVar(&o.KeepTotals, "keep-totals", false, "load a last row that looks like totals")
	flags.StringVar(&o.Decimal, "decimal", "", "decimal `mark`: point or comma")
	flags.StringVar(&o.Dates, "dates", "", "`style` of dates: dmy, mdy, ymd, or serial for a spreadsheet's day numbers")
	flags.IntVar(&o.FirstYear, "first-year", 0, "earliest `year` that two digits may mean")
	flags.StringArrayVar(&o.Nulls, "null", nil, "`text` that means NULL; may be repeated")
	flags.StringArrayVar(&o.Units, "unit", nil, "`text` to drop from numbers, such as $ or kg; may be repeated")
	flags.StringArrayVar(&o.Text, "text", nil, "`column` of a new table that stays text; may be repeated")
	flags.BoolVar(&o.Round, "round", false, "round values that are more precise than their column")
}
