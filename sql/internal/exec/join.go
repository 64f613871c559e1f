package exec

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// A join is a kind and a method, and neither knows the other. The method, which
// is a hash table, a spilled one or a lookup, names candidates for each left row.
// The kind, which is join or semiJoin, tests them and decides what to yield.
// Both kinds keep the order of the left rows.

// method is a way to find the right rows that may pair with a left row.
type method interface {
	// begin returns the left rows, opened, and their matcher. They are nil if
	// needsMatch is set and there are no right rows.
	begin(left operator, needsMatch bool) (operator, matcher, error)
	// end says that the left rows are used up.
	end() error
}

// matcher keeps candidates in a rowStore, whose row nullRow is none of them.
type matcher interface {
	store() *rowStore
	// prepare is called for each batch of left rows, and returns those that may have
	// candidates, in the order to seek them. That is theirs wherever it matters.
	prepare(left *vector.Batch) (vector.Selection, error)
	// seek starts on a row of the prepared batch.
	seek(row int) error
	// matches appends at most room of its candidates, and reports whether it may have more.
	matches(dst vector.Selection, room int) (_ vector.Selection, more bool, _ error)
	// recycle says that the candidates so far are no longer needed, and crowded that it is time for that.
	recycle()
	crowded() bool
}

const nullRow = 0

// joinShape is what the joins of a plan have in common.
type joinShape struct {
	kind        logical.JoinKind
	columns     []expr.ColumnID
	left, right plan.Node
	residual    []*expr.Expr
	marker      logical.Marker
}

func (s *joinShape) yieldsPairs() bool {
	return s.kind == logical.Inner || s.kind == logical.Left || s.kind == logical.Single
}

// padsWithNulls reports whether nullRow shows in the result.
func (s *joinShape) padsWithNulls() bool { return s.kind == logical.Left || s.kind == logical.Single }

// paired returns the columns that a pair needs, starting with those of the result.
func (s *joinShape) paired() (columns []expr.ColumnID) {
	if s.yieldsPairs() {
		columns = slices.Clone(s.columns)
	}
	tested := expr.ColumnsOf(s.residual...)
	if s.marker.Test != nil {
		tested = tested.Union(expr.ColumnsOf(s.marker.Test))
	}
	for _, id := range tested.Filter(slices.Concat(s.left.Props().Columns, s.right.Props().Columns)) {
		if !slices.Contains(columns, id) {
			columns = append(columns, id)
		}
	}
	return columns
}

// stored returns the right columns that a matcher must keep.
func (s *joinShape) stored() []expr.ColumnID {
	return expr.SetOf(s.paired()...).Filter(s.right.Props().Columns)
}

// pairs lists candidate pairs, gathers their columns, and filters them.
type pairs struct {
	x        *Executor
	kind     logical.JoinKind
	input    operator
	method   method
	sources  []columnSource // of each column of both
	residual *expr.Filter

	left          operator // nil at the end
	right         matcher
	batch         *vector.Batch // of left rows
	lefts, rights vector.Selection
	both          vector.Batch
}

type columnSource struct {
	isLeft bool
	at     int
}

// newPairs takes a method whose store has the columns stored.
func (x *Executor) newPairs(s *joinShape, left operator, m method, stored []expr.ColumnID) pairs {
	columns := s.paired()
	p := pairs{x: x, kind: s.kind, input: left, method: m, residual: expr.CompileFilter(s.residual, columns), both: x.newBatch(columns)}
	for _, id := range columns {
		source := columnSource{true, position(s.left, id)}
		if source.at < 0 {
			source = columnSource{false, slices.Index(stored, id)}
		}
		p.sources = append(p.sources, source)
	}
	return p
}

func needsMatch(kind logical.JoinKind) bool { return kind == logical.Inner || kind == logical.Semi }

func (p *pairs) open() (err error) {
	p.left, p.right, err = p.method.begin(p.input, needsMatch(p.kind))
	return err
}

// advance takes another batch of left rows, or sets left to nil. It returns the rows that may have candidates.
func (p *pairs) advance() (_ vector.Selection, err error) {
	if p.batch, err = p.left.next(); err != nil {
		return nil, err
	}
	if p.batch == nil {
		p.left = nil
		return nil, p.method.end()
	}
	return p.right.prepare(p.batch)
}

