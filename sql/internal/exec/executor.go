package exec

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
	"github.com/tacetdb/tacet/storage"
)

// Config is what a database gives all its statements.
type Config struct {
	WorkMem int64 // for each statement
	Spill   spill.Space
	Clock   device.Clock
}

// ErrIndexUnusable reports that a secondary index of the plan may disagree with
// its table under the transaction's snapshot. A plan that is PrimaryOnly will do.
var ErrIndexUnusable = errors.New("an index cannot serve this snapshot")

type operator interface {
	open() error
	next() (*vector.Batch, error)
}

// resource is an operator with something to give back when the statement ends.
type resource interface{ release() error }

// statement is what all the goroutines that run a plan share.
type statement struct {
	config   *Config
	plan     *plan.Plan
	profiles map[plan.Node]*profile // nil unless profiled

	runtimeFilters map[plan.Node][]runtimeFilter // by the node that applies them
	shared         map[plan.Node]*materialized

	readsLatest, locks bool
	serial             bool // no part of it may have workers
	snapshotScans      []*plan.Scan

	// The rest is for one run.
	tx               *storage.Tx
	snapshot, latest *storage.View
	now              types.Value // set before there are workers
	reserved         atomic.Int64
	heavy            atomic.Bool // the operators have buffers too large to keep
}

// Executor runs a plan for one goroutine at a time: Start, then Write or Next, then Finish.
type Executor struct {
	// Session is what expressions may ask about. It is set before Start.
	Session *expr.Session
	// BatchWidth, unless zero, makes an INSERT of one row repeat it for each that many parameters.
	BatchWidth int

	*statement
	builder
	ctx       context.Context
	env       expr.Env
	resources []resource // inputs before their consumers

	root    operator // nil without a body
	outputs []int    // where each of the plan's Outputs is in root's batches
	result  vector.Batch
	write   func() (Effect, error)

	locksInLoop bool // see lock.looped
	outdated    bool // see lock.noteChange
}

// New builds the operators of p.
func New(p *plan.Plan, config *Config) *Executor {
	return newExecutor(&statement{config: config, plan: p})
}

func newExecutor(s *statement) *Executor {
	plan.Walk(s.plan.Body, func(node plan.Node) {
		switch n := node.(type) {
		case *plan.Lock:
			s.locks = true
		case *plan.Scan:
			if !n.Latest {
				s.snapshotScans = append(s.snapshotScans, n)
			} else if !n.Blind {
				s.readsLatest = true
			}
		}
	})
	s.serial = s.plan.Body == nil || s.plan.Write != nil || plan.Any(s.plan.Body, forbidsWorkers)
	x := &Executor{statement: s}
	x.assemble()
	return x
}

// assemble gives x new operators.
func (x *Executor) assemble() {
	p := x.plan
	*x = Executor{statement: x.statement}
	x.runtimeFilters = nil
	x.env.Now, x.env.Strict = x.statementTime, p.Write != nil
	if p.Body != nil {
		x.findShared()
		if x.root = x.build(p.Body); x.locksInLoop { // no row may be used before Start knows that it stands
			x.root = x.newMaterialized(p.Body).reader(x.root)
		}
		for _, output := range p.Outputs {
			x.outputs = append(x.outputs, position(p.Body, output.ID))
		}
		x.result.Columns = make([]*vector.Vector, len(x.outputs))
	}
	x.write = x.buildWrite(p.Write)
}

// Locks reports whether the plan locks the rows it reads.
func (x *Executor) Locks() bool { return x.locks }

// Start begins a run in tx, which has locked the plan's tables. Finish must follow even if it fails.
func (x *Executor) Start(ctx context.Context, tx *storage.Tx, params []types.Value) error {
	x.ctx, x.tx, x.now, x.env.Session = ctx, tx, types.Value{}, x.Session
	x.env.Begin(params)
	// Views are taken before the first write, so the statement never reads its own.
	if x.readsLatest {
		x.latest = tx.Latest()
	}
	if len(x.snapshotScans) > 0 {
		x.snapshot = tx.Snapshot()
	}
	for _, scan := range x.snapshotScans {
		if !x.indexesHold(scan) {
			return ErrIndexUnusable
		}
	}
	if x.root == nil {
		return nil
	}
	x.outdated = false
	if err := x.root.open(); err != nil || !x.outdated {
		return err
	}
	return x.searchAgain(params)
}

// Next returns more rows of the plan's Outputs, valid until the next call, or nil at the end.
func (x *Executor) Next() (*vector.Batch, error) {
	b, err := x.root.next()
	if b == nil || err != nil {
		return nil, err
	}
	for i, at := range x.outputs {
		x.result.Columns[i] = b.Columns[at]
	}
	x.result.Rows = b.Rows
	return &x.result, nil
}

// Finish ends a run, and lets go of its transaction, its workers and its files.
func (x *Executor) Finish() error {
	err := x.release()
	for _, view := range [...]*storage.View{x.snapshot, x.latest} {
		if view != nil {
			view.Close()
		}
	}
	x.ctx, x.tx, x.snapshot, x.latest, x.env.Params = nil, nil, nil, nil, nil
	x.Session, x.env.Session = nil, nil
	if x.heavy.Load() { // then new operators cost little beside the run, and an idle executor stays small
		x.heavy.Store(false)
		x.assemble()
	}
	return err
}

// release goes from the top down, so that workers stop before what they read is freed.
func (x *Executor) release() (err error) {
	for _, r := range slices.Backward(x.resources) {
		if failure := r.release(); failure != nil {
			err = errors.Join(err, failure)
		}
	}
	return err
}

func (s *statement) statementTime() types.Value {
	if s.now.IsNull() {
		s.now = types.NewDateTime(s.config.Clock.Now())
	}
	return s.now
}

// firstBatch is the size at which batches start, unless only a few rows are wanted.
const firstBatch = 16

// pace returns the size for a batch and quadruples it for the next.
func pace(size *int) int {
	n := *size
	*size = min(4*n, vector.MaxRows)
	return n
}

// indexesHold reports whether the snapshot agrees with the secondary indexes that a
// scan relies on: the one that it reads, and the unique ones, by which the plan may
// have been simplified. One that is older than an index, or that the transaction's
// own writes have mixed with a later moment, may show two rows with one unique key.
func (s *statement) indexesHold(scan *plan.Scan) bool {
	t := scan.Source.Table
	for _, index := range t.Indexes[1:] {
		if index != scan.Index && !index.Unique {
			continue
		}
		if !s.snapshot.Sees(index.Tree) || s.tx.Overtook(t.Primary().Tree) || s.tx.Overtook(index.Tree) {
			return false
		}
	}
	return true
}
