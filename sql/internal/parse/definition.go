package parse

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/format"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (c *converter) definition(node ast.DDLNode) syntax.Statement {
	switch n := node.(type) {
	case *ast.CreateDatabaseStmt:
		c.only(n, "IfNotExists", "Name", "Options")
		return &syntax.CreateDatabase{Name: n.Name.O, IfNotExists: n.IfNotExists, Collation: c.databaseOptions(n.Options)}
	case *ast.AlterDatabaseStmt:
		if collation := c.databaseOptions(n.Options); collation != nil {
			return &syntax.AlterDatabase{Name: n.Name.O, Collation: *collation}
		}
	case *ast.DropDatabaseStmt:
		c.only(n, "IfExists", "Name")
		return &syntax.DropDatabase{Name: n.Name.O, IfExists: n.IfExists}
	case *ast.CreateTableStmt:
		return c.createTable(n)
	case *ast.AlterTableStmt:
		alter := &syntax.AlterTable{Table: c.tableName(n.Table)}
		for _, spec := range n.Specs {
			alter.Clauses = append(alter.Clauses, c.alteration(spec)...)
		}
		return alter
	case *ast.RenameTableStmt:
		rename := &syntax.RenameTables{}
		for _, pair := range n.TableToTables {
			rename.From, rename.To = append(rename.From, c.tableName(pair.OldTable)), append(rename.To, c.tableName(pair.NewTable))
		}
		return rename
	case *ast.TruncateTableStmt:
		return &syntax.Truncate{Table: c.tableName(n.Table)}
	case *ast.DropTableStmt:
		c.only(n, "IfExists", "Tables", "IsView")
		return &syntax.DropTables{Names: c.tableNames(n.Tables), Views: n.IsView, IfExists: n.IfExists}
	case *ast.CreateViewStmt:
		return c.createView(n)
	case *ast.CreateIndexStmt:
		index := c.index(n.IndexName, n.IndexPartSpecifications, n.IndexOption)
		if index.Unique = n.KeyType == ast.IndexKeyTypeUnique; !index.Unique && n.KeyType != ast.IndexKeyTypeNone {
			c.refuse("FULLTEXT, SPATIAL and VECTOR indexes")
		}
		index.IfNotExists = n.IfNotExists
		return &syntax.AlterTable{Table: c.tableName(n.Table), Clauses: append(c.method(n.LockAlg), index)}
	case *ast.DropIndexStmt:
		c.only(n, "IfExists", "IndexName", "Table", "LockAlg")
		drop := &syntax.Drop{Element: syntax.IndexElement, Name: n.IndexName, IfExists: n.IfExists}
		return &syntax.AlterTable{Table: c.tableName(n.Table), Clauses: append(c.method(n.LockAlg), drop)}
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

// declaredCollation resolves CHARACTER SET and COLLATE, either of which may be empty. With neither it returns nil.
func (c *converter) declaredCollation(charset, name string) *types.Collation {
	if charset == "" && name == "" {
		return nil
	}
	implied, ok := types.CharsetDefault(charset)
	if !ok && charset != "" {
		c.refuse("the character set %s", charset)
	}
	if name == "" {
		return &implied
	}
	collation, ok := types.CollationNamed(name)
	if !ok {
		c.refuse("the collation %s", name)
	} else if charset != "" && collation.Charset() != implied.Charset() {
		c.fail(sqlerr.CollationMismatch.New("COLLATION '%s' is not valid for CHARACTER SET '%s'", name, charset))
	}
	return &collation
}

func (c *converter) databaseOptions(options []*ast.DatabaseOption) *types.Collation {
	var charset, collation string
	for _, option := range options {
		switch {
		case option.Tp == ast.DatabaseOptionCharset:
			charset = option.Value
		case option.Tp == ast.DatabaseOptionCollate:
			collation = option.Value
		case option.Tp == ast.DatabaseOptionEncryption && strings.EqualFold(option.Value, "N"):
		default:
			c.refuseClause(option)
		}
	}
	return c.declaredCollation(charset, collation)
}

func (c *converter) createTable(n *ast.CreateTableStmt) syntax.Statement {
	if n.OnDuplicate != ast.OnDuplicateKeyHandlingError {
		c.refuse("IGNORE and REPLACE in CREATE TABLE")
	}
	c.only(n, "IfNotExists", "Table", "Cols", "Constraints", "Options", "ReferTable", "Select")
	table := &syntax.CreateTable{Table: c.tableName(n.Table), IfNotExists: n.IfNotExists}
	table.Clauses = append(c.tableOptions(n.Options), c.elements(n.Cols, n.Constraints, nil)...)
	if n.ReferTable != nil {
		table.Like = new(c.tableName(n.ReferTable))
	}
	if n.Select != nil {
		table.Query = c.anyQuery(n.Select)
	}
	return table
}

// createView passes over the options, which have no effect where there are no
// privileges, no view can be written to, and the planner merges what it can.
func (c *converter) createView(n *ast.CreateViewStmt) syntax.Statement {
	if len(c.markers) > 0 {
		c.fail(sqlerr.ViewVariable.New("View's SELECT contains a variable or parameter"))
	}
	view := &syntax.CreateView{View: c.tableName(n.ViewName), OrReplace: n.OrReplace, Text: c.viewText()}
	for _, name := range n.Cols {
		view.Columns = append(view.Columns, name.O)
	}
	return view
}

// plainRowFormats ask for uncompressed rows with long values off the page, which is how Tacet keeps them.
var plainRowFormats = []uint64{ast.RowFormatDefault, ast.RowFormatDynamic, ast.RowFormatCompact}

func (c *converter) tableOptions(options []*ast.TableOption) (clauses []syntax.Clause) {
	var charset, collation string
	var convert bool
	for _, option := range options {
		switch {
		case option.Tp == ast.TableOptionEngine && strings.EqualFold(option.StrValue, "InnoDB"): // asks for transactions
		case option.Tp == ast.TableOptionRowFormat && slices.Contains(plainRowFormats, option.UintValue):
		case option.Tp == ast.TableOptionCharset && !option.Default:
			charset, convert = option.StrValue, option.UintValue == ast.TableOptionCharsetWithConvertTo
		case option.Tp == ast.TableOptionCollate:
			collation = option.StrValue
		case option.Tp == ast.TableOptionComment:
			clauses = append(clauses, &syntax.SetComment{Comment: option.StrValue})
		case option.Tp == ast.TableOptionAutoIncrement && !option.BoolValue:
			clauses = append(clauses, &syntax.SetCounter{Next: option.UintValue})
		default:
			c.refuseClause(option)
		}
	}
	if declared := c.declaredCollation(charset, collation); declared != nil {
		clauses = append(clauses, &syntax.SetCollation{Collation: *declared, Convert: convert})
	}
	return clauses
}

func (c *converter) alteration(n *ast.AlterTableSpec) []syntax.Clause {
	var clause syntax.Clause
	switch n.Tp {
	case ast.AlterTableOption:
		return c.tableOptions(n.Options)
	case ast.AlterTableAddColumns, ast.AlterTableModifyColumn, ast.AlterTableChangeColumn:
		c.only(n, "Tp", "NewColumns", "NewConstraints", "OldColumnName", "Position")
		return c.elements(n.NewColumns, n.NewConstraints, n)
	case ast.AlterTableAddConstraint:
		clause = c.constraint(n.Constraint)
	case ast.AlterTableDropColumn:
		clause = &syntax.Drop{Element: syntax.ColumnElement, Name: c.bareName(n.OldColumnName), IfExists: n.IfExists}
	case ast.AlterTableDropPrimaryKey:
		clause = &syntax.Drop{Element: syntax.IndexElement, Name: "PRIMARY"}
	case ast.AlterTableDropIndex:
		clause = &syntax.Drop{Element: syntax.IndexElement, Name: n.Name, IfExists: n.IfExists}
	case ast.AlterTableDropForeignKey:
		clause = &syntax.Drop{Element: syntax.ForeignKeyElement, Name: n.Name, IfExists: n.IfExists}
	case ast.AlterTableDropCheck: // DROP CONSTRAINT too
		drop := &syntax.Drop{Element: syntax.ConstraintElement, Name: n.Constraint.Name}
		if clause = drop; slices.Contains(c.droppedChecks, drop.Name) {
			drop.Element = syntax.CheckElement
		}
	case ast.AlterTableRenameColumn:
		clause = &syntax.Rename{Element: syntax.ColumnElement, From: c.bareName(n.OldColumnName), To: n.NewColumnName.Name.O}
	case ast.AlterTableRenameIndex:
		clause = &syntax.Rename{Element: syntax.IndexElement, From: n.FromKey.O, To: n.ToKey.O}
	case ast.AlterTableRenameTable:
		clause = &syntax.SetName{Name: c.tableName(n.NewTable)}
	case ast.AlterTableAlterColumn:
		set := &syntax.SetDefault{Column: c.bareName(n.NewColumns[0].Name)}
		for _, option := range n.NewColumns[0].Options {
			set.Default = c.rowExpr(option.Expr)
		}
		clause = set
	case ast.AlterTableForce:
		clause = &syntax.SetRebuild{}
	case ast.AlterTableLock, ast.AlterTableAlgorithm:
		return c.method(&ast.IndexLockAndAlgorithm{LockTp: n.LockType, AlgorithmTp: n.Algorithm})
	case ast.AlterTableDisableKeys, ast.AlterTableEnableKeys: // which dumps send, and which InnoDB has no use for either
		return nil
	default:
		c.refuseClause(n)
	}
	return []syntax.Clause{clause}
}

// method converts LOCK and ALGORITHM.
func (c *converter) method(n *ast.IndexLockAndAlgorithm) []syntax.Clause {
	switch {
	case n == nil:
	case n.LockTp == ast.LockTypeNone || n.LockTp == ast.LockTypeShared:
		c.refuse("LOCK=%s", n.LockTp)
	case n.AlgorithmTp != ast.AlgorithmTypeDefault:
		return []syntax.Clause{&syntax.SetRebuild{Forbidden: n.AlgorithmTp != ast.AlgorithmTypeCopy}}
	}
	return nil
}
