package expr

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Env is what a running statement supplies to its expressions.
type Env struct {
	Params []types.Value
	Now    func() types.Value // the same DATETIME(6) throughout the statement
	// Strict turns a division by zero or a malformed number into an error, as
	// MySQL does in statements that write.
	Strict  bool
	Session *Session // nil outside a session

	outer    []types.Value                // by ColumnID
	run      uint64                       // changes whenever Params may have
	held     int64                        // bytes of computed strings in vectors
	standIns map[*Function]*vector.Vector // see once
}

// Begin readies e for another run of its statement.
func (e *Env) Begin(params []types.Value) {
	e.Params = params
	e.run++
}

// Bind gives an outer reference its value.
func (e *Env) Bind(id ColumnID, v types.Value) {
	if missing := int(id) + 1 - len(e.outer); missing > 0 {
		e.outer = append(e.outer, make([]types.Value, missing)...)
	}
	e.outer[id] = v
}

// Outer returns the value that an outer reference is bound to.
func (e *Env) Outer(id ColumnID) types.Value { return e.outer[id] }

// Evaluator is a compiled expression. It serves one goroutine.
type Evaluator interface {
	// Eval computes the cells at rows, which is not empty. The vector is valid
	// until the next call, and must not be changed.
	Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error)
}

// Compile prepares e for batches whose columns are layout.
func Compile(e *Expr, layout []ColumnID) Evaluator {
	return compiler{layout, SetOf(layout...)}.compile(e)
}

// CompileAll compiles each of exprs.
func CompileAll(exprs []*Expr, layout []ColumnID) []Evaluator {
	return compiler{layout, SetOf(layout...)}.compileAll(exprs)
}

type compiler struct {
	layout []ColumnID
	input  ColumnSet
}

func (c compiler) compileAll(exprs []*Expr) []Evaluator {
	evaluators := make([]Evaluator, len(exprs))
	for i, e := range exprs {
		evaluators[i] = c.compile(e)
	}
	return evaluators
}

func (c compiler) compile(e *Expr) Evaluator {
	switch {
	case !e.Volatile() && (c.input.IsEmpty() || !e.Uses(c.input)):
		return &broadcast{scalar: CompileScalar(e), out: vector.Vector{Type: e.Type}}
	case e.Op == OpColumn:
		return inputColumn(slices.Index(c.layout, e.Column))
	}
	return c.call(e)
}

func (c compiler) call(e *Expr) Evaluator {
	args := c.compileAll(e.Args)
	if e.Func.evaluator != nil {
		return e.Func.evaluator(e, args)
	}
	call := &strictCall{args: args, vectors: make([]*vector.Vector, len(args)), out: vector.Vector{Type: e.Type}}
	if e.Func.kernel != nil {
		call.kernel = e.Func.kernel(e)
	} else {
		call.kernel = rowKernel(e, e.Func.row)
	}
	if e.Func.seesNulls {
		return (*lenientCall)(call)
	}
	return call
}

// Scalar is a compiled expression that needs no input row.
type Scalar struct {
	expr *Expr
	call Evaluator
}

// CompileScalar prepares e, all of whose columns are outer references.
func CompileScalar(e *Expr) Scalar {
	if e.Op == OpCall {
		return Scalar{e, compiler{}.call(e)}
	}
	return Scalar{expr: e}
}

// Value evaluates s.
func (s Scalar) Value(env *Env) (types.Value, error) {
	switch e := s.expr; e.Op {
	case OpConst:
		return e.Value, nil
	case OpParam:
		return env.Params[e.Param], nil
	case OpColumn:
		return env.outer[e.Column], nil
	}
	out, err := s.call.Eval(env, nil, vector.All(1))
	if err != nil {
		return types.Value{}, err
	}
	return out.Value(0), nil
}

type inputColumn int

func (c inputColumn) Eval(_ *Env, input []*vector.Vector, _ vector.Selection) (*vector.Vector, error) {
	return input[c], nil
}

