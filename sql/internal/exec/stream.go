package exec

import (
	"math"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// The operators in this file pass their input's vectors on without copying a cell.

type oneRow struct{ done bool }

func (o *oneRow) open() error {
	o.done = false
	return nil
}

var emptyRow = vector.Batch{Rows: vector.All(1)}

func (o *oneRow) next() (*vector.Batch, error) {
	if o.done {
		return nil, nil
	}
	o.done = true
	return &emptyRow, nil
}

type filter struct {
	operator
	env        *expr.Env
	conditions *expr.Filter
	out        vector.Batch
}

func (x *Executor) newFilter(n *plan.Filter) operator {
	input := x.build(n.Input)
	if r := readerOf(input); r != nil && r.node == n.Input {
		r.conditions = slices.Concat(r.conditions, n.Conditions)
		return input
	}
	return &filter{operator: input, env: &x.env, conditions: expr.CompileFilter(n.Conditions, n.Columns)}
}

func (f *filter) next() (*vector.Batch, error) {
	for {
		b, err := f.operator.next()
		if b == nil || err != nil {
			return nil, err
		}
		f.out.Columns = b.Columns
		if f.out.Rows, err = f.conditions.Select(f.env, b.Columns, b.Rows); err != nil {
			return nil, err
		}
		if len(f.out.Rows) > 0 {
			return &f.out, nil
		}
	}
}

type compute struct {
	operator
	env   *expr.Env
	exprs []expr.Evaluator
	out   vector.Batch
}

func (x *Executor) newCompute(n *plan.Compute) operator {
	c := &compute{operator: x.build(n.Input), env: &x.env}
	for _, d := range n.Definitions {
		c.exprs = append(c.exprs, expr.Compile(d.Expr, n.Input.Props().Columns))
	}
	return c
}

func (c *compute) next() (*vector.Batch, error) {
	b, err := c.operator.next()
	if b == nil || err != nil {
		return nil, err
	}
	c.out.Rows = b.Rows
	if c.out.Columns, err = evaluate(append(c.out.Columns[:0], b.Columns...), c.exprs, c.env, b); err != nil {
		return nil, err
	}
	return &c.out, nil
}

// evaluate appends the value of each of exprs on b.
func evaluate(dst []*vector.Vector, exprs []expr.Evaluator, env *expr.Env, b *vector.Batch) ([]*vector.Vector, error) {
	for _, e := range exprs {
		v, err := e.Eval(env, b.Columns, b.Rows)
		if err != nil {
			return nil, err
		}
		dst = append(dst, v)
	}
	return dst, nil
}

// slice is a compiled logical.Slice.
type slice struct{ count, offset expr.Scalar }

func compileSlice(w logical.Slice) *slice {
	return &slice{expr.CompileScalar(w.Count), expr.CompileScalar(w.Offset)}
}

// bounds returns two numbers whose sum fits an int.
func (w *slice) bounds(env *expr.Env) (offset, count int, err error) {
	if offset, err = countOf(w.offset, env, 0, "LIMIT"); err == nil {
		count, err = countOf(w.count, env, 0, "LIMIT")
	}
	return offset, count, err
}

// countOf evaluates a number of rows, which user needs to be at least least.
func countOf(s expr.Scalar, env *expr.Env, least uint64, user string) (int, error) {
	v, err := s.Value(env)
	if err != nil {
		return 0, err
	}
	n, loss := types.Convert(v, types.BigUint)
	if n.IsNull() || loss != types.Intact || uint64(n.Int()) < least {
		return 0, sqlerr.WrongArguments.New("Incorrect arguments to %s: %.64s", user, v)
	}
	return int(min(uint64(n.Int()), math.MaxInt/2)), nil
}

type limit struct {
	input      operator
	env        *expr.Env
	slice      *slice
	skip, left int
	out        vector.Batch
}

func (x *Executor) newLimit(n *plan.Limit) operator {
	return &limit{input: x.build(n.Input), env: &x.env, slice: compileSlice(n.Slice)}
}

func (l *limit) open() (err error) {
	if l.skip, l.left, err = l.slice.bounds(l.env); err != nil || l.left == 0 {
		return err
	}
	return l.input.open()
}

func (l *limit) next() (*vector.Batch, error) {
	for l.left > 0 {
		b, err := l.input.next()
		if b == nil || err != nil {
			return nil, err
		}
		skipped := min(l.skip, len(b.Rows))
		taken := min(l.left, len(b.Rows)-skipped)
		l.skip, l.left = l.skip-skipped, l.left-taken
		if taken > 0 {
			l.out = vector.Batch{Columns: b.Columns, Rows: b.Rows[skipped:][:taken]}
			return &l.out, nil
		}
	}
	return nil, nil
}

// projection picks columns from the batches of a node.
type projection struct {
	at  []int
	out vector.Batch
}

func project(n plan.Node, columns []expr.ColumnID) projection {
	p := projection{out: vector.Batch{Columns: make([]*vector.Vector, len(columns))}}
	for _, id := range columns {
		p.at = append(p.at, position(n, id))
	}
	return p
}

// of returns a batch that is valid as long as b, or until the next call.
func (p *projection) of(b *vector.Batch) *vector.Batch {
	for i, at := range p.at {
		p.out.Columns[i] = b.Columns[at]
	}
	p.out.Rows = b.Rows
	return &p.out
}

// run opens an operator and drains it.
func run(input operator, f func(*vector.Batch) error) error {
	if err := input.open(); err != nil {
		return err
	}
	return drain(input, f)
}

// drain calls f on every batch of an open operator.
func drain(input operator, f func(*vector.Batch) error) error {
	for {
		b, err := input.next()
		if b == nil || err != nil {
			return err
		}
		if err := f(b); err != nil {
			return err
		}
	}
}
