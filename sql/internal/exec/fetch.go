package exec

import (
	"fmt"
	"slices"
	"strings"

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
	key   []byte
	order []int // of visiting the keys
	large bool  // some rows have filled a batch early
}

func (x *Executor) newFetch(n *plan.Fetch) operator {
	return &fetch{
		reader: x.newReader(n, n.Source, n.Source.Table.Primary(), n.Latest),
		input:  keyCursor{input: x.build(n.Input), column: position(n.Input, n.Source.Key)},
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
		fill := f.fill
		if !f.large && len(f.input.rest) > firstBatch && f.missesPool() {
			fill = f.fillAscending
		}
		if err := fill(); err != nil {
			return nil, err
		}
		f.input.rest = f.input.rest[len(f.keys):]
		if b, err := f.decode(); b != nil || err != nil {
			return b, err
		}
	}
}

func (f *fetch) fill() (err error) {
	f.begin()
	for room := true; room && err == nil && len(f.keys) < len(f.input.rest); {
		room, err = f.get(len(f.keys))
	}
	return err
}

// fillAscending is for a table that is not in the pool. It visits the rows in the
// order of their keys, so that it reads each page once and moves one way over
// the disk, and then puts them back in the order that they were asked for.
func (f *fetch) fillAscending() error {
	keys, rest := f.input.keys, f.input.rest
	f.order = append(f.order[:0], vector.All(len(rest))...)
	slices.SortFunc(f.order, func(a, b int) int { return strings.Compare(keys[rest[a]], keys[rest[b]]) })
	f.begin()
	for _, i := range f.order {
		if room, err := f.get(i); err != nil {
			return err
		} else if f.large = !room; f.large {
			return f.fill()
		}
	}
	for i := range f.order {
		for j := f.order[i]; j != i; j = f.order[i] {
			f.keys[i], f.keys[j], f.values[i], f.values[j] = f.keys[j], f.keys[i], f.values[j], f.values[i]
			f.order[i], f.order[j] = f.order[j], j
		}
	}
	return nil
}

// get adds the row of the input's key number i, and reports whether there is room for more.
func (f *fetch) get(i int) (room bool, err error) {
	f.key = append(f.key[:0], f.input.keys[f.input.rest[i]]...)
	value, found, err := f.cursor.Get(f.key)
	if err == nil && !found {
		err = fmt.Errorf("an index of table %s has an entry without a row", f.source.Table.Name)
	}
	return f.add(f.key, value), err
}
