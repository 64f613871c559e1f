package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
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

type replayFlags struct {
	bench.Replay
	axes []*axis
	ssd  string
	json bool
	// skipped says why some combinations have no row.
	skipped []string
}

func replayCommand() *cobra.Command {
	var r replayFlags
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
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := r.resolve(cmd.Flags()); err != nil {
				return err
			}
			return failed(r.run(cmd, args[0]))
		},
	}
	r.define(cmd.Flags())
	return cmd
}

func (r *replayFlags) define(flags *pflag.FlagSet) {
	flags.SortFlags = false
	list := func(name, initial, usage string) {
		a := &axis{name: name, initial: initial}
		flags.StringSliceVar(&a.values, name, nil, usage)
		if r.axes = append(r.axes, a); initial != "" {
			flags.Lookup(name).DefValue = initial
		}
	}
	list("pool-pages", "", "`pages` in the pool, instead of --pool")
	options := new(engine.Options).Flags()
	inReplay := map[string]string{
		"policy": "; also opt, and all", "ssd-policy": "; also opt, and all", "ssd-mode": "; also all",
	}
	// Each comes after those that decide whether it applies.
	for _, name := range []string{
		"pool", "policy", "ace", "ace-timing", "prefetch", "ssd-size", "ssd-mode", "ssd-writes", "ssd-flush", "ssd-policy", "ssd-daily-writes",
	} {
		f := options.Lookup(name)
		list(name, f.DefValue, f.Usage+inReplay[name])
	}
	size := flags.Lookup("ssd-size")
	size.DefValue, size.Usage = "off", "`size` of the SSD tier; without it, or if off, there is no tier"
	flags.StringVar(&r.ssd, "ssd", "", "turn the tier on; a real one is a scratch file beside this `file`, which is left alone")
	flags.StringVar(&r.Disk, "emulate-disk", "", options.Lookup("emulate-disk").Usage+" (default striped, or none with --real)")
	flags.StringVar(&r.SSD, "emulate-ssd", "", options.Lookup("emulate-ssd").Usage+" (default fusionio, or none with --real)")
	flags.Float64Var(&r.Asymmetry.Ratio, "asymmetry", 0, "make a write of the virtual disk cost `R` reads; the default disk is then FD-Buffer's SSD")
	flags.DurationVar(&r.ReadLatency, "read-latency", 0, "`time` that the virtual disk takes over a read; the default disk is as for --asymmetry")
	flags.IntVar(&r.Concurrency, "concurrency", 0, "`requests` that the virtual disk serves at once; the default disk is as for --asymmetry")
	flags.StringVar(&r.Asymmetry.Model, "device-model", "", "`model` by which R changes with each epoch: rm1 grows, rm2 alternates")
	flags.Float64Var(&r.Asymmetry.Factor, "factor", 0, "`factor` of R in every second epoch of rm2 (default 0.95)")
	flags.IntVar(&r.Epoch, "epoch", 0, "`accesses` in an epoch, after each of which JSON gives FD-Buffer's split (default 5000 with a model)")
	flags.IntVar(&r.StopAfter, "stop-after", 0, "end after so many `accesses`, without the last flush")
	flags.BoolVar(&r.Real, "real", false, "run on scratch files, with direct I/O, by the wall clock")
	flags.StringVar(&r.Dir, "dir", "", "`directory` for the scratch files (default the system's temporary one)")
	flags.IntVar(&r.Repeat, "repeat", 1, "`rounds` on real files, in each of which every row runs once")
	flags.BoolVar(&r.WhatIf, "what-if", false, "estimate the misses of smaller and larger pools")
	flags.BoolVar(&r.json, "json", false, "print the result as one JSON object")
}

// resolve turns the lists into configurations.
func (r *replayFlags) resolve(flags *pflag.FlagSet) error {
	if err := refuseZero(flags, "asymmetry", "factor", "epoch", "repeat", "read-latency", "concurrency", "stop-after"); err != nil {
		return err
	}
	if flags.Changed("pool") && flags.Changed("pool-pages") {
		return errors.New("--pool and --pool-pages both set the size of the pool; give one")
	}
	if r.ssd != "" {
		r.SSDDir = filepath.Dir(r.ssd)
	}
	var given []*axis
	for _, a := range r.axes {
		switch {
		case flags.Changed(a.name) && (len(a.values) == 0 || slices.Contains(a.values, "")):
			return fmt.Errorf("%s: a value is empty", a.name)
		case flags.Changed(a.name) && strings.HasPrefix(a.name, "ssd-") && r.ssd == "" && !flags.Changed("ssd-size"):
			return fmt.Errorf("%s needs ssd-size, the size of the tier", a.name)
		case flags.Changed(a.name):
		case a.name == "policy", a.name == "pool" && !flags.Changed("pool-pages"), a.name == "ssd-size" && r.ssd != "":
			a.values = []string{a.initial}
		default:
			continue
		}
		given = append(given, a)
	}
	var err error
	if r.Configs, r.skipped, err = combine(given); err != nil {
		return err
	}
	return r.Validate()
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

func (r *replayFlags) run(cmd *cobra.Command, path string) error {
	t, err := loadTrace(cmd, path)
	if err != nil {
		return err
	}
	if t.Warning != "" {
		cmd.PrintErrln("tacet: warning:", t.Warning)
	}
	for _, reason := range r.skipped {
		cmd.PrintErrln("tacet: skipped:", reason)
	}
	r.Progress = func(phase string) { cmd.PrintErrln(phase) }
	report, err := r.Run(cmd.Context(), t)
	if err != nil {
		return err
	}
	if r.json {
		out := json.NewEncoder(cmd.OutOrStdout())
		out.SetIndent("", "  ")
		return out.Encode(report)
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), report)
	return err
}

// loadTrace returns at a signal, even while a pipe or a terminal keeps it waiting.
func loadTrace(cmd *cobra.Command, path string) (*bench.Trace, error) {
	var t *bench.Trace
	read := func() (err error) {
		if path == "-" {
			t, err = bench.ReadTrace(cmd.InOrStdin(), "standard input")
			return err
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		t, err = bench.ReadTrace(file, path)
		return err
	}
	done := make(chan error, 1)
	go func() { done <- read() }()
	select {
	case err := <-done:
		return t, err
	case <-cmd.Context().Done():
		return nil, context.Cause(cmd.Context())
	}
}
