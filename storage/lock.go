package storage

import (
	"context"
	"encoding/binary"
	"errors"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/lock"
)

// LockMode is Shared, Exclusive, Frozen or Writing, optionally joined by | to NoWait or Prevail.
type LockMode uint8

// The modes of a lock.
const (
	// Shared keeps out only Exclusive.
	Shared LockMode = 0
	// Exclusive keeps out every other lock. Plain reads take none.
	Exclusive LockMode = 1 << 0
	// Writing is what writes, and Exclusive locks on rows, take on their tree. It keeps out Frozen.
	Writing LockMode = 1 << 1
	// Frozen, on a tree, keeps out Writing.
	Frozen LockMode = 1 << 2
	// NoWait turns a wait into ErrLockBusy.
	NoWait LockMode = 1 << 7
	// Prevail gives ErrDeadlock to another waiter in the cycle, if there is one without it.
	Prevail LockMode = 1 << 6
)

// rights are the bits of a mode that the lock table has too.
func (m LockMode) rights() lock.Mode { return lock.Mode(m &^ (NoWait | Prevail)) }

// Party is the transactions of one client, which must not use two at once. Their
// locks do not conflict, and deadlocks are found across them. So one may hold trees
// or names while others come and go, but only one at a time may write or lock rows.
// The zero value is ready.
type Party struct{ locks lock.Party }

// Join adds a transaction that has no locks yet to p, unless p is nil.
func (tx *Tx) Join(p *Party) {
	if p != nil {
		tx.locks.Party = &p.locks
	}
}

// LockName locks a name that has no meaning to the database, until the transaction ends.
// It waits and fails as Lock does.
func (tx *Tx) LockName(ctx context.Context, name string, mode LockMode) error {
	if err := tx.usable(); err != nil {
		return err
	}
	const noTree = ^TreeID(0)
	return tx.waitOut(ctx, func() error { return tx.request(noTree, []byte(name), nil, mode, false) })
}

// maxRowLocks bounds a transaction's memory. A row that it has written is locked
// by its version and needs no entry in the lock table. So beyond this many locks,
// it takes each by writing the row unchanged. Such a lock is exclusive in either
// mode, and ends with a rollback to an earlier savepoint.
const maxRowLocks = 4096

// errQueued carries a queued request out from under a latch, to wait there.
var errQueued = errors.New("storage: the lock request is queued")

// LockTree locks a whole tree until the transaction ends. Writes and Lock take it Writing or
// Shared, so Exclusive keeps them out while a schema changes. It waits and fails as Lock does.
func (tx *Tx) LockTree(ctx context.Context, t *Tree, mode LockMode) error {
	_, err := tx.useTree(ctx, t, mode)
	return err
}

func (tx *Tx) useTree(ctx context.Context, t *Tree, mode LockMode) (*treeUse, error) {
	if err := tx.usable(); err != nil {
		return nil, err
	}
	if t.destroyed.Load() {
		return nil, ErrNoTree
	}
	use, rights := tx.useOf(t), mode.rights()
	if use != nil && (use.exclusive || use.rights&rights == rights) {
		return use, nil
	}
	// A tree's lock is named like a row with the empty key.
	if err := tx.waitOut(ctx, func() error { return tx.request(t.ID(), nil, nil, mode, false) }); err != nil {
		return nil, err
	}
	if dropper := txID(t.dropper.Load()); t.destroyed.Load() || dropper != 0 && dropper != tx.id {
		return nil, ErrNoTree
	}
	if use == nil {
		tx.uses = append(tx.uses, treeUse{tree: t})
		use = &tx.uses[len(tx.uses)-1]
	}
	use.exclusive, use.rights = rights&lock.Exclusive != 0, use.rights|rights
	return use, nil
}

func (tx *Tx) useOf(t *Tree) *treeUse {
	for i := range tx.uses {
		if tx.uses[i].tree == t {
			return &tx.uses[i]
		}
	}
	return nil
}

