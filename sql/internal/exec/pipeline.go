package exec

import (
	"bytes"
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/keyrange"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/task"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// pipeline is a chain of operators that deal with each row on its own, so that
// workers can each run a copy on morsels of its source (Leis, Boncz, Kemper and
// Neumann, "Morsel-Driven Parallelism"). The copies share the hash tables. If the
// source is a scan, a morsel is a range of keys, and otherwise some of its rows.
type pipeline struct {
	x       *Executor
	stages  []plan.Node // from the top down, without the source
	source  plan.Node
	tables  map[*plan.HashJoin]*joinTable
	morsels int      // about how many there should be
	serial  operator // all of it, for when workers will not do

	scan *scan // if that is the source
	// Another source is run by whichever worker needs rows, so it has an executor of its own.
	feeder *Executor
	feed   operator

	// While workers run:
	memory  reservation
	workers []*worker
	ctx     context.Context
	cancel  context.CancelCauseFunc
	running sync.WaitGroup

	mu     sync.Mutex // guards the source, and these
	ranges [][]keyrange.Span
	batch  vector.Batch // the rows of feed that are still to deal out
	fed    bool         // feed has ended
}

const (
	// leastWork is the rows that a pipeline must handle to be worth workers; a seek counts as seekWork.
	leastWork = 10_000
	seekWork  = 10
	// leastSourceRows makes enough morsels. A smaller source runs with the stages that multiply it.
	leastSourceRows = 1000
	// Fewer will do for a stage with heavyWork.
	leastHeavyRows = 8 * firstBatch
	heavyWork      = 10 * leastWork
	// morselWork is small enough that workers end together, and seldom wait for their turn in a gather.
	morselWork = 16_000
	maxMorsels = 1024
	// workerBytes is about what a worker holds, with the leaves it reads ahead and the rows it has queued.
	workerBytes = 2 << 20
)

// streamedInput returns the input whose rows n takes one by one and in order, and its work for each.
func streamedInput(node plan.Node) (input plan.Node, work float64) {
	switch n := node.(type) {
	case *plan.Filter:
		return n.Input, 0
	case *plan.Compute:
		return n.Input, 0
	case *plan.Fetch:
		return n.Input, seekWork
	case *plan.LookupJoin:
		plan.Walk(n.Right, func(right plan.Node) {
			if _, ok := right.(*plan.Scan); ok {
				work += seekWork + right.Props().Rows()
			} else if _, ok := right.(*plan.Fetch); ok {
				work += seekWork * right.Props().Rows()
			}
		})
		return n.Left, work
	case *plan.HashJoin:
		if len(n.Keys) == 0 && hashableTest(n) == nil {
			work = n.Right.Props().Rows() / seekWork
		}
		if !n.BuildLeft {
			return n.Left, work
		}
	}
	return nil, 0
}

// divide returns the stages from top down to a source, and their work, which is zero if they should not be divided.
func divide(top plan.Node) (stages []plan.Node, source plan.Node, work float64) {
	var works []float64
	for source = top; ; {
		input, each := streamedInput(source)
		if input == nil {
			break
		}
		stages, works, source = append(stages, source), append(works, each*input.Props().Rows()), input
	}
	if scan, ok := source.(*plan.Scan); ok && (scan.Limited || scan.Reverse) {
		return nil, nil, 0
	}
	for len(stages) > 0 && source.Props().Rows() < leastSourceRows {
		last := len(stages) - 1
		if source.Props().Rows() >= leastHeavyRows && works[last] >= heavyWork {
			break
		}
		stages, works, source = stages[:last], works[:last], stages[last]
	}
	if _, ok := source.(*plan.Scan); ok {
		work = source.Props().Rows()
	}
	for _, w := range works {
		work += w
	}
	return stages, source, work
}

// newPipeline returns nil unless the rows of top are worth computing in parallel, and safe to.
func (x *Executor) newPipeline(top plan.Node) *pipeline {
	if x.inPieces || x.loop.repeats || x.serial || slices.Contains(x.staged, top) {
		return nil
	}
	stages, source, work := divide(top)
	if work < leastWork || x.workerCount() < 2 {
		return nil
	}
	p := &pipeline{x: x, stages: stages, source: source, memory: x.reserve(), tables: map[*plan.HashJoin]*joinTable{}}
	p.morsels = int(min(work/morselWork+2, maxMorsels))
	if n, ok := source.(*plan.Scan); ok {
		p.scan = x.newScan(n)
		p.feed = x.profiled(n, p.scan)
	} else {
		p.feeder = &Executor{statement: x.statement}
		p.feed = &fed{p, p.feeder.build(source)}
	}
	outer := x.builder
	x.staged, x.given, x.tables = stages, map[plan.Node]operator{source: p.feed}, p.tables
	p.serial = x.build(top)
	x.builder = outer
	x.resources = append(x.resources, p)
	return p
}

// forbidsWorkers reports whether n uses the transaction or the session, which serve
// one goroutine. A volatile expression may change what a worker would be reading.
func forbidsWorkers(n plan.Node) bool {
	switch n.(type) {
	case *plan.Lock, *plan.Virtual:
		return true
	}
	return slices.ContainsFunc(plan.Exprs(n), (*expr.Expr).Volatile)
}

func (x *Executor) workerCount() int {
	return int(min(int64(runtime.GOMAXPROCS(0)), x.config.WorkMem/2/workerBytes))
}

// fed is a source that has an executor of its own.
type fed struct {
	p *pipeline
	operator
}

func (f *fed) open() error {
	f.p.feeder.join(f.p.ctx, f.p.x)
	return f.operator.open()
}

// join readies x to take part in the run of another.
func (x *Executor) join(ctx context.Context, other *Executor) {
	x.statementTime()
	x.ctx, x.env.Now, x.env.Session = ctx, other.env.Now, other.env.Session
	x.env.Begin(other.env.Params)
}

// open loads the hash tables and makes the workers. Without any, serial is open instead.
func (p *pipeline) open() error {
	if err := p.dismiss(); err != nil {
		return err
	}
	p.ctx, p.cancel = context.WithCancelCause(p.x.ctx)
	divisible, err := p.loadTables()
	workers := min(p.x.workerCount(), int(p.memory.allowance()/workerBytes))
	if divisible = divisible && workers > 1; divisible && err == nil {
		divisible, err = p.openSource()
	}
	if err != nil {
		return err
	}
	if !divisible {
		return p.serial.open()
	}
	for range workers {
		p.workers = append(p.workers, p.newWorker())
	}
	p.memory.set(workerBytes * int64(len(p.workers)))
	for _, n := range append(slices.Clip(p.stages), p.source) {
		if profile := p.x.profiles[n]; profile != nil && (n != p.source || p.scan != nil) {
			profile.loops.Add(1)
			profile.workers.Store(int64(len(p.workers)))
		}
	}
	return nil
}

// loadTables reports whether all tables are in memory, and have rows.
func (p *pipeline) loadTables() (bool, error) {
	for _, stage := range p.stages {
		if n, ok := stage.(*plan.HashJoin); ok {
			t := p.tables[n]
			err := t.load()
			if t.preloaded = true; err != nil || t.spilled || t.isEmpty() && needsMatch(n.Kind) {
				return false, err
			}
		}
	}
	return true, nil
}

// openSource reports whether there may be more than one morsel.
func (p *pipeline) openSource() (bool, error) {
	if p.scan == nil {
		p.batch.Rows, p.fed = nil, false
		return true, p.feed.open()
	}
	spans, err := p.scan.encoder.Spans(&p.x.env)
	if err != nil {
		return false, err
	}
	if spans, p.ranges = p.scan.narrow(spans), nil; len(spans) >= p.morsels {
		p.ranges = slices.Collect(slices.Chunk(spans, len(spans)/p.morsels))
		return true, nil
	}
	for _, span := range spans {
		var cuts [][]byte
		if !span.Point {
			if cuts, err = p.scan.tree.Partition(bound(span.Lo), bound(span.Hi), p.morsels/len(spans)+1); err != nil {
				return false, err
			}
		}
		for _, cut := range cuts {
			if bytes.Compare(span.Lo, cut) < 0 && (len(span.Hi) == 0 || bytes.Compare(cut, span.Hi) < 0) {
				p.ranges, span.Lo = append(p.ranges, []keyrange.Span{{Lo: span.Lo, Hi: cut}}), cut
			}
		}
		p.ranges = append(p.ranges, []keyrange.Span{span})
	}
	return len(p.ranges) > 1, nil
}

// worker is a copy of a pipeline, with its morsel.
type worker struct {
	x     *Executor
	top   operator
	spans []keyrange.Span
	rows  rowStore
}

func (p *pipeline) newWorker() *worker {
	w := &worker{x: &Executor{statement: p.x.statement}}
	w.x.join(p.ctx, p.x)
	w.x.inPieces, w.x.tables, w.x.anyOrder = true, p.tables, slices.Clip(p.x.anyOrder)
	if p.scan != nil {
		w.top = w.x.profiled(p.source, &rangeMorsel{w.x.newScan(p.scan.node), w})
	} else {
		w.rows.columns = p.x.newBatch(p.source.Props().Columns).Columns
		w.top = &rowMorsel{rows: &w.rows}
	}
	if w.x.given = (map[plan.Node]operator{p.source: w.top}); len(p.stages) > 0 {
		w.top = w.x.build(p.stages[0])
	}
	return w
}

type rangeMorsel struct {
	*scan
	w *worker
}

func (m *rangeMorsel) open() error {
	m.start(m.w.spans)
	return nil
}

type rowMorsel struct {
	oneRow
	rows *rowStore
	out  vector.Batch
}

func (m *rowMorsel) next() (*vector.Batch, error) {
	if b, _ := m.oneRow.next(); b == nil {
		return nil, nil
	}
	m.out = m.rows.batch()
	return &m.out, nil
}

// deal gives w the next morsel, if there is one, and calls taken before any other worker gets one.
func (p *pipeline) deal(w *worker, taken func() error) (ok bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.ctx.Err(); err != nil {
		return false, err
	}
	if p.scan == nil {
		ok, err = p.dealRows(&w.rows)
	} else if ok = len(p.ranges) > 0; ok {
		w.spans, p.ranges = p.ranges[0], p.ranges[1:]
	}
	if ok && err == nil && taken != nil {
		err = taken()
	}
	return ok && err == nil, err
}

func (p *pipeline) dealRows(morsel *rowStore) (bool, error) {
	size := int(min(max(p.source.Props().Rows()/float64(p.morsels), firstBatch), vector.MaxRows))
	for morsel.reset(); morsel.rows < size && morsel.text < maxBatchBytes && !p.fed; {
		if len(p.batch.Rows) == 0 {
			p.fed = true // unless it returns a batch: after a failure or a panic, it must be left alone
			b, err := p.feed.next()
			if b == nil || err != nil {
				return morsel.rows > 0, err
			}
			p.batch, p.fed = *b, false
		}
		n := min(size-morsel.rows, len(p.batch.Rows))
		morsel.borrow(p.batch.Columns, p.batch.Rows[:n])
		p.batch.Rows = p.batch.Rows[n:]
	}
	return morsel.rows > 0, nil
}

// start runs work for each worker, on a goroutine of its own. The first failure cancels all.
func (p *pipeline) start(work func(*worker) error) {
	for _, w := range p.workers {
		p.running.Go(func() {
			if err := task.Run(func() error { return work(w) }); err != nil {
				p.cancel(err)
			}
		})
	}
}

// failure returns what has ended the workers early, if anything.
func (p *pipeline) failure() error {
	if err := p.x.ctx.Err(); err != nil {
		return err
	}
	return context.Cause(p.ctx)
}

// dismiss ends the workers.
func (p *pipeline) dismiss() (err error) {
	if p.cancel == nil {
		return nil
	}
	p.cancel(nil)
	p.running.Wait()
	for _, w := range p.workers {
		err = errors.Join(err, w.x.release())
	}
	if p.feeder != nil {
		err = errors.Join(err, p.feeder.release())
		p.feeder.env.Params, p.feeder.env.Session = nil, nil
	}
	p.workers, p.ranges, p.cancel = nil, nil, nil
	p.memory.clear()
	return err
}

// release also frees the tables, for the operators that are still running.
func (p *pipeline) release() error {
	err := p.dismiss()
	for _, t := range p.tables {
		err = errors.Join(err, t.release())
	}
	return err
}
