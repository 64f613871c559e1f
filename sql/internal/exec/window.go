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

// window computes window functions. It puts its input in a spool, each row with
// the calls' arguments and a note of whether it starts a partition or a group of
// peers. Then every function is a matter of row numbers, and of a few readers
// that move along the spool; it makes no difference whether that is in memory.
type window struct {
	x                *Executor
	node             *plan.Window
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

func (x *Executor) newWindow(n *plan.Window) operator {
	w := &window{x: x, node: n, input: x.build(n.Input), starts: vector.New(types.BigInt)}
	for i, t := range x.typesOf(n.Partition) {
		w.partition.add(position(n.Input, n.Partition[i]), codec.Part{Type: t})
	}
	for _, key := range n.Order {
		w.order.add(position(n.Input, key.Column), codec.Part{Type: x.plan.Columns[key.Column].Type})
	}
	w.layout = append(x.typesOf(n.Input.Props().Columns), w.starts.Type)
	w.rows, w.partitionScout, w.peerScout = w.newReader(), w.newReader(), w.newReader()
	for _, call := range n.Calls {
		w.functions, w.results = append(w.functions, w.newFunction(call)), append(w.results, vector.New(x.plan.Columns[call.ID].Type))
	}
	w.spool = x.newSpool(n, w.layout)
	return w
}

func (w *window) newReader() *spoolReader {
	w.readers = append(w.readers, &spoolReader{})
	return w.readers[len(w.readers)-1]
}

// spoolColumn returns the column of the spool that has e.
func (w *window) spoolColumn(e *expr.Expr) int {
	if e.Op == expr.OpColumn && position(w.node.Input, e.Column) >= 0 {
		return position(w.node.Input, e.Column)
	}
	w.arguments, w.layout = append(w.arguments, expr.Compile(e, w.node.Input.Props().Columns)), append(w.layout, e.Type)
	return len(w.layout) - 1
}

// count returns where the value of e, a number of rows, is once w is open.
func (w *window) count(e *expr.Expr, least uint64, user string) *int {
	n, scalar := new(int), expr.CompileScalar(e)
	w.prepare = append(w.prepare, func() (err error) {
		*n, err = countOf(scalar, &w.x.env, least, user)
		return err
	})
	return n
}

func (w *window) open() error {
	w.place = place{}
	err := w.spool.release()
	for _, r := range w.readers {
		r.spool = w.spool
		err = cmp.Or(err, r.open())
	}
	for _, prepare := range w.prepare {
		err = cmp.Or(err, prepare())
	}
	if err != nil {
		return err
	}
	return run(w.input, w.add)
}

func (w *window) add(b *vector.Batch) (err error) {
	w.starts.Reset(b.Rows.Extent())
	for _, row := range b.Rows {
		w.starts.Ints[row] = startsNothing
		if key := w.order.encode(b.Columns, row); !bytes.Equal(key, w.previous[1]) {
			w.starts.Ints[row], w.previous[1] = startsPeers, append(w.previous[1][:0], key...)
		}
		if key := w.partition.encode(b.Columns, row); !bytes.Equal(key, w.previous[0]) {
			w.starts.Ints[row], w.previous[0] = startsPartition, append(w.previous[0][:0], key...)
		}
	}
	w.spooled.Rows, w.spooled.Columns = b.Rows, append(append(w.spooled.Columns[:0], b.Columns...), w.starts)
	if w.spooled.Columns, err = evaluate(w.spooled.Columns, w.arguments, &w.x.env, b); err != nil {
		return err
	}
	return w.spool.append(&w.spooled)
}

func (w *window) next() (*vector.Batch, error) {
	b, err := w.rows.next()
	if b == nil {
		return nil, cmp.Or(err, w.spool.release())
	}
	for _, result := range w.results {
		result.Reset(len(b.Rows))
	}
	for _, i := range b.Rows {
		w.moveTo(w.rows.first + i)
		for c, f := range w.functions {
			v, err := f()
			if err != nil {
				return nil, err
			}
			w.results[c].Set(i, v)
		}
	}
	for _, r := range w.readers {
		if r.err != nil {
			return nil, r.err
		}
	}
	w.out.Rows, w.out.Columns = b.Rows, append(append(w.out.Columns[:0], b.Columns[:w.startsColumn()]...), w.results...)
	return &w.out, w.x.ctx.Err()
}

func (w *window) startsColumn() int { return len(w.node.Input.Props().Columns) }

func (w *window) moveTo(row int) {
	if w.row = row; row == w.part.end {
		w.part, w.peerGroups = w.scout(w.partitionScout, startsPartition, w.spool.rows), 0
	}
	if row == w.peer.end {
		w.peer, w.peerGroups = w.scout(w.peerScout, startsPeers, w.part.end), w.peerGroups+1
	}
}

// scout returns the rows from the current one up to the next that starts at least so much.
func (w *window) scout(r *spoolReader, starts int64, limit int) interval {
	end, column := w.row+1, w.startsColumn()
	for ; end < limit; end++ {
		if v, at := r.cell(column, end); v.Ints[at] >= starts {
			break
		}
	}
	return interval{w.row, end}
}
