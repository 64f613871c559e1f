package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/bench"
)

func erpCommand() *cobra.Command {
	var workload bench.ERP
	cmd := &cobra.Command{
		Use:   "erp",
		Short: "Load the TAC paper's star schema and run it as baseline, ace, tac and ace+tac",
		Example: `  tacet bench erp
  tacet bench erp --streams 8 --configs baseline,tac --emulate-disk hdd
  tacet bench erp --scale 0.1 --ssd-size 40%`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.Float64Var(&workload.Data.Scale, "scale", 0.02, "`share` of the paper's 16 million facts")
	flags.IntVar(&workload.Streams, "streams", 4, "`number` of concurrent streams of the 12 queries")
	flags.Uint64Var(&workload.Data.Seed, "seed", 1, "`seed` of the data, and of the queries' parameters and order")
	c := newComparison(cmd)
	c.Pool, c.SSD = bench.Budget{Percent: 4}, bench.Budget{Percent: 24}
	flags.Lookup("pool").DefValue, flags.Lookup("ssd-size").DefValue = c.Pool.String(), c.SSD.String()

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmp.Or(workload.Validate(), c.Validate()); err != nil {
			return err
		}
		return failed(c.run(cmd, &workload))
	}
	return cmd
}
