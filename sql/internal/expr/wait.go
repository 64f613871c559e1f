package expr

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Waiter is a session's side of SLEEP and of named locks. A wait fails if the statement is interrupted.
type Waiter interface {
	Sleep(d time.Duration) error
	// Lock reports whether it got the name in time. A negative timeout never ends.
	Lock(name string, timeout time.Duration) (bool, error)
	// Unlock undoes one Lock, and reports whether there was one.
	Unlock(name string) (bool, error)
	UnlockAll() (count int64, err error)
	// Holder returns the id of the session that has the name, or zero.
	Holder(name string) uint64
}

func init() {
	waiting := func(name string, body func(*arguments, Waiter) (types.Value, error), params ...shape) *Function {
		return define(name, integer, func(a *arguments) types.Value {
			w := a.session().Waiter
			if w == nil {
				return null
			}
			v, err := body(a, w)
			if err != nil {
				return a.fail(err)
			}
			return v
		}, params...).varying()
	}
	named := func(name string, body func(a *arguments, w Waiter, lock string) (types.Value, error), params ...shape) *Function {
		return waiting(name, func(a *arguments, w Waiter) (types.Value, error) {
			const maxName = 64
			if n := utf8.RuneCountInString(a.text(0)); a.values[0].IsNull() || n == 0 || n > maxName {
				return null, sqlerr.UserLockName.New("Incorrect user-level lock name '%.192s'", a.text(0))
			}
			return body(a, w, strings.Clone(strings.ToLower(a.text(0))))
		}, append([]shape{label}, params...)...).withNulls()
	}
	register(
		waiting("sleep", func(a *arguments, w Waiter) (types.Value, error) {
			if a.values[0].IsNull() || a.float(0) < 0 {
				return null, sqlerr.WrongArguments.New("Incorrect arguments to sleep")
			}
			return types.NewInt(0), w.Sleep(a.seconds(0))
		}, double).withNulls(),
		named("get_lock", func(a *arguments, w Waiter, lock string) (types.Value, error) {
			got, err := w.Lock(lock, a.seconds(1))
			return types.NewBool(got), err
		}, double),
		named("release_lock", func(_ *arguments, w Waiter, lock string) (types.Value, error) {
			released, err := w.Unlock(lock)
			if !released && w.Holder(lock) == 0 {
				return null, err
			}
			return types.NewBool(released), err
		}),
		named("is_free_lock", func(_ *arguments, w Waiter, lock string) (types.Value, error) {
			return types.NewBool(w.Holder(lock) == 0), nil
		}),
		named("is_used_lock", func(_ *arguments, w Waiter, lock string) (types.Value, error) {
			if id := w.Holder(lock); id != 0 {
				return types.NewInt(int64(id)), nil
			}
			return null, nil
		}),
		waiting("release_all_locks", func(_ *arguments, w Waiter) (types.Value, error) {
			count, err := w.UnlockAll()
			return types.NewInt(count), err
		}),
	)
}

// seconds returns an argument as a length of time, which for NULL is zero.
func (a *arguments) seconds(i int) time.Duration {
	const longest = 1 << 32
	if a.values[i].IsNull() {
		return 0
	}
	return time.Duration(min(max(a.float(i), -1), longest) * float64(time.Second))
}