// broadcast repeats a scalar, so that kernels need no variants for constants.
// It refills its vector only when the value changes.
type broadcast struct {
	scalar Scalar
	value  types.Value
	filled int
	out    vector.Vector
}

func (b *broadcast) Eval(env *Env, _ []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	v, err := b.scalar.Value(env)
	if err != nil {
		return nil, err
	}
	if v != b.value {
		b.value, b.filled = v, 0
		b.out.Reset(0)
	}
	n := rows.Extent()
	for b.out.Grow(n); b.filled < n; b.filled++ {
		b.out.Set(b.filled, v)
	}
	return &b.out, nil
}

// strictCall is NULL where an argument is, and runs a kernel on the other rows.
type strictCall struct {
	args    []Evaluator
	kernel  kernel
	vectors []*vector.Vector
	present vector.Selection
	out     vector.Vector
}

func (c *strictCall) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	c.out.Reset(rows.Extent())
	for a, arg := range c.args {
		v, err := arg.Eval(env, input, rows)
		if err != nil {
			return nil, err
		}
		if c.vectors[a] = v; !v.HasNulls {
			continue
		}
		c.present = c.present[:0]
		for _, i := range rows { // which may be c.present: writes trail reads
			if v.Nulls[i] {
				c.out.SetNull(i)
			} else {
				c.present = append(c.present, i)
			}
		}
		if rows = c.present; len(rows) == 0 {
			return &c.out, nil
		}
	}
	return &c.out, c.kernel(env, &c.out, c.vectors, rows)
}

// lenientCall runs a kernel on all rows, NULL or not.
type lenientCall strictCall

func (c *lenientCall) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (_ *vector.Vector, err error) {
	for a, arg := range c.args {
		if c.vectors[a], err = arg.Eval(env, input, rows); err != nil {
			return nil, err
		}
	}
	c.out.Reset(rows.Extent())
	return &c.out, c.kernel(env, &c.out, c.vectors, rows)
}

// Filter is a compiled conjunction of conditions.
type Filter struct {
	conditions []Evaluator
	relations  []Relation // for each that compares numbers and may be evaluated twice; else zero
	kept       vector.Selection
}

// CompileFilter prepares conditions, each made by Condition, for batches whose columns are layout.
func CompileFilter(conditions []*Expr, layout []ColumnID) *Filter {
	f := &Filter{conditions: CompileAll(conditions, layout), relations: make([]Relation, len(conditions))}
	for i, c := range conditions {
		if _, ok := f.conditions[i].(*strictCall); ok && c.Relation() != 0 && c.Harmless() {
			if kind := c.ComparedAs().Kind; kind != types.Float && !kind.IsString() {
				f.relations[i] = c.Relation()
			}
		}
	}
	return f
}

// Select returns those of rows for which every condition is true, valid until the next call.
func (f *Filter) Select(env *Env, input []*vector.Vector, rows vector.Selection) (vector.Selection, error) {
	for c, condition := range f.conditions {
		if len(rows) == 0 {
			break
		}
		f.kept = slices.Grow(f.kept[:0], len(rows))[:len(rows)]
		if f.relations[c] != 0 {
			args := condition.(*strictCall).args
			a, errA := args[0].Eval(env, input, rows)
			b, errB := args[1].Eval(env, input, rows)
			if errA == nil && errB == nil && !a.HasNulls && !b.HasNulls && isNarrow(a, rows) && isNarrow(b, rows) {
				rows = f.relations[c].selectInts(f.kept, a.Ints, b.Ints, rows)
				continue
			}
		}
		truth, err := condition.Eval(env, input, rows)
		if err != nil {
			return nil, err
		}
		kept, n := f.kept, 0
		for _, i := range rows {
			kept[n] = i
			n += isTrue(truth, i)
		}
		rows = kept[:n]
	}
	return rows, nil
}

// isTrue returns 1 or 0, so that a loop that keeps some rows has no branch to mispredict.
func isTrue(truth *vector.Vector, i int) int {
	return int(bit(truth.Ints[i] != 0) & bit(!truth.Nulls[i]))
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
