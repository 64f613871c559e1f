package plan

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/rewrite"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// class is columns of different operands that must all be equal. Any two of
// the operands can be joined on it, whichever pairs the statement names.
type class struct {
	members  []member
	operands operandSet
	// pinned says that every member is compared with one value, so no join need compare them.
	pinned     bool
	bounds     []bound // hold for all members
	share      float64 // of the values that bounds allow
	equalities map[[2]expr.ColumnID]*expr.Expr
}

type member struct {
	column  *expr.Expr
	operand *operand
}

// bound is a comparison of a column with values from outside the graph.
type bound struct {
	condition *expr.Expr
	column    expr.ColumnID
}

// maxBounds limits the conditions that are copied from one column to its equals.
const maxBounds = 4

// on restates b for an equal column.
func (b bound) on(equal *expr.Expr) *expr.Expr {
	return rewrite.Substitute(b.condition, func(column *expr.Expr) *expr.Expr {
		if column.Column == b.column {
			return equal
		}
		return nil
	})
}

// equatesColumns reports whether c is an equality of columns so alike that one can stand for the other in a comparison.
func equatesColumns(c *expr.Expr) bool {
	if !c.Is("=") || c.Args[0].Op != expr.OpColumn || c.Args[1].Op != expr.OpColumn {
		return false
	}
	a, b := c.Args[0].Type, c.Args[1].Type
	if a.Kind.IsInteger() && a.Kind == b.Kind {
		return true
	}
	if a.Kind.IsString() || a.Kind == types.Decimal {
		a.Length = b.Length
	}
	return a == b
}

// classOf returns the class of a column of an independent operand, which may be a new one, or else nil.
func (g *graph) classOf(column *expr.Expr) *class {
	for _, c := range g.classes {
		if slices.ContainsFunc(c.members, func(m member) bool { return m.column.Column == column.Column }) {
			return c
		}
	}
	set := g.operandsOf(expr.SetOf(column.Column))
	if set == 0 || g.first(set).join != nil {
		return nil
	}
	return &class{members: []member{{column, g.first(set)}}, operands: set, share: 1}
}

// addEquality merges the classes of the columns that c equates, and reports whether they now imply it.
func (g *graph) addEquality(c *expr.Expr) bool {
	if !equatesColumns(c) {
		return false
	}
	a, b := g.classOf(c.Args[0]), g.classOf(c.Args[1])
	if a == nil || b == nil || a.operands&b.operands != 0 {
		return a != nil && a == b
	}
	a.members, a.operands = append(a.members, b.members...), a.operands|b.operands
	g.classes = append(slices.DeleteFunc(g.classes, func(old *class) bool { return old == a || old == b }), a)
	g.connect(a.operands)
	return true
}

// equality returns the same expression each time, by which lookups are recognized.
func (c *class) equality(a, b *expr.Expr) *expr.Expr {
	key := [2]expr.ColumnID{a.Column, b.Column}
	if c.equalities[key] == nil {
		if c.equalities == nil {
			c.equalities = map[[2]expr.ColumnID]*expr.Expr{}
		}
		c.equalities[key], _ = expr.Call("=", a, b) // columns of one type always compare
	}
	return c.equalities[key]
}

// propagate gives each operand the conditions on it that follow from those on others.
func (g *graph) propagate() {
	var all expr.ColumnSet
	for _, o := range g.operands {
		all = all.Union(o.node.Columns()).Union(o.columns)
	}
	for _, c := range g.classes {
		g.findBounds(c, all)
		for _, m := range c.members {
			if conditions := c.boundsOn(m); c.pinned {
				m.operand.node = rewrite.Push(m.operand.node, conditions)
			} else {
				m.operand.implied = append(m.operand.implied, conditions...)
			}
		}
	}
	for i := range g.edges {
		if e := &g.edges[i]; e.condition.Is("or") {
			e.share = g.implyFromEdge(e)
		}
	}
	for _, o := range g.operands {
		if o.join != nil && !o.perRow {
			g.boundDependent(o, all)
		}
	}
}

// findBounds gathers the bounds on c's members. One equality makes the others needless.
func (g *graph) findBounds(c *class, all expr.ColumnSet) {
	for _, m := range c.members {
		f, ok := m.operand.node.(*logical.Filter)
		if !ok {
			continue
		}
		var own []*expr.Expr
		for _, condition := range f.Conditions {
			if len(c.bounds) == maxBounds || !bounds(condition, m.column.Column, all) {
				continue
			}
			b := bound{condition, m.column.Column}
			if condition.Is("=") && !condition.Args[0].Is("coerce") && !condition.Args[1].Is("coerce") {
				c.bounds, c.pinned = []bound{b}, true
				return
			}
			c.bounds, own = append(c.bounds, b), append(own, condition)
		}
		c.share = min(c.share, g.selectivity(own...))
	}
}

// bounds reports whether c compares a column with values that use none of all.
func bounds(c *expr.Expr, id expr.ColumnID, all expr.ColumnSet) bool {
	if c.Relation() == 0 && !c.Is("in") || c.Volatile() {
		return false
	}
	found := 0
	for i, arg := range c.Args {
		if column := c.Compared(i); column != nil && column.Column == id {
			found++
		} else if arg.Uses(all) {
			return false
		}
	}
	return found == 1
}

// boundsOn returns those of c's bounds that m's operand does not have yet.
func (c *class) boundsOn(m member) (conditions []*expr.Expr) {
	f, _ := m.operand.node.(*logical.Filter)
	for _, b := range c.bounds {
		if condition := b.on(m.column); f == nil || !slices.ContainsFunc(f.Conditions, condition.Equal) {
			conditions = append(conditions, condition)
		}
	}
	return conditions
}

// boundDependent spares a dependent operand the rows that can match no left row.
func (g *graph) boundDependent(o *operand, all expr.ColumnSet) {
	own := o.node.Columns()
	for _, on := range o.join.On {
		if !equatesColumns(on) {
			continue
		}
		for side, column := range on.Args {
			c := g.classOf(on.Args[1-side])
			if c == nil || !own.Has(column.Column) {
				continue
			}
			if len(c.members) == 1 {
				g.findBounds(c, all)
			}
			o.implied = append(o.implied, c.boundsOn(member{column, o})...)
		}
	}
	o.impliedShare = max(g.selectivity(o.implied...), 1/maxRows)
}

// implyFromEdge gives each operand of an OR the part of it that is its own. It returns the share of rows that those keep.
func (g *graph) implyFromEdge(e *edge) (share float64) {
	share = 1
	for o := range g.each(e.operands) {
		var others expr.ColumnSet
		for other := range g.each(e.operands &^ o.set) {
			others = others.Union(other.columns)
		}
		if implied := rewrite.Implied(e.condition, others); implied != nil && o.join == nil {
			o.node, share = rewrite.Push(o.node, []*expr.Expr{implied}), share*g.selectivity(implied)
		}
	}
	return share
}
