package exec

import (
	"bytes"
	"errors"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/table"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// lock yields one row at a time, so that a row is locked only if it is wanted.
type lock struct {
	*reader
	input keyCursor
	key   []byte
	mode  storage.LockMode
	busy  logical.Busy
	// looped is set if its input searches anew for each row of a join.
	looped bool

	// If the keys come from a unique secondary index:
	unique *catalog.Index
	sought *keyrange.Encoder
}

func (x *Executor) newLock(n *plan.Lock) operator {
	mode := storage.Exclusive
	if n.Source.Shared {
		mode = storage.Shared
	}
	if n.Source.Busy != logical.Wait {
		mode |= storage.NoWait
	}
	l := &lock{
		mode: mode, busy: n.Source.Busy,
		reader: x.newReader(n, n.Source, n.Source.Table.Primary(), true),
		input:  keyCursor{input: x.build(n.Input), column: position(n.Input, n.Source.Key)},
	}
	l.conditions = n.Recheck
	plan.Walk(n.Input, func(node plan.Node) {
		scan, ok := node.(*plan.Scan)
		if ok && scan.Index.Unique && scan.Index != n.Source.Table.Primary() {
			l.unique, l.sought = scan.Index, keyrange.NewEncoder(scan.Index, scan.Ranges)
		}
		if ok && x.loop.repeats && !scan.Blind && len(n.Recheck) > 0 {
			l.looped, x.locksInLoop = true, true
		}
	})
	return l
}

func (l *lock) open() error { return l.input.open() }

func (l *lock) next() (*vector.Batch, error) {
	for {
		if ok, err := l.input.refill(); !ok {
			return nil, err
		}
		l.key, l.input.rest = append(l.key[:0], l.input.keys[l.input.rest[0]]...), l.input.rest[1:]
		if b, err := l.take(); b != nil || err != nil {
			return b, err
		}
	}
}

// take locks the row of l.key, and returns it if it passes the conditions. A lookup of one
// unique key follows that to its new row, if it has been moved or replaced meanwhile.
func (l *lock) take() (*vector.Batch, error) {
	for l.x.ctx.Err() == nil {
		value, found, err := l.x.tx.Lock(l.x.ctx, l.tree, l.key, l.mode)
		switch busy := errors.Is(err, storage.ErrLockBusy); {
		case busy && l.busy == logical.NoWait:
			return nil, sqlerr.LockBusy.New("Statement aborted because lock(s) could not be acquired immediately and NOWAIT is set.")
		case busy:
			return nil, nil
		case err != nil:
			return nil, err
		case found:
			l.batch.Reset()
			l.batch.Add(l.key, value)
			if b, err := l.decode(); b != nil || err != nil {
				return b, err
			}
			if err := l.noteChange(value); err != nil {
				return nil, err
			}
		}
		holder, err := l.holder()
		if holder == nil || found && bytes.Equal(holder, l.key) {
			return nil, err
		}
		l.key = holder
	}
	return nil, l.x.ctx.Err()
}

// noteChange is for a locked row that has failed the conditions. If it has changed since the
// view, it may now belong to another round of the loop, whose search cannot find it there.
func (l *lock) noteChange(value []byte) error {
	if !l.looped || l.x.outdated {
		return nil
	}
	l.openCursor()
	seen, _, err := l.cursor.Get(l.key)
	l.x.outdated = !bytes.Equal(seen, value)
	return err
}

// searchAgain starts the plan over in a new view. Once is enough, since the rows that the first view showed stay locked.
func (x *Executor) searchAgain(params []types.Value) error {
	if err := x.release(); err != nil {
		return err
	}
	x.latest.Close()
	x.latest = x.tx.Latest()
	x.env.Begin(params)
	return x.root.open()
}

// holder returns the row that now has the unique key being looked up, if that is a
// single one. With several, it might be a row that the statement has dealt with.
func (l *lock) holder() ([]byte, error) {
	if l.unique == nil {
		return nil, nil
	}
	spans, err := l.sought.Spans(&l.x.env)
	if err != nil || len(spans) != 1 || !spans[0].Point {
		return nil, err
	}
	key, _, err := table.AppendHolder(nil, l.x.tx, l.unique, spans[0].Lo)
	return key, err
}
