package rewrite

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// rewriter holds the statement, to which some rules add columns.
type rewriter struct{ logical.Statement }

// Statement returns a statement with the same meaning as s, in normal form.
func Statement(s *logical.Statement) *logical.Statement {
	r := &rewriter{*s}
	r.Columns = slices.Clip(r.Columns)
	r.Root = r.node(s.Root)
	return &r.Statement
}

func (r *rewriter) node(node logical.Node) logical.Node {
	switch n := logical.MapInputs(node, r.node).(type) {
	case *logical.Filter:
		return Push(n.Input, conjuncts(n.Conditions...))
	case *logical.Join:
		n.On = conjuncts(n.On...)
		return r.join(*n)
	default:
		return n
	}
}

// Volatile reports whether node may yield other rows each time it runs.
func Volatile(node logical.Node) bool {
	return logical.Any(node, func(n logical.Node) bool { return slices.ContainsFunc(logical.Exprs(n), (*expr.Expr).Volatile) })
}

// Fallible reports whether node has a subquery that may have too many rows for some of its rows.
// Then it must not be run for more rows than the statement asks about.
func Fallible(node logical.Node) bool {
	return logical.Any(node, func(n logical.Node) bool {
		j, ok := n.(*logical.Join)
		return ok && j.Kind == logical.Single && !j.Left.Columns().IsEmpty()
	})
}

// correlated reports whether the right input of j refers to the left.
func correlated(j *logical.Join) bool { return logical.UsesBelow(j.Right).Overlaps(j.Left.Columns()) }

// hidesRight reports whether a join of that kind only asks if a row has a match.
func hidesRight(kind logical.JoinKind) bool {
	return kind == logical.Semi || kind == logical.Anti || kind == logical.Mark
}
