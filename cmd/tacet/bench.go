package main

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/bench"
	"github.com/tacetdb/tacet/bench/tpch"
)

func benchCommand() *cobra.Command {
	return group(&cobra.Command{
		Use:     "bench",
		Short:   "Compare Tacet with and without ACE and the SSD tier",
		Example: "  tacet bench tpcc",
	}, tpccCommand(), tpchCommand(), erpCommand(), reportCommand(), compareCommand())
}

func tpccCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tpcc",
		Short: "Load a TPC-C-like database and run it as baseline, ace, tac and ace+tac",
		Example: `  tacet bench tpcc
  tacet bench tpcc --emulate-disk none --configs baseline,ace --clients 1
  tacet bench tpcc --warehouses 10 --pool 24MiB --ssd-size 256MiB --duration 1m --json
  tacet bench tpcc --repeat 3 --out tpcc.html
  tacet bench tpcc --dsn 'root@tcp(127.0.0.1:3306)/'`,
		Args: cobra.NoArgs,
	}
	o, flags := bench.DefaultTPCC(), cmd.Flags()
	flags.IntVar(&o.Warehouses, "warehouses", o.Warehouses, "`number` of warehouses, of about 80 MiB each")
	flags.IntVar(&o.Clients, "clients", o.Clients, "`number` of concurrent clients")
	flags.DurationVar(&o.Duration, "duration", o.Duration, "`time` measured in each configuration")
	warmUp := flags.Int("warmup", 0, "`number` of transactions before each measurement (default 1000 for each warehouse)")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "`seed` of the data and of the clients' input")
	flags.IntVar(&o.Shrink, "shrink", o.Shrink, "`divisor` of the items, customers and orders, up to 100, for tests")
	flags.StringVar(&o.Journal, "journal", "", "append a line of JSON to this `file` for each acknowledged transaction")
	c := newComparison(cmd, &o.Comparison)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if flags.Changed("warmup") {
			o.Warmup = warmUp
		}
		return c.run(&o, func() (*bench.Result, error) { return bench.TPCC(cmd.Context(), o) })
	}
	return cmd
}

func tpchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tpch",
		Short: "Load a TPC-H-like database and run it as baseline, ace, tac and ace+tac",
		Example: `  tacet bench tpch
  tacet bench tpch --scale 1 --pool 64MiB --emulate-disk none --configs ace --streams 1
  tacet bench tpch --scale 0.1 --dsn 'root@tcp(127.0.0.1:3306)/'
  tacet bench tpch --scale 0.1 --export ./tpch`,
		Args: cobra.NoArgs,
	}
	o, flags := bench.DefaultTPCH(), cmd.Flags()
	flags.Float64Var(&o.Scale, "scale", o.Scale, "scale `factor`, in steps of 0.01; 1 is about 1 GiB")
	flags.IntVar(&o.Streams, "streams", o.Streams, "`number` of concurrent streams of the 22 queries")
	flags.BoolVar(&o.Refresh, "refresh", o.Refresh, "run a pair of refresh functions for each stream, beside them")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "`seed` of the data and of the queries' parameters")
	export := flags.String("export", "", "run nothing, but write the schema, data and queries to this `directory`")
	c := newComparison(cmd, &o.Comparison)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !flags.Changed("export") {
			return c.run(&o, func() (*bench.Result, error) { return bench.TPCH(cmd.Context(), o) })
		}
		w := tpch.Workload{Scale: o.Scale, Seed: o.Seed}
		if err := errors.Join(w.Validate(), refuseBeside("export", flags, "export", "scale", "seed")); err != nil {
			return err
		}
		return failed(w.Export(cmd.Context(), *export))
	}
	return cmd
}

func erpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "erp",
		Short: "Load the TAC paper's star schema and run it as baseline, ace, tac and ace+tac",
		Example: `  tacet bench erp
  tacet bench erp --streams 8 --configs baseline,tac --emulate-disk hdd
  tacet bench erp --scale 0.1 --ssd-size 40%`,
		Args: cobra.NoArgs,
	}
	o, flags := bench.DefaultERP(), cmd.Flags()
	flags.Float64Var(&o.Scale, "scale", o.Scale, "`share` of the paper's 16 million facts")
	flags.IntVar(&o.Streams, "streams", o.Streams, "`number` of concurrent streams of the 12 queries")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "`seed` of the data, and of the queries' parameters and order")
	c := newComparison(cmd, &o.Comparison)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return c.run(&o, func() (*bench.Result, error) { return bench.ERP(cmd.Context(), o) })
	}
	return cmd
}

// comparison holds the flags that do not depend on the workload.
type comparison struct {
	*bench.Comparison
	*benchOutput
	// local holds the flags that set up the engine, which mean nothing to a server.
	local      *pflag.FlagSet
	cpuProfile string
}

func newComparison(cmd *cobra.Command, o *bench.Comparison) *comparison {
	flags, local := cmd.Flags(), pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.StringVar(&o.DSN, "dsn", "", "run on this MySQL-compatible `server` instead: user:password@tcp(host:port)/[database];\n"+
		"the password may come from MYSQL_PWD")
	flags.IntVar(&o.Repeat, "repeat", o.Repeat, "`number` of rounds, for the spread of each figure")
	c := &comparison{Comparison: o, benchOutput: newBenchOutput(cmd, ""), local: local}
	flags.StringVar(&c.cpuProfile, "cpuprofile", "", "write a CPU profile of the whole run to this `file`")
	local.StringSliceVar(&o.Configs, "configs", o.Configs, "`names` of the configurations to run")
	local.StringVar(&o.Dir, "dir", "", "`directory` for the scratch files (default the system's temporary one)")
	addValue(local, &o.Pool, "pool", "`size` of the DRAM bufferpool, or a percentage of the loaded data")
	addValue(local, &o.SSDSize, "ssd-size", "`size` of the SSD tier, or a percentage of the loaded data")
	local.BoolVar(&o.WALOnDisk, "wal-on-disk", false, "put the log on the emulated disk instead of the real device")
	addEngineFlags(local, &o.Engine)
	flags.SortFlags = false
	flags.AddFlagSet(local)
	return c
}

// run completes the options, which work reads, and checks them.
func (c *comparison) run(options interface{ Validate() error }, work func() (*bench.Result, error)) error {
	c.Password, c.Command, c.Progress = os.Getenv("MYSQL_PWD"), commandLine(c.cmd), c.cmd.ErrOrStderr()
	if c.Repeat < 1 {
		return fmt.Errorf("--repeat must be at least 1, not %d", c.Repeat)
	}
	if err := refuseBeside("dsn", c.local); c.DSN != "" && err != nil {
		return fmt.Errorf("%w, since a server has its own settings", err)
	}
	if err := options.Validate(); err != nil {
		return err
	}
	return c.show(func() (_ *bench.Result, err error) {
		if c.cpuProfile != "" {
			stop, startErr := startCPUProfile(c.cpuProfile)
			if startErr != nil {
				return nil, startErr
			}
			defer func() { err = errors.Join(err, stop()) }()
		}
		return work()
	})
}

// refuseBeside names one of flags that was given, and that the flag name leaves without effect.
func refuseBeside(name string, flags *pflag.FlagSet, except ...string) (err error) {
	flags.VisitAll(func(f *pflag.Flag) {
		if f.Changed && !slices.Contains(except, f.Name) {
			err = fmt.Errorf("--%s has no effect with --%s", f.Name, name)
		}
	})
	return err
}

func compareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare A B",
		Short: "Compare two saved runs or reports: each a page, its JSON, or the output of --json",
		Example: `  tacet bench tpcc --out before.html
  tacet bench tpcc --out after.html --policy arc
  tacet bench compare before.html after.html --out change.html`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("give two arguments: the saved runs to compare")
			}
			return nil
		},
	}
	output := newBenchOutput(cmd, "")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return output.show(func() (*bench.Result, error) {
			return bench.Compare(bench.CompareOptions{A: args[0], B: args[1], Command: commandLine(cmd)})
		})
	}
	return cmd
}
