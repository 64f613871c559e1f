package tpch

import (
	"fmt"
	"math"

	"github.com/tacetdb/tacet/bench/internal/tpchgen"
)

// The scales at which every part has four different suppliers, and keys fit their columns.
const (
	minScale = 0.01
	maxScale = 10_000
)

// Workload describes one database. Load, Run and Check must be given the same. It holds
// no state, so its methods may run concurrently.
type Workload struct {
	// Scale is the scale factor, from 0.01 to 10,000 in steps of 0.01. At 1 there are about six million lines.
	Scale float64
	// Seed decides the population and the queries' parameters.
	Seed uint64
}

// Validate reports a field that is out of range.
func (w Workload) Validate() error {
	if !(w.Scale >= minScale && w.Scale <= maxScale) || math.Abs(w.Scale*100-math.Round(w.Scale*100)) > 1e-6 {
		return fmt.Errorf("the scale must be a multiple of %v up to %v, not %v", minScale, maxScale, w.Scale)
	}
	return nil
}

func (w Workload) generator() tpchgen.Workload { return tpchgen.Workload(w) }
