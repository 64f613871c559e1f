package storage_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage"
)

// A snapshot keeps the rows as they were, whatever commits afterwards.
func Example() {
	ctx := context.Background()
	must := func(errs ...error) {
		if err := errors.Join(errs...); err != nil {
			log.Fatal(err)
		}
	}
	db, err := storage.Open("db", storage.Options{FS: device.NewMemFS(), PoolBytes: 1 << 20, CheckpointBytes: 1 << 20})
	must(err)
	tx := db.Begin(storage.RepeatableRead)
	stock, err := tx.CreateTree()
	must(err)
	must(tx.Insert(ctx, stock, []byte("pears"), []byte("5")), tx.Insert(ctx, stock, []byte("apples"), []byte("3")), tx.Commit())

	reader := db.Begin(storage.RepeatableRead)
	before := reader.Snapshot()
	tx = db.Begin(storage.RepeatableRead)
	must(tx.Update(ctx, stock, []byte("pears"), []byte("4")), tx.Commit())

	for _, view := range []*storage.View{before, reader.Latest()} {
		var rows []string
		c := view.Cursor(stock)
		for c.Scan(nil, nil); c.Next(); {
			rows = append(rows, fmt.Sprintf("%s=%s", c.Key(), c.Value()))
		}
		must(c.Err())
		c.Close()
		view.Close()
		fmt.Println(rows)
	}
	must(reader.Rollback(), db.Close())
	// Output:
	// [apples=3 pears=5]
	// [apples=3 pears=4]
}
