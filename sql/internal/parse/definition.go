package parse

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/format"

	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (c *converter) definition(node ast.DDLNode) syntax.Statement {
	switch n := node.(type) {
	case *ast.CreateDatabaseStmt:
		c.only(n, "IfNotExists", "Name", "Options")
		for _, option := range n.Options {
			c.databaseOption(option)
		}
		return &syntax.CreateDatabase{Name: n.Name.O, IfNotExists: n.IfNotExists}
	case *ast.DropDatabaseStmt:
		c.only(n, "IfExists", "Name")
		return &syntax.DropDatabase{Name: n.Name.O, IfExists: n.IfExists}
	case *ast.CreateTableStmt:
		return c.createTable(n)
	case *ast.DropTableStmt:
		c.only(n, "IfExists", "Tables")
		drop := &syntax.DropTable{IfExists: n.IfExists}
		for _, table := range n.Tables {
			drop.Tables = append(drop.Tables, c.tableName(table))
		}
		return drop
	case *ast.CreateIndexStmt:
		c.only(n, "IfNotExists", "IndexName", "Table", "IndexPartSpecifications", "IndexOption", "KeyType")
		index := c.index(n.IndexName, n.IndexPartSpecifications, n.IndexOption)
		if index.Unique = n.KeyType == ast.IndexKeyTypeUnique; !index.Unique && n.KeyType != ast.IndexKeyTypeNone {
			c.refuse("FULLTEXT, SPATIAL and VECTOR indexes")
		}
		return &syntax.CreateIndex{Table: c.tableName(n.Table), Index: index, IfNotExists: n.IfNotExists}
	case *ast.DropIndexStmt:
		c.only(n, "IfExists", "IndexName", "Table")
		return &syntax.DropIndex{Table: c.tableName(n.Table), Name: n.IndexName, IfExists: n.IfExists}
	}
	c.refuseNode(node)
	return nil
}

// refuseClause refuses a clause by quoting it.
func (c *converter) refuseClause(clause interface {
	Restore(*format.RestoreCtx) error
}) {
	var text strings.Builder
	if err := clause.Restore(format.NewRestoreCtx(format.DefaultRestoreFlags, &text)); err != nil {
		text.WriteString("this clause")
	}
	c.refuse("%.80s", text.String())
}

func (c *converter) databaseOption(option *ast.DatabaseOption) {
	switch option.Tp {
	case ast.DatabaseOptionCharset:
		c.charset(option.Value)
	case ast.DatabaseOptionCollate:
		c.defaultCollation(option.Value)
	default:
		c.refuseClause(option)
	}
}

func (c *converter) createTable(n *ast.CreateTableStmt) syntax.Statement {
	c.only(n, "IfNotExists", "Table", "Cols", "Constraints", "Options")
	table := &syntax.CreateTable{Table: c.tableName(n.Table), IfNotExists: n.IfNotExists}
	for _, column := range n.Cols {
		c.column(table, column)
	}
	for _, constraint := range n.Constraints {
		table.Indexes = append(table.Indexes, c.constraint(constraint))
	}
	for _, option := range n.Options {
		switch {
		case option.Tp == ast.TableOptionEngine && strings.EqualFold(option.StrValue, "InnoDB"): // asks for transactions
		case option.Tp == ast.TableOptionCharset:
			c.charset(option.StrValue)
		case option.Tp == ast.TableOptionCollate:
			c.defaultCollation(option.StrValue)
		default:
			c.refuseClause(option)
		}
	}
	return table
}

func (c *converter) column(table *syntax.CreateTable, n *ast.ColumnDef) {
	column := syntax.ColumnDef{Name: n.Name.Name.O, Type: c.columnType(n.Tp, n.Name.Name.O)}
	for _, option := range n.Options {
		switch option.Tp {
		case ast.ColumnOptionNotNull, ast.ColumnOptionNull:
			column.Null = option.Tp == ast.ColumnOptionNull
			column.NotNull = !column.Null
		case ast.ColumnOptionDefaultValue:
			column.Default = c.expr(option.Expr)
		case ast.ColumnOptionAutoIncrement:
			column.AutoIncrement = true
		case ast.ColumnOptionCollate:
			if column.Type.Kind == types.Text {
				c.defaultCollation(option.StrValue)
			} else {
				c.refuseClause(option)
			}
		case ast.ColumnOptionPrimaryKey, ast.ColumnOptionUniqKey:
			c.only(option, "Tp")
			table.Indexes = append(table.Indexes, syntax.IndexDef{
				Primary: option.Tp == ast.ColumnOptionPrimaryKey,
				Unique:  true,
				Parts:   []syntax.IndexPart{{Column: column.Name}},
			})
		default:
			c.refuseClause(option)
		}
	}
	table.Columns = append(table.Columns, column)
}

func (c *converter) constraint(n *ast.Constraint) syntax.IndexDef {
	index := c.index(n.Name, n.Keys, n.Option)
	switch n.Tp {
	case ast.ConstraintPrimaryKey:
		index.Primary, index.Unique = true, true
	case ast.ConstraintUniq, ast.ConstraintUniqKey, ast.ConstraintUniqIndex:
		index.Unique = true
	case ast.ConstraintKey, ast.ConstraintIndex:
	default:
		c.refuseClause(n)
	}
	c.only(n, "Tp", "Name", "Keys", "Option", "IsEmptyIndex")
	return index
}

func (c *converter) index(name string, parts []*ast.IndexPartSpecification, option *ast.IndexOption) syntax.IndexDef {
	if option != nil {
		if option.Tp != ast.IndexTypeInvalid && option.Tp != ast.IndexTypeBtree {
			c.refuseClause(option)
		}
		c.only(option, "Tp")
	}
	index := syntax.IndexDef{Name: name}
	for _, part := range parts {
		if c.only(part, "Column", "Length", "Desc"); part.Length > 0 {
			c.refuse("keys on a prefix of a column")
		}
		if part.Column != nil {
			index.Parts = append(index.Parts, syntax.IndexPart{Column: part.Column.Name.O, Desc: part.Desc})
		}
	}
	return index
}
