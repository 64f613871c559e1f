package tpch_test

import (
	"context"
	"fmt"
	"log"
	"sync/atomic"

	"github.com/tacetdb/tacet/bench/tpch"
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

	w := tpch.Workload{Scale: 0.01, Seed: 1}
	if err := w.Load(ctx, db, nil); err != nil {
		log.Fatal(err)
	}
	var queries atomic.Int64
	err = w.Run(ctx, db, tpch.RunOptions{Streams: 1, Refreshes: 1, Observe: func(o tpch.Outcome) {
		if o.IsQuery {
			queries.Add(1)
		}
	}})
	if err != nil {
		log.Fatal(err)
	}
	violations, err := w.Check(ctx, db)
	fmt.Println(queries.Load(), "queries; violations:", violations, err)
	// Output: 22 queries; violations: [] <nil>
}
