package tpcc

import (
	"fmt"
	"math"
)

// Cardinalities (clause 4.2.2).
const (
	districts     = 10
	fullItems     = 100_000
	fullCustomers = 3000
	maxShrink     = 100
)

// Workload describes one database. Load, Run and Check must be given the same. It holds
// no state, so its methods may run concurrently.
type Workload struct {
	// Warehouses is the size of the data, from 1 to 32,767. Each takes about 80 MiB.
	Warehouses int
	// Shrink divides the items, and the customers and orders of a district, by up to 100,
	// for tests. Zero or one is the size that the specification asks for.
	Shrink int
	// Seed decides the population, apart from its dates, and each client's input.
	Seed uint64
	// Dialect is that of the engine, by default MySQL's.
	Dialect Dialect
}

// Validate reports a field that is out of range.
func (w Workload) Validate() error {
	if w.Warehouses < 1 || w.Warehouses > math.MaxInt16 {
		return fmt.Errorf("warehouses must be between 1 and %d, not %d", math.MaxInt16, w.Warehouses)
	}
	if w.Shrink < 0 || w.Shrink > maxShrink {
		return fmt.Errorf("shrink must be between 1 and %d, not %d", maxShrink, w.Shrink)
	}
	if w.Dialect != MySQL && w.Dialect != SQLite {
		return fmt.Errorf("there is no dialect %d", w.Dialect)
	}
	return nil
}

func (w Workload) items() int { return fullItems / max(w.Shrink, 1) }

// customers is the number in a district, and that of its orders after the load.
func (w Workload) customers() int { return fullCustomers / max(w.Shrink, 1) }

// lastNames is the number of distinct last names in a district.
func (w Workload) lastNames() int { return w.customers() / 3 }

// delivered is the number of a district's orders that are loaded as delivered.
func (w Workload) delivered() int { return w.customers() * 7 / 10 }
