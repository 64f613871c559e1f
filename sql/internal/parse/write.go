package parse

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/delimited"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// write converts a statement that changes rows.
func (c *converter) write(node ast.StmtNode) syntax.Statement {
	switch n := node.(type) {
	case *ast.InsertStmt:
		return c.insert(n)
	case *ast.LoadDataStmt:
		return c.load(n)
	case *ast.UpdateStmt:
		return c.update(n)
	case *ast.DeleteStmt:
		return c.delete(n)
	}
	c.refuseNode(node)
	return nil
}

func (c *converter) insert(n *ast.InsertStmt) syntax.Statement {
	c.only(n, "Table", "Columns", "Lists", "Setlist", "Select", "IsReplace", "IgnoreErr", "OnDuplicate")
	insert := &syntax.Insert{Alias: c.alias, Into: syntax.Into{Ignore: n.IgnoreErr, Replace: n.IsReplace}}
	if table, ok := c.source(n.Table.TableRefs).(*syntax.Table); ok {
		insert.Table = table.Name
	}
	for _, column := range n.Columns {
		insert.Columns = append(insert.Columns, columnName(column))
	}
	for _, row := range n.Lists {
		insert.Rows = append(insert.Rows, c.exprs(row...))
	}
	if n.Select != nil {
		insert.Query = c.anyQuery(n.Select)
	}
	insert.OnDuplicate = c.assignments(n.OnDuplicate)
	var names mentions
	for _, set := range n.OnDuplicate {
		set.Expr.Accept(&names)
	}
	insert.Mentioned = names
	return insert
}

// mentions collects the columns that an expression names, but not in subqueries or VALUES().
type mentions []syntax.ColumnName

func (m *mentions) Enter(node ast.Node) (_ ast.Node, skipChildren bool) {
	switch n := node.(type) {
	case *ast.ColumnNameExpr:
		*m = append(*m, *columnName(n.Name))
	case *ast.SubqueryExpr, *ast.ValuesExpr:
		return node, true
	}
	return node, false
}

func (*mentions) Leave(node ast.Node) (_ ast.Node, ok bool) { return node, true }

func (c *converter) assignments(list []*ast.Assignment) (set []syntax.Assignment) {
	c.limitList(len(list), "assignments")
	for _, a := range list {
		set = append(set, syntax.Assignment{Column: columnName(a.Column), Value: c.expr(a.Expr)})
	}
	return set
}

func (c *converter) load(n *ast.LoadDataStmt) syntax.Statement {
	c.only(n, "FileLocRef", "Path", "OnDuplicate", "Table", "Charset", "Columns", "FieldsInfo", "LinesInfo",
		"IgnoreLines", "ColumnAssignments", "ColumnsAndUserVars")
	load := &syntax.Load{
		Into: syntax.Into{Table: c.tableName(n.Table), Replace: n.OnDuplicate == ast.OnDuplicateKeyHandlingReplace},
		File: n.Path, Local: n.FileLocRef == ast.FileLocClient,
		Format: c.fileFormat(n), Set: c.assignments(n.ColumnAssignments),
	}
	// The parser takes LOCAL to mean IGNORE, which without warnings would drop rows unnoticed.
	previous := ""
	for _, word := range words(c.text) {
		if strings.EqualFold(word, "INTO") {
			load.Ignore = strings.EqualFold(previous, "IGNORE")
			break
		}
		previous = word
	}
	if n.Charset != nil && !slices.Contains([]string{"utf8mb4", "utf8mb3", "utf8", "ascii", "binary"}, strings.ToLower(*n.Charset)) {
		c.refuse("LOAD DATA in the character set %s", *n.Charset)
	}
	if n.IgnoreLines != nil {
		load.SkipLines = *n.IgnoreLines
	}
	for _, field := range n.ColumnsAndUserVars {
		if field.ColumnName != nil {
			load.Fields = append(load.Fields, syntax.Field{Column: columnName(field.ColumnName)})
		} else {
			load.Fields = append(load.Fields, syntax.Field{Variable: field.UserVar.Name})
		}
	}
	return load
}

func (c *converter) fileFormat(n *ast.LoadDataStmt) delimited.Format {
	f := delimited.Format{FieldEnd: "\t", LineEnd: "\n", Escape: `\`}
	override := func(mark, given *string) {
		if given != nil {
			*mark = *given
		}
	}
	if fields := n.FieldsInfo; fields != nil {
		c.only(fields, "Terminated", "Enclosed", "Escaped", "OptEnclosed")
		override(&f.FieldEnd, fields.Terminated)
		override(&f.Quote, fields.Enclosed)
		override(&f.Escape, fields.Escaped)
	}
	if lines := n.LinesInfo; lines != nil {
		override(&f.LineStart, lines.Starting)
		override(&f.LineEnd, lines.Terminated)
	}
	const maxMark = 256
	if f.FieldEnd == "" || f.LineEnd == "" || f.FieldEnd == f.LineEnd {
		c.refuse("LOAD DATA without distinct terminators for fields and lines")
	} else if max(len(f.FieldEnd), len(f.LineEnd), len(f.LineStart)) > maxMark {
		c.refuse("LOAD DATA with terminators of more than %d bytes", maxMark)
	}
	return f
}

func (c *converter) update(n *ast.UpdateStmt) syntax.Statement {
	c.only(n, "TableRefs", "List", "Where", "Order", "Limit", "IgnoreErr", "MultipleTable", "With")
	update := &syntax.Update{With: c.with(n.With), Selection: c.selection(n.TableRefs, n.Where, n.Order, n.Limit), Ignore: n.IgnoreErr}
	update.Set = c.assignments(n.List)
	if _, joined := update.From.(*syntax.Join); joined && (n.Order != nil || n.Limit != nil) {
		c.fail(sqlerr.WrongUsage.New("Incorrect usage of UPDATE and ORDER BY or LIMIT"))
	}
	return update
}

func (c *converter) delete(n *ast.DeleteStmt) syntax.Statement {
	c.only(n, "TableRefs", "Where", "Order", "Limit", "IgnoreErr", "IsMultiTable", "BeforeFrom", "Tables", "With")
	del := &syntax.Delete{With: c.with(n.With), Selection: c.selection(n.TableRefs, n.Where, n.Order, n.Limit), Ignore: n.IgnoreErr}
	if n.Tables != nil {
		for _, name := range n.Tables.Tables {
			del.Tables = append(del.Tables, c.tableName(name))
		}
	}
	return del
}
