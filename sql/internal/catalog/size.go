package catalog

import (
	"context"
	"errors"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage"
)

// Size is how much a table holds.
type Size struct {
	Rows                  int64 // an estimate
	DataBytes, IndexBytes int64
}

// Size measures a table that the caller has not locked. It returns nil for one that is being changed, or is gone.
func (c *Catalog) Size(t *Table) (_ *Size, err error) {
	tx, rows := c.store.Begin(storage.ReadCommitted), t.Primary().Tree
	defer func() { err = errors.Join(err, tx.Rollback()) }()
	if err := tx.LockTree(context.Background(), rows, storage.Shared|storage.NoWait); errors.Is(err, storage.ErrLockBusy) || errors.Is(err, storage.ErrNoTree) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	size := &Size{DataBytes: rows.Pages() * device.PageSize}
	for _, index := range t.Indexes[1:] {
		size.IndexBytes += index.Tree.Pages() * device.PageSize
	}
	size.Rows, err = rows.Estimate(nil, nil)
	return size, err
}
