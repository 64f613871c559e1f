package catalog

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// Counter is the highest value that an AutoIncrement column has had.
//
// Storing it with every row would make all inserts queue for one record. What
// is stored is a ceiling some way ahead, raised in a transaction of its own
// before any row above it can commit. A crash so skips values but repeats none.
type Counter struct {
	atomic.Uint64

	mu      sync.Mutex    // held while the stored ceiling changes
	ceiling atomic.Uint64 // no higher than the stored one
}

func counterKey(t *Table) []byte {
	return binary.BigEndian.AppendUint32(nil, uint32(t.Primary().TreeID))
}

// headroom is how many values a crash may skip: never a noticeable part of the column's range.
func headroom(t *Table) uint64 {
	const most = 1024
	return min(most, uint64(1)<<(8*t.Columns[t.AutoIncrement()].Type.Size-1)/most)
}

// Reserve makes sure that no value which t's Counter has reached is handed out
// again after a crash. A transaction that has written t calls it before it commits.
func (c *Catalog) Reserve(t *Table) error {
	counter := t.Counter
	if counter.Load() <= counter.ceiling.Load() {
		return nil
	}
	counter.mu.Lock()
	defer counter.mu.Unlock()
	reached := counter.Load()
	if reached <= counter.ceiling.Load() {
		return nil
	}
	ceiling := reached + min(headroom(t), math.MaxUint64-reached)
	tx := c.store.Begin(storage.ReadCommitted)
	if err := c.putCeiling(tx, t, ceiling); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	counter.ceiling.Store(ceiling)
	return nil
}

// Settle lowers the ceilings to the values reached, so that a clean restart skips none.
func (c *Catalog) Settle() error {
	tx := c.store.Begin(storage.ReadCommitted)
	tx.SetLockTimeout(time.Second) // a change may hold a record while it waits for a table
	for _, d := range c.Current().Databases() {
		for _, t := range d.Tables() {
			if t.Counter.ceiling.Load() <= t.Counter.Load() {
				continue
			}
			t.Counter.mu.Lock()
			defer t.Counter.mu.Unlock()
			t.Counter.ceiling.Store(0) // first, so that whoever takes a later value reserves anew
			err := tx.Update(context.Background(), c.counters, counterKey(t), binary.BigEndian.AppendUint64(nil, t.Counter.Load()))
			if err != nil && !errors.Is(err, storage.ErrNotFound) { // the table may have been dropped since
				return errors.Join(err, tx.Rollback())
			}
		}
	}
	return tx.Commit()
}

// SaveCounter stores the new Counter of a locked table.
func (c *Change) SaveCounter(t *Table) error { return c.catalog.putCeiling(c.Tx, t, t.Counter.Load()) }

func (c *Catalog) putCeiling(tx *storage.Tx, t *Table, ceiling uint64) error {
	return put(context.Background(), tx, c.counters, counterKey(t), binary.BigEndian.AppendUint64(nil, ceiling))
}

func (c *Catalog) loadCounter(view *storage.View, t *Table) error {
	cursor := view.Cursor(c.counters)
	defer cursor.Close()
	value, _, err := cursor.Get(counterKey(t))
	if err != nil {
		return err
	}
	if len(value) != 8 {
		return errors.New("its counter is missing")
	}
	t.Counter.Store(binary.BigEndian.Uint64(value))
	t.Counter.ceiling.Store(t.Counter.Load())
	if last := len(t.Columns) - 1; t.Columns[last].Hidden {
		return t.RowIDs.Advance(view, t, last)
	}
	return nil
}

// Advance raises a counter that nobody else uses to the highest value in a column that starts an index.
func (c *Counter) Advance(view *storage.View, t *Table, column int) error {
	index := t.Indexes[slices.IndexFunc(t.Indexes, func(x *Index) bool { return x.Parts[0].Column == column })]
	cursor, format := view.Cursor(index.Tree), index.Formats[0]
	defer cursor.Close()
	if format.Desc {
		cursor.Scan(nil, nil)
	} else {
		cursor.ScanReverse(nil, nil)
	}
	if !cursor.Next() {
		return cursor.Err()
	}
	part, _, err := format.Cut(cursor.Key())
	if err != nil {
		return err
	}
	highest := vector.New(format.Type)
	highest.Reset(1)
	if format.Decode(part, highest, 0); highest.Value(0).Sign() > 0 {
		c.Store(max(c.Load(), uint64(highest.Ints[0])))
	}
	return nil
}
