package exec

import (
	"sync"
	"sync/atomic"

	"github.com/tacetdb/tacet/sql/internal/vector"
)

// gather yields the rows of a pipeline's workers morsel by morsel, and so in the
// order that one goroutine would. Each morsel has a short queue of batches, and
// these queues queue up in the order that the morsels were dealt. A worker waits
// when either is full, which never happens to the one that the consumer waits for.
type gather struct {
	*pipeline
	queues  chan chan *rowStore // closed when all are dealt and done
	depth   int                 // of each
	current chan *rowStore
	spare   sync.Pool // of *rowStore
	held    *rowStore
	out     vector.Batch
}

func newGather(p *pipeline, columns int) operator {
	const columnBytes = 12 * vector.MaxRows
	return &gather{pipeline: p, depth: min(workerBytes/(columns*columnBytes+smallBytes), morselWork/vector.MaxRows+1)}
}

func (g *gather) open() error {
	if err := g.pipeline.open(); err != nil || g.workers == nil {
		return err
	}
	g.queues, g.current = make(chan chan *rowStore, len(g.workers)), nil
	var busy atomic.Int64
	busy.Store(int64(len(g.workers)))
	g.start(func(w *worker) error {
		err := g.work(w)
		if err == nil && busy.Add(-1) == 0 {
			close(g.queues)
		}
		return err
	})
	return nil
}

func send[T any](p *pipeline, queue chan<- T, item T) error {
	select {
	case queue <- item:
		return nil
	case <-p.ctx.Done():
		return p.ctx.Err()
	}
}

// receive returns the zero value from a closed queue.
func receive[T any](p *pipeline, queue <-chan T) (item T, err error) {
	select {
	case item = <-queue:
		return item, nil
	case <-p.ctx.Done():
		return item, p.failure()
	}
}

func (g *gather) work(w *worker) error {
	for {
		queue := make(chan *rowStore, g.depth)
		if ok, err := g.deal(w, func() error { return send(g.pipeline, g.queues, queue) }); !ok {
			return err
		}
		if err := g.copyMorsel(w, queue); err != nil {
			return err
		}
		close(queue)
	}
}

// copyMorsel packs the rows of small batches together.
func (g *gather) copyMorsel(w *worker, queue chan<- *rowStore) error {
	var packed *rowStore
	flush := func() error {
		full := packed
		packed = nil
		return send(g.pipeline, queue, full)
	}
	err := run(w.top, func(b *vector.Batch) error {
		if packed != nil && (packed.rows+len(b.Rows) > vector.MaxRows || packed.text > smallBytes) {
			if err := flush(); err != nil {
				return err
			}
		}
		if packed == nil {
			packed = g.emptyStore(b.Columns)
		}
		packed.borrow(b.Columns, b.Rows)
		return nil
	})
	if err != nil || packed == nil {
		return err
	}
	return flush()
}

func (g *gather) emptyStore(like []*vector.Vector) *rowStore {
	s, ok := g.spare.Get().(*rowStore)
	if !ok {
		s = &rowStore{}
		for _, column := range like {
			s.columns = append(s.columns, vector.New(column.Type))
		}
	}
	s.reset()
	return s
}

func (g *gather) next() (_ *vector.Batch, err error) {
	if g.workers == nil {
		return g.serial.next()
	}
	if g.held != nil {
		g.spare.Put(g.held)
	}
	for g.held = nil; g.held == nil; {
		if g.current == nil {
			if g.current, err = receive(g.pipeline, g.queues); err != nil {
				return nil, err
			} else if g.current == nil {
				return nil, g.release()
			}
		}
		if g.held, err = receive(g.pipeline, g.current); err != nil {
			return nil, err
		} else if g.held == nil {
			g.current = nil
		}
	}
	g.out = g.held.batch()
	return &g.out, nil
}
