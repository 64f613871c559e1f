package exec

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// keyCursor steps through the primary keys that an operator yields.
type keyCursor struct {
	input  operator
	column int
	keys   []string         // of its current batch
	rest   vector.Selection // those not yet used
}

func (c *keyCursor) open() error {
	c.rest = nil
	return c.input.open()
}

// refill makes sure that rest is not empty. It must not be called again after returning false.
func (c *keyCursor) refill() (bool, error) {
	if len(c.rest) == 0 {
		b, err := c.input.next()
		if b == nil || err != nil {
			return false, err
		}
		c.keys, c.rest = b.Columns[c.column].Strings, b.Rows
	}
	return true, nil
}

type fetch struct {
	*reader
	input keyCursor
	taken vector.Selection // by entry of the batch, the input's row

	keys  keyList
	ends  []int
	order []int // of visiting the keys
	large bool  // some rows have filled a batch early
}

func (x *Executor) newFetch(n *plan.Fetch, input operator) *fetch {
	return &fetch{
		reader: x.newReader(n, n.Source, n.Source.Table.Primary(), n.Latest),
		input:  keyCursor{input: input, column: position(n.Input, n.Source.Key)},
	}
}

func (f *fetch) open() error {
	f.openCursor()
	return f.input.open()
}

// next goes no further than the input's current batch, and so keeps its pace.
func (f *fetch) next() (*vector.Batch, error) {
	for {
		if ok, err := f.input.refill(); !ok {
			return nil, err
		}
		rest := f.input.rest
		f.keys.reset()
		for _, row := range rest {
			f.keys.extend(append(f.keys.data, f.input.keys[row]...))
		}
		fill := f.fill
		if !f.large && len(rest) > firstBatch && f.missesPool() {
			fill = f.fillAscending
		}
		if err := fill(f.keys.keys); err != nil {
			return nil, err
		}
		f.taken, f.input.rest = rest[:f.batch.Len()], rest[f.batch.Len():]
		if b, err := f.decode(); b != nil || err != nil {
			return b, err
		}
	}
}

// fill makes a batch of the rows of one or more of the first keys.
func (f *fetch) fill(keys [][]byte) (err error) {
	found := true
	if f.batch.Reset(); len(keys) > 2 {
		var more bool
		if f.ends, more, err = f.cursor.Lookup(&f.batch, keys, len(keys), f.ends[:0]); more {
			f.ends = f.ends[:len(f.ends)-1]
		}
		found = len(f.ends) == 0 || f.ends[len(f.ends)-1] == len(f.ends)
	}
	for i := f.batch.Len(); found && err == nil && i < len(keys) && f.batch.HasRoom(len(keys)); i++ {
		var value []byte
		value, found, err = f.cursor.Get(keys[i])
		f.batch.Add(keys[i], value)
	}
	if err == nil && !found {
		err = fmt.Errorf("an index of table %s has an entry without a row", f.source.Table.Name)
	}
	return err
}

// fillAscending is for a table that is not in the pool. It visits the rows in the
// order of their keys, so that it reads each page once and moves one way over
// the disk, and then puts them back in the order that they were asked for.
func (f *fetch) fillAscending(keys [][]byte) error {
	f.order = append(f.order[:0], vector.All(len(keys))...)
	slices.SortFunc(f.order, func(a, b int) int { return bytes.Compare(keys[a], keys[b]) })
	for _, i := range f.order {
		f.keys.keys = append(f.keys.keys, keys[i])
	}
	if err := f.fill(f.keys.keys[len(keys):]); err != nil {
		return err
	}
	if f.large = f.batch.Len() < len(keys); f.large {
		return f.fill(keys)
	}
	spans := f.batch.Spans
	for i := range f.order {
		for j := f.order[i]; j != i; j = f.order[i] {
			spans[i], spans[j] = spans[j], spans[i]
			f.order[i], f.order[j] = f.order[j], j
		}
	}
	return nil
}
