package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (b *binder) compound(q *syntax.Compound) result {
	defer b.with(q.With)()
	r := b.combine(q.Terms)
	if b.err != nil {
		return r
	}
	in := &clause{name: "order clause"}
	for _, output := range r.outputs {
		ref := b.outputRef(output)
		in.scope = append(in.scope, scopeColumn{name: output.Name, ref: ref})
		in.selected = append(in.selected, item{name: output.Name, expr: ref})
	}
	r.node = b.ordered(r.node, q.OrderBy, q.Limit, in)
	return r
}

// combine applies set operators from left to right. A run of UNIONs makes one
// node, and a DISTINCT among them covers all before it.
func (b *binder) combine(terms []syntax.Term) result {
	operands := b.operands(terms)
	if b.err != nil {
		return result{}
	}
	if len(operands) == 1 {
		return operands[0]
	}
	shape := b.commonShape(operands)
	var run []result
	for i, term := range terms {
		next := operands[i]
		if term.Operator != syntax.Union {
			run = []result{b.compare(shape, b.union(shape, run), next, term)}
			continue
		}
		run = append(run, next)
		if last := i+1 == len(terms); term.Distinct && (last || terms[i+1].Operator != syntax.Union || !terms[i+1].Distinct) {
			b.countSource()
			run = []result{b.deduplicate(b.union(shape, run))}
		}
	}
	return b.union(shape, run)
}

// operands binds queries that must have as many columns each.
func (b *binder) operands(terms []syntax.Term) []result {
	operands := make([]result, len(terms))
	for i, term := range terms {
		if operands[i] = b.nested(term.Query); len(operands[i].outputs) != len(operands[0].outputs) {
			b.fail(errOperandWidths)
		}
	}
	return operands
}

var errOperandWidths = sqlerr.OperandWidths.New("The used SELECT statements have a different number of columns")

// shape is the columns of a result: each a name, and an expression that is only a model for its type.
type shape []item

// commonShape takes its names from the first operand, and types that hold the values of all.
func (b *binder) commonShape(operands []result) shape {
	columns := make(shape, len(operands[0].outputs))
	for i, first := range operands[0].outputs {
		refs := make([]*expr.Expr, len(operands))
		for j, operand := range operands {
			refs[j] = b.outputRef(operand.outputs[i])
		}
		model := b.call("coalesce", refs...).HeldIn(0)
		model.Nullable = slices.ContainsFunc(refs, func(e *expr.Expr) bool { return e.Nullable })
		if t := refs[0].Type; t.Kind != types.Enum && !slices.ContainsFunc(refs, func(e *expr.Expr) bool { return e.Type != t }) {
			model.Type = t
		} else if model.Type.Kind == types.Text {
			model.Type.Length = longest(refs)
		}
		columns[i] = item{name: first.Name, expr: model}
	}
	return columns
}

// longest returns the length of a VARCHAR that holds the values of all columns.
func longest(columns []*expr.Expr) (length uint32) {
	for _, c := range columns {
		if c.Type.Kind != types.Null && (!c.Type.IsCollated() || c.Type.Variant == types.Large) {
			return types.Unbounded
		}
		length = max(length, c.Type.Length)
	}
	return length
}

func (b *binder) newOutputs(columns shape) (outputs []logical.Output) {
	for _, c := range columns {
		outputs = append(outputs, logical.Output{ID: b.newColumnFor(c.name, c.expr).Column, Name: c.name, Nullable: c.expr.Nullable})
	}
	return outputs
}

func idsOf(outputs []logical.Output) []expr.ColumnID {
	ids := make([]expr.ColumnID, len(outputs))
	for i, output := range outputs {
		ids[i] = output.ID
	}
	return ids
}

// conform converts the outputs of r to the types of columns.
func (b *binder) conform(columns shape, r result) (*stage, []expr.ColumnID) {
	s, ids := b.stage(r.node), make([]expr.ColumnID, len(columns))
	for i, c := range columns {
		ids[i] = s.column(convert(b.outputRef(r.outputs[i]), c.expr.Type), c.name)
	}
	return s, ids
}

func (b *binder) branch(columns shape, r result) logical.Branch {
	s, ids := b.conform(columns, r)
	return logical.Branch{Input: s.node, From: ids}
}

// union returns the rows of all operands. It leaves a single one as it is.
func (b *binder) union(columns shape, operands []result) result {
	if len(operands) == 1 || b.err != nil {
		return operands[0]
	}
	outputs := b.newOutputs(columns)
	node := &logical.Union{IDs: idsOf(outputs)}
	for _, operand := range operands {
		node.Branches = append(node.Branches, b.branch(columns, operand))
	}
	return result{node: node, outputs: outputs}
}

func (b *binder) deduplicate(r result) result {
	r.node = &logical.Aggregate{Input: r.node, Keys: idsOf(r.outputs)}
	return r
}

// compare lowers INTERSECT and EXCEPT: it groups the rows of both sides, and keeps
// the groups that have rows from both, or only from the left. With ALL, each side
// first numbers its copies of a row, so that they pair off one to one.
func (b *binder) compare(columns shape, left, right result, term syntax.Term) result {
	if b.countSource(); b.err != nil {
		return left
	}
	outputs := b.newOutputs(columns)
	keys := idsOf(outputs)
	if !term.Distinct {
		keys = append(keys, b.newColumn("copy", types.BigUint))
	}
	side := expr.Column(b.newColumn("side", types.BigInt), types.BigInt, false)
	both := &logical.Union{IDs: append(slices.Clip(keys), side.Column)}
	for i, operand := range []result{left, right} {
		s, ids := b.conform(columns, operand)
		if !term.Distinct {
			number := logical.WindowCall{ID: b.newColumn("copy", types.BigUint), Name: "row_number", Frame: wholePartition}
			s.node = &logical.Window{Input: s.node, Partition: slices.Compact(slices.Sorted(slices.Values(ids))), Calls: []logical.WindowCall{number}}
			ids = append(ids, number.ID)
		}
		ids = append(ids, s.column(integer(i), "side"))
		both.Branches = append(both.Branches, logical.Branch{Input: s.node, From: ids})
	}
	sides := &block{}
	extreme := func(name string) *expr.Expr { return b.measure(sides, expr.NewAggregate(name, false, side), nil) }
	var keep *expr.Expr
	if term.Operator == syntax.Intersect {
		keep = b.call("<", extreme("min"), extreme("max"))
	} else {
		keep = b.call("=", extreme("max"), integer(0))
	}
	groups := &logical.Aggregate{Input: both, Keys: keys, Measures: sides.measures}
	return result{node: &logical.Filter{Input: groups, Conditions: []*expr.Expr{keep}}, outputs: outputs}
}
