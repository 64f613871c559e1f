package bind

import (
	"errors"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Under Options.Literals each marker stands for a literal, and must mean just what
// that would. Two lists of allowed places see to it. Interchangeable goes by syntax:
// it leaves out every literal that could name a column or be matched with another.
// The binder goes by types: it binds a marker as a constant, which the signature then
// pins, unless one of the open methods has found that only its type matters.

// Interchangeable reports for each marker of stmt whether it may stand for a literal.
func Interchangeable(stmt syntax.Statement, markers int) []bool {
	open := make(openSet, markers)
	switch s := stmt.(type) {
	case syntax.Query:
		open.query(s)
	case *syntax.Insert:
		for _, row := range s.Rows {
			open.values(row...)
		}
		open.query(s.Query)
		open.assignments(s.OnDuplicate)
	case *syntax.Update:
		open.selection(s.With, &s.Selection)
		open.assignments(s.Set)
	case *syntax.Delete:
		open.selection(s.With, &s.Selection)
	}
	return open
}

type openSet []bool

func (o openSet) query(query syntax.Query) {
	switch q := query.(type) {
	case *syntax.Select:
		o.selection(q.With, &q.Selection)
	case *syntax.Compound:
		o.selection(q.With, &syntax.Selection{})
		for _, term := range q.Terms {
			o.query(term.Query)
		}
	}
}

func (o openSet) selection(with *syntax.With, s *syntax.Selection) {
	if with != nil {
		for _, table := range with.Tables {
			o.query(table.Query)
		}
	}
	o.source(s.From)
	o.condition(s.Where)
}

func (o openSet) source(source syntax.Source) {
	switch s := source.(type) {
	case *syntax.Derived:
		o.query(s.Query)
	case *syntax.Join:
		o.source(s.Left)
		o.source(s.Right)
		o.condition(s.On)
	}
}

func (o openSet) condition(condition syntax.Expr) {
	switch e := condition.(type) {
	case *syntax.Exists:
		o.query(e.Query)
	case *syntax.Any:
		o.query(e.Query)
	case *syntax.Call:
		switch e.Name {
		case "and", "or", "not":
			for _, arg := range e.Args {
				o.condition(arg)
			}
		case "=", "<>", "<", "<=", ">", ">=", "in", "between":
			for _, arg := range e.Args[min(1, len(e.Args)):] {
				o.values(itemsOf(arg)...)
			}
		}
	}
}

func (o openSet) assignments(list []syntax.Assignment) {
	for _, a := range list {
		o.values(a.Value)
	}
}

func (o openSet) values(list ...syntax.Expr) {
	for _, e := range list {
		if subquery, ok := e.(*syntax.Subquery); ok {
			o.query(subquery.Query)
		}
		eachAddend(e, func(marker int) { o[marker] = true })
	}
}

// eachAddend visits e if it is a marker, and else the markers that it adds or subtracts.
func eachAddend(e syntax.Expr, visit func(marker int)) {
	switch e := e.(type) {
	case *syntax.Param:
		visit(e.Index)
	case *syntax.Call:
		if e.Name == "+" || e.Name == "-" {
			for _, arg := range e.Args {
				eachAddend(arg, visit)
			}
		}
	}
}

func itemsOf(e syntax.Expr) []syntax.Expr {
	if row, ok := e.(*syntax.Row); ok {
		return row.Items
	}
	return []syntax.Expr{e}
}

// openNumbers lets the numbers in a sum vary.
func (b *binder) openNumbers(sum syntax.Expr) {
	if b.Literals {
		eachAddend(sum, func(marker int) {
			if b.args[marker].Kind().IsNumber() {
				b.opened[marker] = asGiven
			}
		})
	}
}

// openCompared lets the literals in a value, or a row of them, vary if
// comparing them with the columns does not depend on their being constants.
func (b *binder) openCompared(columns []*expr.Expr, value syntax.Expr) {
	if !b.Literals {
		return
	}
	for i, e := range itemsOf(value) {
		if i >= len(columns) || columns[i].Op != expr.OpColumn || columns[i].Type.Variant == types.Year {
			continue
		}
		column := columns[i].Type.Kind
		if column.IsNumber() {
			b.openNumbers(e)
		}
		marker, ok := e.(*syntax.Param)
		if !ok || b.args[marker.Index].Kind() != types.Text {
			continue
		}
		switch v := b.args[marker.Index]; {
		case column.IsString() || column == types.Enum:
			b.opened[marker.Index] = asGiven
		case column.IsExact() && asNumber.of(v).Kind().IsExact():
			b.opened[marker.Index] = asNumber
		case column.HasDate() && asInstant.of(v).Kind().HasDate():
			b.opened[marker.Index] = asInstant
		}
	}
}

// literal binds a marker that stands for a literal.
func (b *binder) literal(marker int) *expr.Expr {
	v := b.args[marker]
	as, open := b.opened[marker]
	if delete(b.opened, marker); !open {
		as = asConstant
	}
	a := assumption{param: marker, as: as, typ: as.of(v).Type(), written: v.Kind()}
	if !open {
		v = v.Clone() // a plan must not keep the statement alive
		a.value = v
	}
	// A common table expression is bound for each use, and the argument can be converted in only one way.
	if earlier, ok := b.assumptions[marker]; ok && earlier != a {
		return b.fail(errAmbiguousLiteral)
	}
	if b.assumptions[marker] = a; !open {
		return b.term(&syntax.Literal{Value: v}, &clause{})
	}
	param := expr.Param(marker, a.typ)
	param.Nullable = false
	return param
}

var errAmbiguousLiteral = errors.New("a literal is read in two ways")
