package exec

import (
	"errors"
	"fmt"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// rowCursor steps through an operator's rows one at a time.
type rowCursor struct {
	input operator
	batch *vector.Batch
	rest  vector.Selection // the rows of batch after the current one
	row   int
}

func (c *rowCursor) open() error {
	c.rest = nil
	return c.input.open()
}

// advance moves to the next row. It must not be called again after returning false.
func (c *rowCursor) advance() (ok bool, err error) {
	if len(c.rest) == 0 {
		if c.batch, err = c.input.next(); c.batch == nil || err != nil {
			return false, err
		}
		c.rest = c.batch.Rows
	}
	c.row, c.rest = c.rest[0], c.rest[1:]
	return true, nil
}

// keyCursor steps through the primary keys that an operator yields.
type keyCursor struct {
	rowCursor
	column int
	key    []byte
}

func (c *keyCursor) advance() (bool, error) {
	ok, err := c.rowCursor.advance()
	if ok {
		c.key = append(c.key[:0], c.batch.Columns[c.column].Strings[c.row]...)
	}
	return ok, err
}

type fetch struct {
	*reader
	node *plan.Fetch
	keys keyCursor
}

func (x *Executor) newFetch(n *plan.Fetch) operator {
	return &fetch{
		reader: x.newReader(n.Source, n.Source.Table.Primary(), n.Columns, n.Latest),
		node:   n,
		keys:   keyCursor{rowCursor: rowCursor{input: x.build(n.Input)}, column: position(n.Input, n.Source.Key)},
	}
}

func (f *fetch) open() error {
	f.openCursor()
	return f.keys.open()
}

// next goes no further than the input's current batch, and so keeps its pace.
func (f *fetch) next() (*vector.Batch, error) {
	n, bytes := 0, 0
	for ; n == 0 || len(f.keys.rest) > 0 && bytes < maxBatchBytes; n++ {
		if ok, err := f.keys.advance(); !ok {
			return nil, err
		}
		if n == 0 {
			f.out.Reset(1 + len(f.keys.rest))
		}
		value, found, err := f.cursor.Get(f.keys.key)
		if err != nil {
			return nil, err
		}
		if !found {
			return nil, fmt.Errorf("an index of table %s has an entry without a row", f.node.Source.Table.Name)
		}
		if err := f.decoder.Decode(f.keys.key, value, n); err != nil {
			return nil, err
		}
		bytes += len(value)
	}
	return f.batch(n, bytes), nil
}

// lock yields one row at a time, so that a row is locked only if it is wanted.
type lock struct {
	*reader
	keys    keyCursor
	recheck *expr.Filter
	mode    storage.LockMode
	busy    logical.Busy
}

func (x *Executor) newLock(n *plan.Lock) operator {
	mode := storage.Exclusive
	if n.Source.Shared {
		mode = storage.Shared
	}
	if n.Source.Busy != logical.Wait {
		mode |= storage.NoWait
	}
	return &lock{
		mode: mode, busy: n.Source.Busy,
		reader:  x.newReader(n.Source, n.Source.Table.Primary(), n.Columns, true),
		keys:    keyCursor{rowCursor: rowCursor{input: x.build(n.Input)}, column: position(n.Input, n.Source.Key)},
		recheck: expr.CompileFilter(n.Recheck, n.Columns),
	}
}

func (l *lock) open() error { return l.keys.open() }

func (l *lock) next() (*vector.Batch, error) {
	for {
		if ok, err := l.keys.advance(); !ok {
			return nil, err
		}
		value, found, err := l.x.tx.Lock(l.x.ctx, l.tree, l.keys.key, l.mode)
		switch busy := errors.Is(err, storage.ErrLockBusy); {
		case busy && l.busy == logical.NoWait:
			return nil, sqlerr.LockBusy.New("Statement aborted because lock(s) could not be acquired immediately and NOWAIT is set.")
		case err != nil && !busy:
			return nil, err
		case !found:
			continue
		}
		l.out.Reset(1)
		if err := l.decoder.Decode(l.keys.key, value, 0); err != nil {
			return nil, err
		}
		if rows, err := l.recheck.Select(&l.x.env, l.out.Columns, vector.All(1)); len(rows) > 0 || err != nil {
			return l.batch(len(rows), len(value)), err
		}
	}
}
