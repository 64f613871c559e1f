package tpcc_test

import (
	"context"
	"fmt"
	"log"
	"sync/atomic"

	"github.com/tacetdb/tacet/bench/tpcc"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

func Example() {
	e, err := engine.Open("/db", engine.Options{FS: device.NewMemFS()})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	ctx, db := context.Background(), e.DB()
	defer db.Close()

	w := tpcc.Workload{Warehouses: 1, Shrink: 100, Seed: 1}
	if err := w.Load(ctx, db, nil); err != nil {
		log.Fatal(err)
	}
	var newOrders atomic.Int64
	err = w.Run(ctx, db, tpcc.RunOptions{Clients: 4, Transactions: 100, Observe: func(o tpcc.Outcome) {
		if o.Kind == tpcc.NewOrder {
			newOrders.Add(1)
		}
	}})
	if err != nil {
		log.Fatal(err)
	}
	violations, err := w.Check(ctx, db)
	fmt.Println(newOrders.Load(), "New-Orders; violations:", violations, err)
	// Output: 45 New-Orders; violations: [] <nil>
}
