package main

import (
	"compress/gzip"
	"context"
	"errors"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/bench"
)

func genCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gen",
		Short: "Write a synthetic trace: a hot set or Zipf's law, for reads and for writes",
		Example: `  tacet trace gen --preset write-heavy
  tacet trace gen --operations 1000000 --pages 100000 --read-skew zipf:0.4 --write-skew zipf:1.2 -o zipf.trace.gz
  tacet trace gen --skew uniform --sequential-percent 50 --write-percent 0`,
		Args: cobra.NoArgs,
	}
	names, flags := bench.TracePresetNames(), cmd.Flags()
	o, _ := bench.TracePreset(names[0]) // which exists
	flags.SortFlags = false
	out := flags.StringP("out", "o", "-", "new `file` to write, compressed if it ends in .gz")
	preset := flags.String("preset", names[0], "`workload` of the ACE paper that the other flags change: "+strings.Join(names, ", "))
	flags.IntVar(&o.Operations, "operations", o.Operations, "`number` of reads and writes")
	flags.Uint64Var(&o.Pages, "pages", o.Pages, "`number` of pages on the disk")
	flags.Float64Var(&o.WritePercent, "write-percent", o.WritePercent, "`percentage` of the operations that write")
	skew := flags.String("skew", o.ReadSkew, "`distribution` of the pages: uniform, X/Y for X% of the operations on Y% of the pages, or zipf:EXPONENT")
	flags.StringVar(&o.ReadSkew, "read-skew", "", "`distribution` for reads alone (default that of --skew)")
	flags.StringVar(&o.WriteSkew, "write-skew", "", "`distribution` for writes alone (default that of --skew)")
	flags.BoolVar(&o.Scattered, "scattered", false, "spread the hot pages over the disk, instead of keeping them together")
	flags.BoolVar(&o.Separate, "separate", false, "give writes other hot pages than reads")
	flags.Float64Var(&o.SequentialPercent, "sequential-percent", 0, "`percentage` of the operations that belong to runs of consecutive pages")
	flags.IntVar(&o.RunLength, "run-length", o.RunLength, "`pages` in each run")
	flags.StringVar(&o.WriteModel, "write-model", "", "`model` by which the share of writes changes with each epoch: wm1 grows, wm2 alternates")
	flags.IntVar(&o.Epoch, "epoch", o.Epoch, "`operations` in an epoch")
	flags.Float64Var(&o.Factor, "factor", o.Factor, "`factor` of the share of writes in every second epoch of wm2; the paper's changes little")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "`seed` of the random numbers")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		// The preset yields to --skew, and both to the other flags, in whatever order they came.
		given := map[pflag.Value]string{}
		flags.Visit(func(f *pflag.Flag) { given[f.Value] = f.Value.String() })
		if o, err = bench.TracePreset(*preset); err != nil {
			return err
		}
		if flags.Changed("skew") {
			o.ReadSkew, o.WriteSkew = *skew, *skew
		}
		for value, text := range given {
			err = errors.Join(err, value.Set(text))
		}
		switch err = errors.Join(err, o.Validate()); {
		case err != nil:
			return err
		case flags.Changed("run-length") && o.SequentialPercent == 0:
			return errors.New("run-length needs sequential-percent")
		case flags.Changed("epoch") && o.WriteModel == "":
			return errors.New("epoch needs write-model")
		case flags.Changed("factor") && o.WriteModel != "wm2":
			return errors.New("factor needs the write model wm2")
		case *out == "-":
			return failed(bench.GenerateTrace(cmd.Context(), cmd.OutOrStdout(), o))
		}
		return failed(writeTrace(cmd.Context(), o, *out))
	}
	return cmd
}

// writeTrace leaves a whole trace or none, and never replaces a file.
func writeTrace(ctx context.Context, o bench.TraceOptions, path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if strings.HasSuffix(path, ".gz") {
		zip := gzip.NewWriter(file)
		err = errors.Join(bench.GenerateTrace(ctx, zip, o), zip.Close())
	} else {
		err = bench.GenerateTrace(ctx, file, o)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