func (p *pairs) forget() {
	p.lefts, p.rights = p.lefts[:0], p.rights[:0]
	p.right.recycle()
}

// list adds pairs of the row that was sought.
func (p *pairs) list(row, room int) (more bool, err error) {
	p.rights, more, err = p.right.matches(p.rights, room)
	for len(p.lefts) < len(p.rights) {
		p.lefts = append(p.lefts, row)
	}
	return more, err
}

// filter gathers the pairs into both, and returns those of candidates that pass the residual.
func (p *pairs) filter(candidates vector.Selection) (vector.Selection, error) {
	if err := p.x.ctx.Err(); err != nil {
		return nil, err
	}
	p.both.Reset(len(p.lefts))
	stored := p.right.store().columns
	for c, source := range p.sources {
		if source.isLeft {
			p.both.Columns[c].Gather(0, p.batch.Columns[source.at], p.lefts)
		} else {
			p.both.Columns[c].Gather(0, stored[source.at], p.rights)
		}
	}
	return p.residual.Select(&p.x.env, p.both.Columns, candidates)
}

func (x *Executor) newJoin(s *joinShape, left operator, m method) operator {
	p := x.newPairs(s, left, m, s.stored())
	if !s.yieldsPairs() {
		return newSemiJoin(s, p)
	}
	return &join{pairs: p, out: vector.Batch{Columns: p.both.Columns[:len(s.columns)]}}
}

// join is an Inner, Left or Single join. In the last two, each left row's candidates
// end with a pair of it and nullRow. That pair stays only if none of the others did.
type join struct {
	pairs
	rest       vector.Selection // the left rows after row
	row        int
	more       bool // it may have more candidates
	matched    bool // one of its candidates has passed
	size       int
	real, kept vector.Selection
	out        vector.Batch
}

func (j *join) open() error {
	j.rest, j.more, j.matched, j.size = nil, false, false, 1
	return j.pairs.open()
}

func (j *join) next() (_ *vector.Batch, err error) {
	for j.left != nil {
		if !j.more && len(j.rest) == 0 {
			if j.rest, err = j.advance(); err != nil {
				return nil, err
			}
			if j.left != nil && j.kind != logical.Inner && len(j.rest) < len(j.batch.Rows) {
				j.rest = j.batch.Rows
			}
			continue
		}
		if err := j.listCandidates(pace(&j.size)); err != nil {
			return nil, err
		}
		if j.out.Rows, err = j.selectPairs(); err != nil {
			return nil, err
		}
		if len(j.out.Rows) > 0 {
			return &j.out, nil
		}
	}
	return nil, nil
}

// listCandidates lists up to size pairs, from one batch of left rows.
func (j *join) listCandidates(size int) (err error) {
	j.forget()
	size = min(size, vector.MaxRows-1) // leaves room for a closing nullRow
	for len(j.rights) < size && (j.more || len(j.rest) > 0) && !j.right.crowded() {
		if !j.more {
			j.row, j.rest = j.rest[0], j.rest[1:]
			if err := j.right.seek(j.row); err != nil {
				return err
			}
		}
		if j.more, err = j.list(j.row, size-len(j.rights)); err != nil {
			return err
		}
		if !j.more && j.kind != logical.Inner {
			j.lefts, j.rights = append(j.lefts, j.row), append(j.rights, nullRow)
		}
	}
	return nil
}

func (j *join) selectPairs() (vector.Selection, error) {
	if j.kind == logical.Inner {
		return j.filter(vector.All(len(j.rights)))
	}
	j.real, j.kept = j.real[:0], j.kept[:0]
	for i, right := range j.rights {
		if right != nullRow {
			j.real = append(j.real, i)
		}
	}
	passed, err := j.filter(j.real)
	for i, right := range j.rights {
		switch {
		case right == nullRow:
			if !j.matched {
				j.kept = append(j.kept, i)
			}
			j.matched = false
		case len(passed) > 0 && passed[0] == i:
			if j.matched && j.kind == logical.Single {
				return nil, sqlerr.SubqueryRows.New("Subquery returns more than 1 row")
			}
			j.kept, passed, j.matched = append(j.kept, i), passed[1:], true
		}
	}
	return j.kept, err
}
