package exec

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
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

// Executor runs a plan for one goroutine at a time: Start, then Write or Next, then Finish.
type Executor struct {
	config *Config
	plan   *plan.Plan

	root      operator // nil without a body
	outputs   []int    // where each of the plan's Outputs is in root's batches
	result    vector.Batch
	write     func() (Effect, error)
	resources []resource

	readsLatest, locks bool
	snapshotScans      []*plan.Scan

	// The rest is for one run.
	ctx              context.Context
	tx               *storage.Tx
	env              expr.Env
	snapshot, latest *storage.View
	now              types.Value
	reserved         int64
}

// New builds the operators of p.
func New(p *plan.Plan, config *Config) *Executor {
	x := &Executor{config: config, plan: p}
	x.env.Now, x.env.Strict = x.statementTime, p.Write != nil
	if p.Body != nil {
		x.root = x.build(p.Body)
		for _, output := range p.Outputs {
			x.outputs = append(x.outputs, position(p.Body, output.ID))
		}
		x.result.Columns = make([]*vector.Vector, len(x.outputs))
	}
	x.write = x.buildWrite(p.Write)
	return x
}

func (x *Executor) build(node plan.Node) operator {
	switch n := node.(type) {
	case *plan.Scan:
		return x.newScan(n)
	case *plan.Fetch:
		return x.newFetch(n)
	case *plan.Lock:
		return x.newLock(n)
	case *plan.OneRow:
		return &oneRow{}
	case *plan.Filter:
		return x.newFilter(n)
	case *plan.Compute:
		return x.newCompute(n)
	case *plan.HashJoin:
		return x.newHashJoin(n)
	case *plan.LookupJoin:
		return x.newLookupJoin(n)
	case *plan.Aggregate:
		return x.newAggregate(n)
	case *plan.Sort:
		return x.newSort(n)
	case *plan.Limit:
		return x.newLimit(n)
	}
	panic(fmt.Sprintf("exec: unknown node %T", node))
}

// position returns where a column is in the batches of n, or -1.
func position(n plan.Node, id expr.ColumnID) int { return slices.Index(n.Props().Columns, id) }

func (x *Executor) newBatch(columns []expr.ColumnID) vector.Batch {
	b := vector.Batch{Columns: make([]*vector.Vector, len(columns))}
	for i, id := range columns {
		b.Columns[i] = vector.New(x.plan.Columns[id].Type)
	}
	return b
}

// Locks reports whether the plan locks the rows it reads.
func (x *Executor) Locks() bool { return x.locks }

// Start begins a run in tx, which has locked the plan's tables. Finish must follow even if it fails.
func (x *Executor) Start(ctx context.Context, tx *storage.Tx, params []types.Value) error {
	x.ctx, x.tx, x.now = ctx, tx, types.Value{}
	x.env.Begin(params)
	// Views are taken before the first write, so the statement never reads its own.
	if x.readsLatest {
		x.latest = tx.Latest()
	}
	if len(x.snapshotScans) > 0 {
		x.snapshot = tx.Snapshot()
	}
	for _, scan := range x.snapshotScans {
		rows, entries := scan.Source.Table.Primary().Tree, scan.Index.Tree
		if entries != rows && (!x.snapshot.Sees(entries) || tx.Overtook(rows) || tx.Overtook(entries)) {
			return ErrIndexUnusable
		}
	}
	if x.root == nil {
		return nil
	}
	return x.root.open()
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

// Finish ends a run, and lets go of its transaction.
func (x *Executor) Finish() (err error) {
	for _, r := range x.resources {
		err = errors.Join(err, r.release())
	}
	for _, view := range [...]*storage.View{x.snapshot, x.latest} {
		if view != nil {
			view.Close()
		}
	}
	x.ctx, x.tx, x.snapshot, x.latest, x.env.Params = nil, nil, nil, nil, nil
	return err
}

func (x *Executor) statementTime() types.Value {
	if x.now.IsNull() {
		x.now = types.NewDateTime(x.config.Clock.Now())
	}
	return x.now
}

// reservation is an operator's share of the statement's work memory.
type reservation struct {
	x     *Executor
	user  string
	bytes int64
}

// set changes the share, and fails if the statement then has too much.
func (r *reservation) set(bytes int64) error {
	r.x.reserved += bytes - r.bytes
	r.bytes = bytes
	if limit := r.x.config.WorkMem; r.x.reserved > limit {
		return sqlerr.OutOfMemory.New("%s needs more than the %d bytes of work memory; raise --work-mem or add an index", r.user, limit)
	}
	return nil
}

// clear gives the share back, and reports whether it was too large to keep as buffers for the next run.
func (r *reservation) clear() (large bool) {
	large = r.bytes > 64<<10
	r.x.reserved -= r.bytes
	r.bytes = 0
	return large
}

// firstBatch is the size at which batches start, unless only a few rows are wanted.
const firstBatch = 16

// pace returns the size for a batch and quadruples it for the next.
func pace(size *int) int {
	n := *size
	*size = min(4*n, vector.MaxRows)
	return n
}
