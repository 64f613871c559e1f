package parse

import (
	"slices"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// elements converts columns and constraints. spec is the part of ALTER TABLE that holds them, if any.
func (c *converter) elements(columns []*ast.ColumnDef, constraints []*ast.Constraint, spec *ast.AlterTableSpec) (clauses []syntax.Clause) {
	for _, n := range columns {
		column, inline := c.column(n)
		if clauses = append(append(clauses, column), inline...); spec == nil {
			continue
		}
		switch spec.Tp {
		case ast.AlterTableModifyColumn:
			column.Replaces = column.Name
		case ast.AlterTableChangeColumn:
			column.Replaces = c.bareName(spec.OldColumnName)
		}
		if at := spec.Position; at != nil && at.Tp == ast.ColumnPositionAfter {
			column.After = c.bareName(at.RelativeColumn)
		} else if at != nil {
			column.First = at.Tp == ast.ColumnPositionFirst
		}
	}
	for _, n := range constraints {
		clauses = append(clauses, c.constraint(n))
	}
	return clauses
}

// column returns a column and the constraints that it declares.
func (c *converter) column(n *ast.ColumnDef) (column *syntax.ColumnDef, inline []syntax.Clause) {
	name := c.bareName(n.Name)
	column = &syntax.ColumnDef{Name: name, Type: c.columnType(n.Tp, name)}
	column.Collated, column.ByCode = n.Tp.GetCharset() != "", mysql.HasBinaryFlag(n.Tp.GetFlag())
	if column.Type.Kind == types.Text && !column.Collated && c.national[name] {
		if column.Collated = true; !column.ByCode {
			column.Type = column.Type.WithCollation(*c.declaredCollation("", "utf8mb3_general_ci"))
		}
	}
	column.Boolean = column.Type == types.Bool && n.Tp.GetFlen() == 1
	for _, option := range n.Options {
		switch tp := option.Tp; {
		case tp == ast.ColumnOptionNotNull || tp == ast.ColumnOptionNull:
			column.Null, column.NotNull = tp == ast.ColumnOptionNull, tp == ast.ColumnOptionNotNull
		case tp == ast.ColumnOptionDefaultValue:
			column.Default = syntax.RowExpr{Expr: c.expr(option.Expr)}
		case tp == ast.ColumnOptionCheck && slices.Contains(c.defaults, option.Expr.OriginTextPosition()):
			if !option.Enforced || option.ConstraintName != "" {
				c.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: a DEFAULT is no constraint"))
			}
			column.Default = c.rowExpr(option.Expr)
		case tp == ast.ColumnOptionOnUpdate:
			column.OnUpdate = c.expr(option.Expr)
		case tp == ast.ColumnOptionAutoIncrement:
			column.AutoIncrement = true
		case tp == ast.ColumnOptionComment:
			column.Comment = c.literal(option.Expr.(ast.ValueExpr)).String()
		case tp == ast.ColumnOptionCollate && (column.Type.IsCollated() || option.StrValue == "binary" && column.Type.Kind.IsString()):
			if collation := c.declaredCollation(n.Tp.GetCharset(), option.StrValue); collation != nil {
				column.Type, column.Collated = column.Type.WithCollation(*collation), true
			}
		case tp == ast.ColumnOptionPrimaryKey || tp == ast.ColumnOptionUniqKey:
			c.only(option, "Tp")
			inline = append(inline, &syntax.IndexDef{Primary: tp == ast.ColumnOptionPrimaryKey, Unique: true, Parts: []syntax.IndexPart{{Column: name}}})
		case tp == ast.ColumnOptionCheck:
			inline = append(inline, c.check(option.ConstraintName, name, option.Expr, option.Enforced))
		case tp == ast.ColumnOptionReference:
			inline = append(inline, c.foreignKey("", []string{name}, option.Refer))
		case tp == ast.ColumnOptionGenerated:
			c.refuse("generated columns")
		default:
			c.refuseClause(option)
		}
	}
	return column, inline
}

func (c *converter) constraint(n *ast.Constraint) syntax.Clause {
	switch n.Tp {
	case ast.ConstraintCheck:
		return c.check(n.Name, "", n.Expr, n.Enforced)
	case ast.ConstraintForeignKey:
		c.only(n, "Tp", "Name", "Keys", "Refer", "IsEmptyIndex")
		return c.foreignKey(n.Name, c.wholeColumns(n.Keys), n.Refer)
	}
	index := c.index(n.Name, n.Keys, n.Option)
	switch index.IfNotExists = n.IfNotExists; n.Tp {
	case ast.ConstraintPrimaryKey:
		index.Primary, index.Unique = true, true
	case ast.ConstraintUniq, ast.ConstraintUniqKey, ast.ConstraintUniqIndex:
		index.Unique = true
	case ast.ConstraintKey, ast.ConstraintIndex:
	default:
		c.refuseClause(n)
	}
	return index
}

func (c *converter) check(name, column string, condition ast.ExprNode, enforced bool) syntax.Clause {
	if !enforced {
		c.refuse("NOT ENFORCED")
	}
	return &syntax.CheckDef{Name: name, Column: column, RowExpr: c.rowExpr(condition)}
}

func (c *converter) foreignKey(name string, columns []string, n *ast.ReferenceDef) syntax.Clause {
	c.only(n, "Table", "IndexPartSpecifications", "OnDelete", "OnUpdate")
	return &syntax.ForeignKeyDef{
		Name: name, Columns: columns,
		Parent: c.tableName(n.Table), ParentColumns: c.wholeColumns(n.IndexPartSpecifications),
		OnDelete: n.OnDelete.ReferOpt.String(), OnUpdate: n.OnUpdate.ReferOpt.String(),
	}
}

func (c *converter) wholeColumns(parts []*ast.IndexPartSpecification) (names []string) {
	for _, part := range c.index("", parts, nil).Parts {
		if part.Prefix > 0 {
			c.refuse("foreign keys on a prefix of a column")
		}
		names = append(names, part.Column)
	}
	return names
}

func (c *converter) index(name string, parts []*ast.IndexPartSpecification, option *ast.IndexOption) *syntax.IndexDef {
	index := &syntax.IndexDef{Name: name}
	if option != nil {
		// InnoDB too builds a tree when asked for a hash.
		if !slices.Contains([]ast.IndexType{ast.IndexTypeInvalid, ast.IndexTypeBtree, ast.IndexTypeHash}, option.Tp) || option.Visibility == ast.IndexVisibilityInvisible {
			c.refuseClause(option)
		}
		c.only(option, "Tp", "Comment", "Visibility")
		index.Comment = option.Comment
	}
	for _, part := range parts {
		if c.only(part, "Column", "Length", "Desc"); part.Column != nil {
			if part.Length == 0 || part.Length < -1 { // -1 is none, and less has overflowed
				c.fail(sqlerr.ZeroPrefix.New("Key part '%s' length cannot be %d", part.Column.Name.O, uint(part.Length)))
			}
			index.Parts = append(index.Parts, syntax.IndexPart{Column: c.bareName(part.Column), Prefix: max(part.Length, 0), Desc: part.Desc})
		}
	}
	return index
}
