package exec

import (
	"errors"
	"slices"
	"sync"

	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// isDivisible reports whether n can take its rows in any order, and in parts that are merged.
func isDivisible(n *plan.Aggregate) bool {
	return n.Clustered == 0 && !slices.ContainsFunc(n.Measures, func(m logical.Measure) bool {
		return m.Call.Distinct || m.Call.MindsOrder()
	})
}

// partial is a worker's part of an aggregation. It has states of its own for the
// first groups that it meets, which are the frequent ones if any are, and takes
// other rows to the aggregate, under a lock. Its groups are always some of the
// aggregate's, so merging them needs no memory and has nothing to do with spilling.
type partial struct {
	*groups
	whole []int // by group, its number in the aggregate
}

// partialBytes keeps a partial in a processor's cache, and within workerBytes.
const partialBytes = 1 << 20

// openParallel lets the workers of the pipeline, if it has any, aggregate all its rows.
func (a *aggregate) openParallel() error {
	p := a.pipeline
	if err := p.open(); err != nil || p.workers == nil {
		return err
	}
	var mu sync.Mutex // guards a
	p.start(func(w *worker) error {
		part := &partial{groups: w.x.newGroups(a.node)}
		if len(a.node.Keys) == 0 {
			part.whole = []int{0}
		}
		err := part.reset(false)
		for ok := true; ok && err == nil; {
			if ok, err = p.deal(w, nil); ok {
				err = run(w.top, func(b *vector.Batch) error { return part.add(b, a, &mu) })
			}
		}
		if err == nil {
			part.mergeInto(a, &mu)
		}
		return err
	})
	p.running.Wait()
	if err := errors.Join(p.failure(), p.release()); err != nil {
		return err
	}
	a.done = true
	return a.complete()
}

func (p *partial) add(b *vector.Batch, a *aggregate, mu *sync.Mutex) error {
	hits, misses := p.assign(b.Columns, b.Rows, false)
	if err := p.accumulate(b.Columns, hits); err != nil || len(misses) == 0 {
		return err
	}
	mu.Lock()
	defer mu.Unlock()
	if err := errors.Join(a.checkRoom(len(misses)), a.consume(b.Columns, misses)); err != nil {
		return err
	}
	if !a.full && p.bytes(len(misses)) < partialBytes {
		p.assign(b.Columns, misses, true)
		for _, row := range p.firsts {
			p.whole = append(p.whole, a.numbers[row])
		}
	}
	return nil
}

func (p *partial) mergeInto(a *aggregate, mu *sync.Mutex) {
	mu.Lock()
	defer mu.Unlock()
	for i, m := range p.measures {
		for group, whole := range p.whole {
			a.measures[i].accumulator.Merge(whole, m.accumulator, group)
		}
	}
}
