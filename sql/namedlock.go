package sql

import (
	"errors"
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/storage"
)

// maxNamedLocks bounds the names that a session holds.
const maxNamedLocks = 4096

// namedLock is a name that GET_LOCK has taken.
type namedLock struct {
	holder *storage.Tx
	times  int64
}

// waiter is a session as expr.Waiter, which keeps these methods out of its own.
type waiter struct{ *Session }

func (s waiter) Sleep(d time.Duration) error {
	const nap = 20 * time.Millisecond // a Clock cannot be interrupted
	for ; d > 0 && s.running.ctx.Err() == nil; d -= nap {
		s.db.config.Clock.Sleep(min(d, nap))
	}
	return s.running.ctx.Err()
}

func (s waiter) Lock(name string, timeout time.Duration) (bool, error) {
	if held := s.named[name]; held != nil {
		held.times++
		return true, nil
	}
	if len(s.named) == maxNamedLocks {
		return false, sqlerr.OutOfMemory.New("A session can hold %d named locks", maxNamedLocks)
	}
	holder, mode := s.newHolder(), storage.Exclusive
	if holder.SetLockTimeout(max(timeout, 0)); timeout == 0 {
		mode |= storage.NoWait
	}
	err := holder.LockName(s.running.ctx, name, mode)
	switch {
	case err == nil:
		if s.named == nil {
			s.named = map[string]*namedLock{}
		}
		s.named[name] = &namedLock{holder, 1}
		s.db.registry.names.Store(name, s.ID())
		return true, nil
	case errors.Is(err, storage.ErrLockBusy), errors.Is(err, storage.ErrLockTimeout):
		err = nil
	case errors.Is(err, storage.ErrDeadlock): // which, unlike others, leaves the transaction alone
		err = sqlerr.UserLockDeadlock.New("Deadlock found when trying to get user-level lock; try rolling back transaction/releasing locks and restarting lock acquisition")
	}
	return false, errors.Join(err, holder.Rollback())
}

func (s waiter) Holder(name string) uint64 {
	stored, _ := s.db.registry.names.Load(name)
	id, _ := stored.(uint64)
	return id
}

func (s waiter) Unlock(name string) (bool, error) {
	held := s.named[name]
	if held == nil {
		return false, nil
	}
	if held.times--; held.times > 0 {
		return true, nil
	}
	delete(s.named, name)
	s.db.registry.names.Delete(name)
	return true, held.holder.Rollback()
}

func (s waiter) UnlockAll() (count int64, err error) {
	for name, held := range s.named {
		count, held.times = count+held.times, 1
		_, failure := s.Unlock(name)
		err = errors.Join(err, failure)
	}
	return count, err
}
