package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/bench"
	"github.com/tacetdb/tacet/engine"
)

func traceCommand() *cobra.Command {
	return group(&cobra.Command{
		Use:     "trace",
		Short:   "Generate traces of page accesses, and replay them under any policy",
		Example: "  tacet trace gen --preset write-heavy | tacet trace replay - --pool-pages 150 --policy all",
	}, genCommand(), replayCommand())
}

func replayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay FILE",
		Short: "Run a trace through the bufferpool and the SSD tier, on a virtual clock or on real files",
		Long: `Run a trace through the bufferpool and the SSD tier, on a virtual clock or on real files.

FILE is a trace as text or in ARC's format, gzipped or not, or - for standard input.
The options of the pool and the tier take lists, and every combination that exists gets a row.`,
		Example: `  tacet trace replay oltp.lis.gz --pool-pages 1000,5000 --policy lru,arc,opt
  tacet trace replay shop.trace --pool 8MiB --ssd-size off,64MiB
  tacet trace replay shop.trace --pool 8MiB --ssd-size 64MiB --ssd-mode all --ssd-policy all
  tacet trace replay shop.trace --pool 8MiB --policy lru,fd-buffer,fd-buffer:split=25 --asymmetry 32
  tacet trace replay shop.trace --pool 8MiB --ace off,auto --real --dir /data --repeat 5`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("replay takes one argument: the trace's file, or - for standard input")
			}
			return nil
		},
	}
	var o bench.ReplayOptions
	flags := cmd.Flags()
	addReplayFlags(flags, &o)
	asJSON := flags.Bool("json", false, "print the result as one JSON object")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		o.File, o.Lists, o.Progress = args[0], map[string][]string{}, cmd.ErrOrStderr()
		if o.File == "-" {
			o.File, o.Input = "standard input", cmd.InOrStdin()
		}
		for _, name := range bench.ReplayListNames() {
			if f := flags.Lookup(name); f.Changed {
				o.Lists[name] = f.Value.(pflag.SliceValue).GetSlice()
			}
		}
		err := cmp.Or(refuseZero(flags, "asymmetry", "factor", "epoch", "repeat", "read-latency", "concurrency", "stop-after"), o.Validate())
		if err != nil {
			return err
		}
		result, err := bench.ReplayTrace(cmd.Context(), o)
		if err != nil {
			return failed(err)
		}
		return failed(printResult(cmd, result, *asJSON))
	}
	return cmd
}

func addReplayFlags(flags *pflag.FlagSet, o *bench.ReplayOptions) {
	flags.SortFlags = false
	options := new(engine.Options).Flags()
	options.String("pool-pages", "", "`pages` in the pool, instead of --pool")
	size := options.Lookup("ssd-size")
	size.DefValue, size.Usage = "off", "`size` of the SSD tier; without it, or if off, there is no tier"
	inReplay := map[string]string{"policy": "; also opt, and all", "ssd-policy": "; also opt, and all", "ssd-mode": "; also all"}
	for _, name := range bench.ReplayListNames() {
		f := options.Lookup(name)
		if flags.StringSlice(name, nil, f.Usage+inReplay[name]); f.DefValue != "" {
			flags.Lookup(name).DefValue = f.DefValue
		}
	}
	flags.StringVar(&o.SSD, "ssd", "", "turn the tier on; a real one is a scratch file beside this `file`, which is left alone")
	flags.StringVar(&o.EmulateDisk, "emulate-disk", "", options.Lookup("emulate-disk").Usage+" (default striped, or none with --real)")
	flags.StringVar(&o.EmulateSSD, "emulate-ssd", "", options.Lookup("emulate-ssd").Usage+" (default fusionio, or none with --real)")
	flags.Float64Var(&o.Asymmetry, "asymmetry", 0, "make a write of the virtual disk cost `R` reads; the default disk is then FD-Buffer's SSD")
	flags.DurationVar(&o.ReadLatency, "read-latency", 0, "`time` that the virtual disk takes over a read; the default disk is as for --asymmetry")
	flags.IntVar(&o.Concurrency, "concurrency", 0, "`requests` that the virtual disk serves at once; the default disk is as for --asymmetry")
	flags.StringVar(&o.DeviceModel, "device-model", "", "`model` by which R changes with each epoch: rm1 grows, rm2 alternates")
	flags.Float64Var(&o.Factor, "factor", 0, "`factor` of R in every second epoch of rm2 (default 0.95)")
	flags.IntVar(&o.Epoch, "epoch", 0, "`accesses` in an epoch, after each of which JSON gives FD-Buffer's split (default 5000 with a model)")
	flags.IntVar(&o.StopAfter, "stop-after", 0, "end after so many `accesses`, without the last flush")
	flags.BoolVar(&o.Real, "real", false, "run on scratch files, with direct I/O, by the wall clock")
	flags.StringVar(&o.Dir, "dir", "", "`directory` for the scratch files (default the system's temporary one)")
	flags.IntVar(&o.Repeat, "repeat", 1, "`rounds` on real files, in each of which every row runs once")
	flags.BoolVar(&o.WhatIf, "what-if", false, "estimate the misses of smaller and larger pools")
}

// refuseZero is for the flags whose fields would take zero for their default.
func refuseZero(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if f := flags.Lookup(name); f.Changed && strings.TrimSuffix(f.Value.String(), "s") == "0" {
			return fmt.Errorf("%s: the value cannot be zero", name)
		}
	}
	return nil
}
