package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"runtime/pprof"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacetdb/tacet/bench"
	"github.com/tacetdb/tacet/engine"
)

func benchCommand() *cobra.Command {
	return group(&cobra.Command{
		Use:     "bench",
		Short:   "Compare Tacet with and without ACE and the SSD tier",
		Example: "  tacet bench tpcc",
	}, tpccCommand(), tpchCommand(), erpCommand(), reportCommand(), compareCommand())
}

// warmUpPerWarehouse is enough transactions to fill a tier of the default size, and then for TAC to settle.
const warmUpPerWarehouse = 1000

func tpccCommand() *cobra.Command {
	var (
		workload bench.TPCC
		journal  string
	)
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
	flags := cmd.Flags()
	flags.IntVar(&workload.Data.Warehouses, "warehouses", 4, "`number` of warehouses, of about 80 MiB each")
	flags.IntVar(&workload.Clients, "clients", 16, "`number` of concurrent clients")
	flags.IntVar(&workload.WarmUpTransactions, "warmup", 0,
		fmt.Sprintf("`number` of transactions before each measurement (default %d for each warehouse)", warmUpPerWarehouse))
	flags.Uint64Var(&workload.Data.Seed, "seed", 1, "`seed` of the data and of the clients' input")
	flags.IntVar(&workload.Data.Shrink, "shrink", 1, "`divisor` of the items, customers and orders, up to 100, for tests")
	flags.StringVar(&journal, "journal", "", "append a line of JSON to this `file` for each acknowledged transaction")
	c := newComparison(cmd)
	flags.DurationVar(&c.Duration, "duration", 20*time.Second, "`time` measured in each configuration")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmp.Or(workload.Validate(), c.Validate()); err != nil {
			return err
		}
		if c.Duration == 0 {
			return errors.New("the duration must be positive")
		}
		if !flags.Changed("warmup") {
			workload.WarmUpTransactions = warmUpPerWarehouse * workload.Data.Warehouses
		}
		if journal == "" {
			return failed(c.run(cmd, &workload))
		}
		if len(c.Configs) > 1 && c.dsn == "" || c.Rounds > 1 {
			return errors.New("a journal describes one database, so --journal needs --configs with one name, and no --repeat")
		}
		file, err := os.OpenFile(journal, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
		if err != nil {
			return failed(err)
		}
		workload.Journal = file
		return failed(errors.Join(c.run(cmd, &workload), file.Close()))
	}
	return cmd
}

func tpchCommand() *cobra.Command {
	var (
		workload bench.TPCH
		export   string
	)
	cmd := &cobra.Command{
		Use:   "tpch",
		Short: "Load a TPC-H-like database and run it as baseline, ace, tac and ace+tac",
		Example: `  tacet bench tpch
  tacet bench tpch --scale 1 --pool 64MiB --emulate-disk none --configs ace --streams 1
  tacet bench tpch --scale 0.1 --dsn 'root@tcp(127.0.0.1:3306)/'
  tacet bench tpch --scale 0.1 --export ./tpch`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.Float64Var(&workload.Data.Scale, "scale", 0.05, "scale `factor`, in steps of 0.01; 1 is about 1 GiB")
	flags.IntVar(&workload.Streams, "streams", 2, "`number` of concurrent streams of the 22 queries")
	flags.BoolVar(&workload.Refresh, "refresh", true, "run a pair of refresh functions for each stream, beside them")
	flags.Uint64Var(&workload.Data.Seed, "seed", 1, "`seed` of the data and of the queries' parameters")
	flags.StringVar(&export, "export", "", "run nothing, but write the schema, data and queries to this `directory`")
	c := newComparison(cmd)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmp.Or(workload.Validate(), c.Validate()); err != nil {
			return err
		}
		if export != "" {
			return failed(workload.Data.Export(cmd.Context(), export))
		}
		return failed(c.run(cmd, &workload))
	}
	return cmd
}

