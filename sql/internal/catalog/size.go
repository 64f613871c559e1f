package catalog

import (
	"bytes"
	"context"
	"errors"
	"math"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage"
)

// countedPages is the size up to which an index is counted rather than sampled.
const countedPages = 8

// Size is how much a table holds.
type Size struct {
	Rows                  int64 // an estimate
	DataBytes, IndexBytes int64
}

// inspect calls f unless a table that the caller has not locked is being changed, or is gone.
func (c *Catalog) inspect(t *Table, f func() error) (err error) {
	tx := c.store.Begin(storage.ReadCommitted)
	defer func() { err = errors.Join(err, tx.Rollback()) }()
	switch err := tx.LockTree(context.Background(), t.Primary().Tree, storage.Shared|storage.NoWait); {
	case errors.Is(err, storage.ErrLockBusy) || errors.Is(err, storage.ErrNoTree):
		return nil
	case err != nil:
		return err
	}
	if err := f(); !errors.Is(err, storage.ErrNoTree) { // an index may have been dropped
		return err
	}
	return nil
}

// Size measures a table. It returns nil for one that is being changed, or is gone.
func (c *Catalog) Size(t *Table) (size *Size, err error) {
	err = c.inspect(t, func() (err error) {
		size = &Size{DataBytes: t.Primary().Tree.Pages() * device.PageSize}
		for _, index := range t.Indexes[1:] {
			size.IndexBytes += index.Tree.Pages() * device.PageSize
		}
		size.Rows, err = t.Primary().Tree.Estimate(nil, nil)
		return err
	})
	return size, err
}

// Cardinality returns how many distinct values an index has in its first declared part, its first two, and
// so on: counted if it is small, and otherwise as the planner estimates. It returns none where Size is nil.
func (c *Catalog) Cardinality(t *Table, index *Index) (distinct []int64, err error) {
	err = c.inspect(t, func() error {
		if index.Tree.Pages() <= countedPages {
			return c.read(func(view *storage.View) (err error) {
				distinct, err = countDistinct(view, index)
				return err
			})
		}
		s, err := c.Statistics(index)
		if err != nil {
			return err
		}
		rows, err := index.Tree.Estimate(nil, nil)
		for _, group := range s.Rows[1 : 1+index.Declared] {
			distinct = append(distinct, int64(math.Round(float64(rows)/max(group, 1))))
		}
		return err
	})
	return distinct, err
}

func countDistinct(view *storage.View, index *Index) (distinct []int64, err error) {
	distinct = make([]int64, index.Declared)
	cursor := view.Cursor(index.Tree)
	defer cursor.Close()
	var previous []byte
	for cursor.Scan(nil, nil); cursor.Next(); previous = append(previous[:0], cursor.Key()...) {
		key, rest := cursor.Key(), cursor.Key()
		for k := range distinct {
			if _, rest, err = index.Formats[k].Cut(rest); err != nil {
				return nil, err
			}
			if !bytes.HasPrefix(previous, key[:len(key)-len(rest)]) {
				distinct[k]++
			}
		}
	}
	return distinct, cursor.Err()
}