// Lock locks a row, Shared or Exclusive, until the transaction ends, and returns its latest
// value, which is valid until the next Lock or that end. It waits for an uncommitted insert or
// delete of the key, but does not lock a key that is absent. A wait that fails returns
// ErrDeadlock, ErrLockTimeout or the cause of ctx's end. A dropped tree gives ErrNoTree.
func (tx *Tx) Lock(ctx context.Context, t *Tree, key []byte, mode LockMode) (value []byte, found bool, err error) {
	onTree := mode & NoWait
	if mode&Exclusive != 0 {
		onTree |= Writing
	}
	use, err := tx.useTree(ctx, t, onTree)
	if err != nil {
		return nil, false, err
	}
	recorded := tx.locks.Held() < maxRowLocks
	if !recorded {
		if err := tx.change(ctx, t, key, change{op: opLock, noWait: mode & NoWait}); errors.Is(err, ErrNotFound) {
			return nil, false, nil
		} else if err != nil {
			return nil, false, err
		}
	}
	err = tx.waitOut(ctx, func() error {
		return t.rows.Get(key, &use.finger, func(stored []byte) error {
			v := version(stored)
			if holder := tx.holderOf(v); holder != nil || v.isLive() && recorded {
				if err := tx.request(t.ID(), key, holder, mode, false); err != nil {
					return err
				}
			}
			found, tx.locked = v.isLive(), append(tx.locked[:0], v...)
			return nil
		})
	})
	if err != nil || !found {
		return nil, false, err
	}
	value, err = tx.large.valueOf(t, tx.locked, &use.finger)
	return value, err == nil, err
}

func (tx *Tx) wrote(v version) bool { return v != nil && tx.id != 0 && v.writer() == tx.id }

// holderOf returns the other transaction, if any, whose write locks the row.
func (tx *Tx) holderOf(v version) *lock.Owner {
	if v == nil || tx.wrote(v) {
		return nil
	}
	return tx.db.registry.running(v.writer())
}

// request asks for a lock without blocking. For a row, the caller holds the
// latch of its leaf, so that the holder cannot change meanwhile.
func (tx *Tx) request(tree TreeID, key []byte, holder *lock.Owner, mode LockMode, implicit bool) error {
	tx.name = append(binary.LittleEndian.AppendUint32(tx.name[:0], uint32(tree)), key...)
	granted, err := tx.db.locks.Acquire(&tx.locks, lock.Request{
		Name: tx.name, Mode: mode.rights(),
		Prevail: mode&Prevail != 0, NoWait: mode&NoWait != 0, Holder: holder, Implicit: implicit,
	})
	switch {
	case granted:
		// In a stopped database, a holder lets go without having ended.
		return tx.db.failed()
	case err == nil:
		return errQueued
	case errors.Is(err, ErrDeadlock):
		tx.db.deadlocks.Add(1)
	}
	return err
}

// waitOut repeats attempt after each wait for a lock that it has queued for.
func (tx *Tx) waitOut(ctx context.Context, attempt func() error) error {
	for {
		if err := attempt(); !errors.Is(err, errQueued) {
			return err
		}
		if err := tx.wait(ctx); err != nil {
			return err
		}
	}
}

func (tx *Tx) wait(ctx context.Context) error {
	db, clock := tx.db, device.RealClock()
	db.lockWaits.Add(1)
	db.lockWaiters.Add(1)
	defer db.lockWaiters.Add(-1)
	if tx.lockTimeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, tx.lockTimeout, ErrLockTimeout)
		defer cancel()
	}
	start := clock.Now()
	err := db.locks.Wait(ctx, &tx.locks)
	db.lockWaitTime.Add(int64(clock.Now().Sub(start)))
	if errors.Is(err, ErrLockTimeout) {
		db.lockTimeouts.Add(1)
	} else if errors.Is(err, ErrDeadlock) {
		db.deadlocks.Add(1)
	}
	return err
}
