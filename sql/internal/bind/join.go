package bind

import (
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

func (b *binder) join(s *syntax.Join, before scope) relation {
	left := b.source(s.Left, before)
	if s.Outer != syntax.Right { // whose right side is read first
		before = slices.Concat(before, left.scope)
	}
	right := b.source(s.Right, before)
	b.checkAliases(left.scope, right.scope)
	r := relation{scans: append(left.scans, right.scans...), viewed: append(left.viewed, right.viewed...), tables: left.tables + right.tables}
	if r.tables > maxTables {
		b.fail(sqlerr.TooManyTables.New("Too many tables; a join can use %d", maxTables))
	}
	if b.err != nil {
		return oneRow()
	}
	first, second := &left, &right
	if s.Outer == syntax.Right {
		first, second = second, first
	}
	if s.Outer != syntax.Neither {
		second.weaken()
	}
	var on []*expr.Expr
	if s.Natural || s.Using != nil {
		r.scope, on = b.merge(first.scope, second.scope, s)
	} else {
		r.scope = append(left.scope, right.scope...)
		on = b.conditions(s.On, &clause{name: "on clause", scope: r.scope})
	}
	r.dependencies = append(left.dependencies, right.dependencies...)
	if s.Outer != syntax.Neither {
		r.node = b.outerJoin(first.node, second.node, on)
		r.dependencies = append(r.dependencies, outerDependencies(on, second.node.Columns()))
		return r
	}
	plain, rest := b.waiting.split(on)
	joined := b.stage(&logical.Join{Left: first.node, Right: second.node, On: plain})
	joined.filter(rest)
	r.node, r.dependencies = joined.node, append(r.dependencies, equalityDependencies(on)...)
	return r
}

func (b *binder) checkAliases(left, right scope) {
	tables := map[syntax.TableName]bool{}
	for _, c := range left {
		tables[c.table] = c.table.Name != ""
	}
	if at := slices.IndexFunc(right, func(c scopeColumn) bool { return tables[c.table] }); at >= 0 {
		b.fail(sqlerr.DuplicateAlias.New("Not unique table/alias: '%s'", right[at].table.Name))
	}
}

// weaken makes r the side of an outer join that may be all NULL.
func (r *relation) weaken() {
	for i, c := range r.scope {
		r.scope[i].ref = c.ref.HeldIn(c.ref.Column)
		r.scope[i].ref.Nullable = true
	}
	r.dependencies = slices.DeleteFunc(r.dependencies, func(d dependency) bool { return !d.strict })
}

// outerJoin cannot test ON above the join, so each subquery in it goes below:
// on the left if that has all it reads, and else on the right, which it may so correlate.
func (b *binder) outerJoin(first, second logical.Node, on []*expr.Expr) logical.Node {
	left, right := b.stage(first), b.stage(second)
	for _, condition := range on {
		condition.Replace(func(e *expr.Expr) *expr.Expr {
			switch {
			case b.waiting.find(e) < 0:
			case b.waiting.reads(e).Overlaps(right.node.Columns()):
				right.prepare(e)
			default:
				left.prepare(e)
			}
			return nil
		})
	}
	return &logical.Join{Kind: logical.Left, Left: left.node, Right: right.node, On: on}
}

// merge returns the scope and the condition of a NATURAL or USING join. The common
// columns come first, with the values of the first side, whose rows all appear.
func (b *binder) merge(first, second scope, s *syntax.Join) (merged scope, on []*expr.Expr) {
	sides := [...]*clause{{name: "from clause", scope: first}, {name: "from clause", scope: second}}
	common := map[string]bool{}
	for _, name := range s.Using {
		common[strings.ToLower(name)] = true
		for _, side := range sides {
			if len(side.scope.lookup(&syntax.ColumnName{Name: name})) == 0 {
				b.fail(errUnknownColumn(name, side.name))
				return nil, nil
			}
		}
	}
	for _, c := range second {
		if s.Natural && !c.merged {
			common[strings.ToLower(c.name)] = true
		}
	}
	joined := map[string]bool{}
	for _, c := range first {
		if name := (&syntax.ColumnName{Name: c.name}); !c.merged && common[strings.ToLower(c.name)] && b.err == nil {
			on = append(on, b.call("=", b.reference(name, sides[0]), b.reference(name, sides[1])))
			merged = append(merged, scopeColumn{name: c.name, ref: c.ref, origin: c.origin})
			joined[strings.ToLower(c.name)] = true
		}
	}
	for _, c := range slices.Concat(first, second) {
		c.merged = c.merged || joined[strings.ToLower(c.name)]
		merged = append(merged, c)
	}
	return merged, on
}
