package exec

import (
	"bytes"
	"cmp"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// analytic computes window functions. It puts its input in a spool, each row with
// the calls' arguments and a note of whether it starts a partition or a group of
// peers. Then every function is a matter of row numbers, and of a few readers
// that move along the spool; it makes no difference whether that is in memory.
type analytic struct {
	x                *Executor
	node             *plan.Analytic
	input            operator
	partition, order keyEncoder
	arguments        []expr.Evaluator
	functions        []windowFunction
	prepare          []func() error // for each open

	layout       []types.Type // of the spool: the input, starts, the arguments
	spool        *spool
	readers      []*spoolReader
	starts       *vector.Vector
	previous     [2][]byte // keys of the partition and the order
	spooled, out vector.Batch
	results      []*vector.Vector

	rows, partitionScout, peerScout *spoolReader
	place
}

// place is where the current row stands.
type place struct {
	row        int
	part, peer interval
	peerGroups int // so far in the partition, with this one
}

// interval is the rows from start up to end.
type interval struct{ start, end int }

func (i interval) len() int { return i.end - i.start }

// What a row starts.
const (
	startsNothing = iota
	startsPeers
	startsPartition
)

// windowFunction returns a call's value at the current place. It is called for every row, in order.
type windowFunction func() (types.Value, error)

func (x *Executor) newAnalytic(n *plan.Analytic) operator {
	a := &analytic{x: x, node: n, input: x.build(n.Input), starts: vector.New(types.BigInt)}
	for i, t := range x.typesOf(n.Partition) {
		a.partition.add(position(n.Input, n.Partition[i]), codec.Part{Type: t})
	}
	for _, key := range n.Order {
		a.order.add(position(n.Input, key.Column), codec.Part{Type: x.plan.Columns[key.Column].Type})
	}
	a.layout = append(x.typesOf(n.Input.Props().Columns), a.starts.Type)
	a.rows, a.partitionScout, a.peerScout = a.newReader(), a.newReader(), a.newReader()
	for _, call := range n.Calls {
		a.functions, a.results = append(a.functions, a.newFunction(call)), append(a.results, vector.New(x.plan.Columns[call.ID].Type))
	}
	a.spool = x.newSpool(n, a.layout)
	return a
}

func (a *analytic) newReader() *spoolReader {
	a.readers = append(a.readers, &spoolReader{})
	return a.readers[len(a.readers)-1]
}

// spoolColumn returns the column of the spool that has e.
func (a *analytic) spoolColumn(e *expr.Expr) int {
	if e.Op == expr.OpColumn && position(a.node.Input, e.Column) >= 0 {
		return position(a.node.Input, e.Column)
	}
	a.arguments, a.layout = append(a.arguments, expr.Compile(e, a.node.Input.Props().Columns)), append(a.layout, e.Type)
	return len(a.layout) - 1
}

// count returns where the value of e, a number of rows, is once a is open.
func (a *analytic) count(e *expr.Expr, least uint64, user string) *int {
	n, scalar := new(int), expr.CompileScalar(e)
	a.prepare = append(a.prepare, func() (err error) {
		*n, err = countOf(scalar, &a.x.env, least, user)
		return err
	})
	return n
}

func (a *analytic) open() error {
	a.place = place{}
	err := a.spool.release()
	for _, r := range a.readers {
		r.spool = a.spool
		err = cmp.Or(err, r.open())
	}
	for _, prepare := range a.prepare {
		err = cmp.Or(err, prepare())
	}
	if err != nil {
		return err
	}
	return run(a.input, a.add)
}

func (a *analytic) add(b *vector.Batch) (err error) {
	a.starts.Reset(b.Rows.Extent())
	for _, row := range b.Rows {
		a.starts.Ints[row] = startsNothing
		if key := a.order.encode(b.Columns, row); !bytes.Equal(key, a.previous[1]) {
			a.starts.Ints[row], a.previous[1] = startsPeers, append(a.previous[1][:0], key...)
		}
		if key := a.partition.encode(b.Columns, row); !bytes.Equal(key, a.previous[0]) {
			a.starts.Ints[row], a.previous[0] = startsPartition, append(a.previous[0][:0], key...)
		}
	}
	a.spooled.Rows, a.spooled.Columns = b.Rows, append(append(a.spooled.Columns[:0], b.Columns...), a.starts)
	if a.spooled.Columns, err = evaluate(a.spooled.Columns, a.arguments, &a.x.env, b); err != nil {
		return err
	}
	return a.spool.append(&a.spooled)
}

func (a *analytic) next() (*vector.Batch, error) {
	b, err := a.rows.next()
	if b == nil {
		return nil, cmp.Or(err, a.spool.release())
	}
	for _, result := range a.results {
		result.Reset(len(b.Rows))
	}
	for _, i := range b.Rows {
		a.moveTo(a.rows.first + i)
		for c, f := range a.functions {
			v, err := f()
			if err != nil {
				return nil, err
			}
			a.results[c].Set(i, v)
		}
	}
	for _, r := range a.readers {
		if r.err != nil {
			return nil, r.err
		}
	}
	a.out.Rows, a.out.Columns = b.Rows, append(append(a.out.Columns[:0], b.Columns[:a.startsColumn()]...), a.results...)
	return &a.out, a.x.ctx.Err()
}

func (a *analytic) startsColumn() int { return len(a.node.Input.Props().Columns) }

func (a *analytic) moveTo(row int) {
	if a.row = row; row == a.part.end {
		a.part, a.peerGroups = a.scout(a.partitionScout, startsPartition, a.spool.rows), 0
	}
	if row == a.peer.end {
		a.peer, a.peerGroups = a.scout(a.peerScout, startsPeers, a.part.end), a.peerGroups+1
	}
}

// scout returns the rows from the current one up to the next that starts at least so much.
func (a *analytic) scout(r *spoolReader, starts int64, limit int) interval {
	end, column := a.row+1, a.startsColumn()
	for ; end < limit; end++ {
		if v, at := r.cell(column, end); v.Ints[at] >= starts {
			break
		}
	}
	return interval{a.row, end}
}
