package experiment

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// size is how much work the experiments do.
type size int

const (
	full size = iota
	quick
	tiny // for tests, and too small to judge a claim
)

// env is what the experiments of one run share.
type env struct {
	size size
	// seeds has one for each repeat.
	seeds []uint64
	// dir is for scratch files, and is removed after the run.
	dir      string
	progress *progress

	made sync.Map // of cached's functions, by key
}

// pick returns the value for the size of the run.
func pick[T any](e *env, ifTiny, ifQuick, ifFull T) T {
	return [...]T{tiny: ifTiny, quick: ifQuick, full: ifFull}[e.size]
}

// cached calls create once for each key in a run. Concurrent callers wait for it.
func cached[T any](e *env, key string, create func() (T, error)) (T, error) {
	once, _ := e.made.LoadOrStore(key, sync.OnceValues(create))
	return once.(func() (T, error))()
}

// parallel calls do for 0 to n-1, on all processors, and reports on that as a phase.
// It is not for work on the real clock.
func (e *env) parallel(ctx context.Context, phase string, n int, do func(ctx context.Context, i int) error) error {
	const maxWorkers = 8 // each may hold a pool and a tier
	group, inner := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxWorkers))
	var done atomic.Int64
	e.progress.set("%s, 0 of %d", phase, n)
	for i := 0; i < n && inner.Err() == nil; i++ {
		group.Go(func() error {
			err := guarded(func() error { return do(inner, i) })
			e.progress.set("%s, %d of %d", phase, done.Add(1), n)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// guarded keeps a bug in one experiment from losing the results of the others.
func guarded(do func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			stack := make([]byte, 4<<10)
			err = fmt.Errorf("panic: %v\n%s", cause, stack[:runtime.Stack(stack, false)])
		}
	}()
	return do()
}
