package parse

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// command converts a statement about the session.
func (c *converter) command(node ast.StmtNode) syntax.Statement {
	switch n := node.(type) {
	case *ast.BeginStmt:
		c.only(n, "ReadOnly")
		return &syntax.Begin{ReadOnly: n.ReadOnly, Snapshot: c.consistent}
	case *ast.CommitStmt:
		c.only(n)
		return &syntax.Commit{}
	case *ast.RollbackStmt:
		c.only(n)
		return &syntax.Rollback{}
	case *ast.UseStmt:
		return &syntax.Use{Database: n.DBName}
	case *ast.SetStmt:
		set := &syntax.Set{}
		for _, variable := range n.Variables {
			set.Settings = append(set.Settings, c.setting(variable))
		}
		return set
	case *ast.ShowStmt:
		return c.show(n)
	}
	c.refuseNode(node)
	return nil
}

func (c *converter) setting(n *ast.VariableAssignment) syntax.Setting {
	switch {
	case n.Name == ast.SetNames || n.Name == ast.SetCharset:
		c.refuse("SET NAMES and SET CHARACTER SET")
	case !n.IsSystem:
		c.refuse("user variables")
	}
	c.only(n, "Name", "Value", "IsSystem")
	setting := syntax.Setting{Name: strings.ToLower(n.Name)}
	switch value := c.expr(n.Value).(type) {
	case *syntax.Literal:
		setting.Value = value.Value
	case *syntax.ColumnName: // a bare word, such as OFF
		setting.Value = types.NewText(value.Name)
	default:
		c.refuse("SET to anything but a literal")
	}
	return setting
}

func (c *converter) show(n *ast.ShowStmt) syntax.Statement {
	switch n.Tp {
	case ast.ShowDatabases:
		c.only(n, "Tp")
		return &syntax.ShowDatabases{}
	case ast.ShowTables:
		c.only(n, "Tp", "DBName")
		return &syntax.ShowTables{Database: n.DBName}
	}
	c.refuse("%.40s", strings.TrimSpace(c.text))
	return nil
}
