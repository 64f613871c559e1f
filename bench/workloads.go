// Package bench is what the commands bench, trace and explore run.
package bench

import "github.com/tacetdb/tacet/bench/internal/measure"

// The parts of a comparison.
type (
	TPCC       = measure.TPCC
	TPCH       = measure.TPCH
	ERP        = measure.ERP
	Comparison = measure.Comparison
	Remote     = measure.Remote
	Budget     = measure.Budget
	Workload   = measure.Workload
	Report     = measure.Report
)

// Its functions.
var (
	Configs       = measure.Configs
	Compare       = measure.Compare
	CheckPagePath = measure.CheckPagePath
)
