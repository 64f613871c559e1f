package main

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/bench"
)

func genCommand() *cobra.Command {
	var (
		presets        = bench.TracePresets()
		spec           = presets[0].Spec
		skew           = spec.Reads
		preset, output string
		names          []string
	)
	for _, p := range presets {
		names = append(names, p.Name)
	}
	cmd := &cobra.Command{
		Use:   "gen",
		Short: "Write a synthetic trace: a hot set or Zipf's law, for reads and for writes",
		Example: `  tacet trace gen --preset write-heavy
  tacet trace gen --operations 1000000 --pages 100000 --read-skew zipf:0.4 --write-skew zipf:1.2 -o zipf.trace.gz
  tacet trace gen --skew uniform --sequential-percent 50 --write-percent 0`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&output, "output", "o", "-", "new `file` to write, compressed if it ends in .gz")
	flags.StringVar(&preset, "preset", names[0], "`workload` of the ACE paper that the other flags change: "+strings.Join(names, ", "))
	flags.IntVar(&spec.Operations, "operations", spec.Operations, "`number` of reads and writes")
	flags.Uint64Var(&spec.Pages, "pages", spec.Pages, "`number` of pages on the disk")
	flags.Float64Var(&spec.WritePercent, "write-percent", spec.WritePercent, "`percentage` of the operations that write")
	addValue(flags, &skew, "skew", "`distribution` of the pages: uniform, X/Y for X% of the operations on Y% of the pages, or zipf:EXPONENT")
	addValue(flags, &spec.Reads, "read-skew", "`distribution` for reads alone")
	addValue(flags, &spec.Writes, "write-skew", "`distribution` for writes alone")
	flags.BoolVar(&spec.Scattered, "scattered", false, "spread the hot pages over the disk, instead of keeping them together")
	flags.BoolVar(&spec.Separate, "separate", false, "give writes other hot pages than reads")
	flags.Float64Var(&spec.SequentialPercent, "sequential-percent", 0, "`percentage` of the operations that belong to runs of consecutive pages")
	flags.IntVar(&spec.RunLength, "run-length", spec.RunLength, "`pages` in each run")
	flags.StringVar(&spec.Model, "write-model", "", "`model` by which the share of writes changes with each epoch: wm1 grows, wm2 alternates")
	flags.IntVar(&spec.Epoch, "epoch", spec.Epoch, "`operations` in an epoch")
	flags.Float64Var(&spec.Factor, "factor", spec.Factor, "`factor` of the share of writes in every second epoch of wm2; the paper's changes little")
	flags.Uint64Var(&spec.Seed, "seed", spec.Seed, "`seed` of the random numbers")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		i := slices.Index(names, preset)
		if i < 0 {
			return fmt.Errorf("preset: %q is not available; choose from %s", preset, strings.Join(names, ", "))
		}
		// The preset yields to --skew, and both to the other flags, in whatever order they came.
		given := map[pflag.Value]string{}
		flags.Visit(func(f *pflag.Flag) { given[f.Value] = f.Value.String() })
		if spec = presets[i].Spec; flags.Changed("skew") {
			spec.Reads, spec.Writes = skew, skew
		}
		for value, text := range given {
			err = errors.Join(err, value.Set(text))
		}
		switch err = errors.Join(err, spec.Validate()); {
		case err != nil:
			return err
		case flags.Changed("run-length") && spec.SequentialPercent == 0:
			return errors.New("run-length needs sequential-percent")
		case flags.Changed("epoch") && spec.Model == "":
			return errors.New("epoch needs write-model")
		case flags.Changed("factor") && spec.Model != "wm2":
			return errors.New("factor needs the write model wm2")
		case output == "-":
			return failed(spec.Write(cmd.Context(), cmd.OutOrStdout()))
		}
		return failed(writeTrace(cmd.Context(), spec, output))
	}
	return cmd
}

// writeTrace leaves a whole trace or none, and never replaces a file.
func writeTrace(ctx context.Context, spec bench.TraceSpec, path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if strings.HasSuffix(path, ".gz") {
		zip := gzip.NewWriter(file)
		err = errors.Join(spec.Write(ctx, zip), zip.Close())
	} else {
		err = spec.Write(ctx, file)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
