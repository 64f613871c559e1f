package bench

import (
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"github.com/tacetdb/tacet/bench/internal/erp"
	"github.com/tacetdb/tacet/bench/internal/measure"
	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/bench/tpch"
)

// TPCCOptions are those of "tacet bench tpcc". Start from DefaultTPCC.
type TPCCOptions struct {
	Comparison
	// Warehouses, Shrink and Seed are those of a tpcc.Workload.
	Warehouses, Shrink int
	Seed               uint64
	// Clients is the number of connections, up to 10,000.
	Clients int
	// Warmup is the number of transactions before each measurement. Nil means 1,000 for each warehouse.
	Warmup *int
	// Duration is the length of each measured window.
	Duration time.Duration
	// Journal names a file to which a line of JSON is appended for each acknowledged
	// transaction. It needs a single configuration and round.
	Journal string
}

// DefaultTPCC returns the command's defaults.
func DefaultTPCC() TPCCOptions {
	return TPCCOptions{Comparison: defaultComparison(2.5, 25), Warehouses: 4, Shrink: 1, Seed: 1, Clients: 16, Duration: 20 * time.Second}
}

// warmUpPerWarehouse is enough transactions to fill a tier of the default size, and then for TAC to settle.
const warmUpPerWarehouse = 1000

func (o TPCCOptions) workload() *measure.TPCC {
	return &measure.TPCC{
		Data: tpcc.Workload{Warehouses: o.Warehouses, Shrink: o.Shrink, Seed: o.Seed}, Clients: o.Clients,
		WarmUpTransactions: *cmp.Or(o.Warmup, new(warmUpPerWarehouse*o.Warehouses)),
	}
}

// Validate reports an option that is out of range or contradicts another.
func (o TPCCOptions) Validate() error {
	switch {
	case o.Duration == 0:
		return errors.New("the duration must be positive")
	case o.Journal != "" && (len(o.Configs) > 1 && o.DSN == "" || o.Repeat > 1):
		return errors.New("a journal describes one database, so it needs configs with one name, and no repeat")
	}
	return cmp.Or(o.workload().Validate(), o.validate(o.Duration))
}

// TPCC loads a TPC-C-like database once, and measures and checks a copy of it in each configuration.
// If all of them ran, it returns a Result even with an error, such as ErrInconsistent.
func TPCC(ctx context.Context, o TPCCOptions) (_ *Result, err error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	w := o.workload()
	if o.Journal != "" {
		file, openErr := os.OpenFile(o.Journal, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
		if openErr != nil {
			return nil, openErr
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		w.Journal = file
	}
	return o.run(ctx, w, o.Duration)
}

// TPCHOptions are those of "tacet bench tpch". Start from DefaultTPCH.
type TPCHOptions struct {
	Comparison
	// Scale and Seed are those of a tpch.Workload, whose method Export does what --export does.
	Scale float64
	Seed  uint64
	// Streams, up to 1,000, each run the 22 queries once.
	Streams int
	// Refresh adds a stream with a pair of refresh functions for each of the others.
	Refresh bool
}

// DefaultTPCH returns the command's defaults.
func DefaultTPCH() TPCHOptions {
	return TPCHOptions{Comparison: defaultComparison(2.5, 25), Scale: 0.05, Seed: 1, Streams: 2, Refresh: true}
}

func (o TPCHOptions) workload() *measure.TPCH {
	return &measure.TPCH{Data: tpch.Workload{Scale: o.Scale, Seed: o.Seed}, Streams: o.Streams, Refresh: o.Refresh}
}

// Validate reports an option that is out of range or contradicts another.
func (o TPCHOptions) Validate() error { return cmp.Or(o.workload().Validate(), o.validate(0)) }

// TPCH is like TPCC on a TPC-H-like database, where the work is fixed instead of the time.
func TPCH(ctx context.Context, o TPCHOptions) (*Result, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return o.run(ctx, o.workload(), 0)
}

// ERPOptions are those of "tacet bench erp". Start from DefaultERP.
type ERPOptions struct {
	Comparison
	// Scale is the share of the TAC paper's 16 million facts, from 0.001 to 100.
	Scale float64
	// Seed decides the facts, the queries' parameters and their order.
	Seed uint64
	// Streams, up to 1,000, each run the 12 queries once.
	Streams int
}

// DefaultERP returns the command's defaults.
func DefaultERP() ERPOptions {
	return ERPOptions{Comparison: defaultComparison(4, 24), Scale: 0.02, Seed: 1, Streams: 4}
}

func (o ERPOptions) workload() *measure.ERP {
	return &measure.ERP{Data: erp.Workload{Scale: o.Scale, Seed: o.Seed}, Streams: o.Streams}
}

// Validate reports an option that is out of range or contradicts another.
func (o ERPOptions) Validate() error { return cmp.Or(o.workload().Validate(), o.validate(0)) }

// ERP is like TPCH on the star schema of the TAC paper.
func ERP(ctx context.Context, o ERPOptions) (*Result, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return o.run(ctx, o.workload(), 0)
}
