package exec

import (
	"errors"

	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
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
	return l
}

func (l *lock) open() error { return l.input.open() }

func (l *lock) next() (*vector.Batch, error) {
	for {
		if ok, err := l.input.refill(); !ok {
			return nil, err
		}
		l.key, l.input.rest = append(l.key[:0], l.input.keys[l.input.rest[0]]...), l.input.rest[1:]
		value, found, err := l.x.tx.Lock(l.x.ctx, l.tree, l.key, l.mode)
		switch busy := errors.Is(err, storage.ErrLockBusy); {
		case busy && l.busy == logical.NoWait:
			return nil, sqlerr.LockBusy.New("Statement aborted because lock(s) could not be acquired immediately and NOWAIT is set.")
		case err != nil && !busy:
			return nil, err
		case !found:
			continue
		}
		l.begin()
		l.add(l.key, value)
		if b, err := l.decode(); b != nil || err != nil {
			return b, err
		}
	}
}
