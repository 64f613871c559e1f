package parse

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// windowCall refuses the same options as MySQL does.
func (c *converter) windowCall(n *ast.WindowFuncExpr) syntax.Expr {
	name := strings.ToLower(n.Name)
	switch {
	case n.Distinct && name != "min" && name != "max":
		c.refuse("DISTINCT in a window function")
	case n.IgnoreNull:
		c.refuse("IGNORE NULLS")
	case n.FromLast:
		c.refuse("FROM LAST")
	case name == "group_concat":
		c.refuse("GROUP_CONCAT as a window function")
	}
	over := c.window(&n.Spec)
	if over.Name != "" {
		over = &syntax.Window{Base: over.Name, Bare: true}
	}
	return &syntax.Call{Name: name, Args: c.exprs(n.Args...), Over: over}
}

func (c *converter) window(n *ast.WindowSpec) *syntax.Window {
	w := &syntax.Window{Name: n.Name.O, Base: n.Ref.O}
	if n.PartitionBy != nil {
		if slices.ContainsFunc(n.PartitionBy.Items, func(item *ast.ByItem) bool { return !item.NullOrder }) {
			c.refuse("ASC and DESC in PARTITION BY")
		}
		for _, item := range c.windowKeys(n.PartitionBy.Items) {
			w.Partition = append(w.Partition, item.Expr)
		}
	}
	if n.OrderBy != nil {
		w.OrderBy = c.windowKeys(n.OrderBy.Items)
	}
	if f := n.Frame; f != nil {
		if f.Type == ast.Groups {
			c.refuse("GROUPS frames")
		}
		w.Frame = &syntax.Frame{Range: f.Type == ast.Ranges, Start: c.frameBound(&f.Extent.Start), End: c.frameBound(&f.Extent.End)}
	}
	return w
}

func (c *converter) windowKeys(nodes []*ast.ByItem) []syntax.OrderItem {
	items := c.orderItems(nodes)
	for _, item := range items {
		if item.Expr == nil {
			c.fail(sqlerr.WindowPosition.New("A window cannot be partitioned or ordered by a position in the select list"))
		}
	}
	return items
}

func (c *converter) frameBound(n *ast.FrameBound) syntax.Bound {
	bound := syntax.Bound{Direction: map[ast.BoundType]int{ast.Preceding: -1, ast.Following: 1}[n.Type]}
	if n.Unit != ast.TimeUnitInvalid {
		bound.Unit = n.Unit.String()
	} else if marker, ok := n.Expr.(ast.ParamMarkerExpr); ok { // which the parser gives the offset of the word after it
		after, _ := slices.BinarySearch(c.markers, offsetOf(marker))
		bound.Offset = &syntax.Param{Index: after - 1}
		return bound
	}
	bound.Offset = c.expr(n.Expr)
	return bound
}
