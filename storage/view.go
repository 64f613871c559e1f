package storage

import (
	"github.com/tacetdb/tacet/storage/internal/codec"
	"github.com/tacetdb/tacet/wal"
)

// View is what one statement reads: a snapshot, and the changes that its own
// transaction made before the view was taken. So a statement can write to the
// tree that it scans without meeting its own rows. A view waits for no lock, and is safe
// for concurrent use. It must be closed, after the last use of its cursors.
type View struct {
	db       *DB
	snapshot *snapshot // nil if the view could not be taken, or is closed
	own      txID
	ownLimit wal.LSN
}

// Snapshot returns a view for plain reads, at the transaction's isolation level.
// If the transaction has ended, reads through the view fail with ErrClosed.
func (tx *Tx) Snapshot() *View {
	if tx.level == ReadCommitted || tx.scratch == nil {
		return tx.Latest()
	}
	if tx.snapshot == nil {
		tx.snapshot = tx.db.registry.snapshot()
	}
	tx.snapshot.users.Add(1)
	return tx.view(tx.snapshot)
}

// Latest returns a view of all that has committed by now, in which to find the
// rows to Lock.
func (tx *Tx) Latest() *View {
	if tx.scratch == nil {
		return &View{db: tx.db}
	}
	return tx.view(tx.db.registry.snapshot())
}

func (tx *Tx) view(s *snapshot) *View {
	tx.db.enter() // cannot fail while the transaction is open
	return &View{db: tx.db, snapshot: s, own: tx.id, ownLimit: tx.lastUndo}
}

// Close lets the versions that only this view could see be purged. A second call does nothing.
func (v *View) Close() {
	if v.snapshot == nil {
		return
	}
	if v.db.registry.release(v.snapshot) {
		v.db.considerPurge()
	}
	v.snapshot = nil
	v.db.leave()
}

// Sees reports whether the tree was created before the view's snapshot.
func (v *View) Sees(t *Tree) bool {
	return v.snapshot != nil && (t.creator == v.own || v.snapshot.sees(t.creator))
}

func (v *View) canRead(t *Tree) error {
	switch dropper := txID(t.dropper.Load()); {
	case v.snapshot == nil:
		return ErrClosed
	case !v.Sees(t):
		return ErrTreeTooNew
	case t.destroyed.Load(), dropper != 0 && v.snapshot.sees(dropper):
		return ErrNoTree
	}
	return v.db.failed()
}

func (v *View) sees(t *Tree, row version) bool {
	writer, undo := t.origin(row)
	if writer == v.own && writer != 0 {
		// Locking a row must not bring its latest version into the snapshot.
		return undo <= v.ownLimit && !row.is(flagLockOnly)
	}
	return v.snapshot.sees(writer)
}

// resolve follows a row's undo records back to the version that the view sees.
// It returns nil if the key was absent then.
func (v *View) resolve(t *Tree, row version, records *recordReader) (version, error) {
	for row != nil && !v.sees(t, row) {
		if row.is(flagFrozen) {
			return nil, nil
		}
		r, err := records.read(v.db.log, row.undo())
		if err != nil {
			return nil, err
		}
		if r.kind != recordRow || r.tx != row.writer() {
			return nil, codec.ErrMalformed
		}
		if row, err = records.before(r, row); err != nil {
			return nil, err
		}
	}
	return row, nil
}