// comparison holds the flags that do not depend on the workload.
type comparison struct {
	bench.Comparison
	dsn string
	// local holds the flags that set up the engine, which mean nothing to a server.
	local      *pflag.FlagSet
	json       bool
	cpuProfile string
	page       *pageFile
}

func newComparison(cmd *cobra.Command) *comparison {
	c := &comparison{Comparison: bench.Comparison{
		Engine: engine.Options{EmulateDisk: "striped", EmulateSSD: "fusionio"},
		Pool:   bench.Budget{Percent: 2.5}, SSD: bench.Budget{Percent: 25},
	}}
	flags, local := cmd.Flags(), pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.StringVar(&c.dsn, "dsn", "", "run on this MySQL-compatible `server` instead: user:password@tcp(host:port)/[database];\n"+
		"the password may come from MYSQL_PWD")
	flags.IntVar(&c.Rounds, "repeat", 1, "`number` of rounds, for the spread of each figure")
	c.page = newPageFile(cmd)
	flags.BoolVar(&c.json, "json", false, "print the result as one JSON object, and write a page only if --out asks")
	flags.StringVar(&c.cpuProfile, "cpuprofile", "", "write a CPU profile of the whole command to this `file`")
	local.StringSliceVar(&c.Configs, "configs", bench.Configs(), "`names` of the configurations to run")
	local.StringVar(&c.Dir, "dir", "", "`directory` for the scratch files (default the system's temporary one)")
	addValue(local, &c.Pool, "pool", "`size` of the DRAM bufferpool, or a percentage of the loaded data")
	addValue(local, &c.SSD, "ssd-size", "`size` of the SSD tier, or a percentage of the loaded data")
	local.BoolVar(&c.LogOnDisk, "log-on-disk", false, "put the log on the emulated disk instead of the real device")
	addEngineFlags(local, &c.Engine)
	c.local, flags.SortFlags = local, false
	flags.AddFlagSet(local)
	return c
}

// A target is what a workload runs on.
type target interface {
	Validate() error
	Run(context.Context, bench.Workload) (*bench.Report, error)
}

func (c *comparison) target() target {
	if c.dsn == "" {
		return c.Comparison
	}
	return bench.Remote{DSN: c.dsn, Password: os.Getenv("MYSQL_PWD"), Duration: c.Duration, Rounds: c.Rounds, Progress: c.Progress}
}

func (c *comparison) Validate() (err error) {
	c.local.VisitAll(func(f *pflag.Flag) {
		if f.Changed && c.dsn != "" {
			err = fmt.Errorf("--%s has no effect with --dsn, since a server has its own settings", f.Name)
		}
	})
	if c.Rounds < 1 {
		return fmt.Errorf("--repeat must be at least 1, not %d", c.Rounds)
	}
	return cmp.Or(err, c.target().Validate())
}

func (c *comparison) run(cmd *cobra.Command, w bench.Workload) (err error) {
	if err := c.page.choose(!c.json); err != nil {
		return err
	}
	if c.cpuProfile != "" {
		stop, startErr := startCPUProfile(c.cpuProfile)
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, stop()) }()
	}
	c.Progress = cmd.ErrOrStderr()
	report, err := c.target().Run(cmd.Context(), w)
	if err != nil {
		return err
	}
	report.Command = commandLine(cmd)
	note := cmd.OutOrStdout()
	if c.json {
		note = cmd.ErrOrStderr()
		out := json.NewEncoder(cmd.OutOrStdout())
		out.SetIndent("", "  ")
		err = out.Encode(report)
	} else {
		_, err = fmt.Fprint(cmd.OutOrStdout(), report)
	}
	if err = errors.Join(err, c.page.save(report.SavePage, note)); err == nil && !report.Consistent() {
		return errors.New("the database is inconsistent")
	}
	return err
}

func startCPUProfile(path string) (stop func() error, err error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() error {
		pprof.StopCPUProfile()
		return file.Close()
	}, nil
}
