package parse

import (
	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// write converts a statement that changes rows.
func (c *converter) write(node ast.StmtNode) syntax.Statement {
	switch n := node.(type) {
	case *ast.InsertStmt:
		return c.insert(n)
	case *ast.UpdateStmt:
		return c.update(n)
	case *ast.DeleteStmt:
		return c.delete(n)
	}
	c.refuseNode(node)
	return nil
}

func (c *converter) insert(n *ast.InsertStmt) syntax.Statement {
	c.only(n, "Table", "Columns", "Lists", "Setlist", "Select")
	insert := &syntax.Insert{}
	if table, ok := c.source(n.Table.TableRefs).(*syntax.Table); ok {
		insert.Table = table.Name
	}
	for _, column := range n.Columns {
		if column.Table.O != "" && column.Table.O != insert.Table.Name {
			c.fail(sqlerr.UnknownColumn.New("Unknown column '%s' in 'field list'", columnName(column)))
		}
		insert.Columns = append(insert.Columns, column.Name.O)
	}
	for _, row := range n.Lists {
		insert.Rows = append(insert.Rows, c.exprs(row...))
	}
	if n.Select != nil {
		insert.Query = c.query(n.Select)
	}
	return insert
}

func (c *converter) update(n *ast.UpdateStmt) syntax.Statement {
	c.only(n, "TableRefs", "List", "Where", "Order", "Limit")
	update := &syntax.Update{Selection: c.selection(n.TableRefs, n.Where, n.Order, n.Limit)}
	if _, ok := update.From.(*syntax.Table); !ok {
		c.refuse("UPDATE of several tables or of a derived table")
	}
	for _, set := range n.List {
		update.Set = append(update.Set, syntax.Assignment{Column: columnName(set.Column), Value: c.expr(set.Expr)})
	}
	return update
}

func (c *converter) delete(n *ast.DeleteStmt) syntax.Statement {
	if n.IsMultiTable {
		c.refuse("%s", featureName("IsMultiTable"))
	}
	c.only(n, "TableRefs", "Where", "Order", "Limit")
	return &syntax.Delete{Selection: c.selection(n.TableRefs, n.Where, n.Order, n.Limit)}
}
