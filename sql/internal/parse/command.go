package parse

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// command converts a statement about the session.
func (c *converter) command(node ast.StmtNode) syntax.Statement {
	switch n := node.(type) {
	case *ast.BeginStmt:
		c.only(n, "ReadOnly")
		writes := slices.ContainsFunc(strings.Fields(strings.ToUpper(c.text)), func(word string) bool { return strings.HasPrefix(word, "WRITE") })
		return &syntax.Begin{ReadOnly: n.ReadOnly, ReadWrite: writes, Snapshot: c.consistent}
	case *ast.CommitStmt:
		c.only(n)
		return &syntax.Commit{}
	case *ast.RollbackStmt:
		c.only(n, "SavepointName")
		return &syntax.Rollback{Savepoint: n.SavepointName}
	case *ast.SavepointStmt:
		return &syntax.Savepoint{Name: n.Name}
	case *ast.ReleaseSavepointStmt:
		return &syntax.Savepoint{Name: n.Name, Release: true}
	case *ast.UseStmt:
		return &syntax.Use{Database: n.DBName}
	case *ast.SetStmt:
		set := &syntax.Set{}
		for _, variable := range n.Variables {
			set.Settings = append(set.Settings, c.settings(variable)...)
		}
		// The parser tells SET TRANSACTION from SET SESSION TRANSACTION only for the isolation level.
		words := strings.Fields(c.text)
		for i := range set.Settings {
			if set.Settings[i].Name == "tx_read_only" && len(words) > 1 && strings.EqualFold(words[1], "TRANSACTION") {
				set.Settings[i].Name = syntax.NextReadOnly
			}
		}
		return set
	case *ast.ShowStmt:
		return c.show(n)
	case *ast.AnalyzeTableStmt:
		c.only(n, "TableNames", "NoWriteToBinLog")
		return &syntax.Analyze{Tables: c.tableNames(n.TableNames)}
	}
	c.refuseNode(node)
	return nil
}

func (c *converter) tableNames(nodes []*ast.TableName) (names []syntax.TableName) {
	for _, n := range nodes {
		names = append(names, c.tableName(n))
	}
	return names
}

// settings spells SET NAMES out as the variables that it sets.
func (c *converter) settings(n *ast.VariableAssignment) (settings []syntax.Setting) {
	c.only(n, "Name", "Value", "IsSystem", "ExtendValue")
	value := c.expr(n.Value)
	if n.Name != ast.SetNames && n.Name != ast.SetCharset {
		if word, ok := value.(*syntax.ColumnName); ok && n.IsSystem { // such as OFF
			value = textLiteral(word.String())
		}
		return []syntax.Setting{{Name: strings.ToLower(n.Name), System: n.IsSystem, Value: value}}
	}
	for _, name := range []string{"character_set_client", "character_set_connection", "character_set_results"} {
		settings = append(settings, syntax.Setting{Name: name, System: true, Value: value})
	}
	if n.ExtendValue != nil {
		settings = append(settings, syntax.Setting{Name: "collation_connection", System: true, Value: c.expr(n.ExtendValue)})
	}
	return settings
}

var subjects = map[ast.ShowStmtType]syntax.Subject{
	ast.ShowDatabases:      syntax.ShowDatabases,
	ast.ShowTables:         syntax.ShowTables,
	ast.ShowTableStatus:    syntax.ShowTableStatus,
	ast.ShowColumns:        syntax.ShowColumns,
	ast.ShowIndex:          syntax.ShowIndexes,
	ast.ShowCreateDatabase: syntax.ShowCreateDatabase,
	ast.ShowCreateTable:    syntax.ShowCreateTable,
	ast.ShowCreateView:     syntax.ShowCreateView,
	ast.ShowVariables:      syntax.ShowVariables,
	ast.ShowCollation:      syntax.ShowCollations,
	ast.ShowWarnings:       syntax.ShowWarnings,
	ast.ShowErrors:         syntax.ShowWarnings, // there are only errors
}

func (c *converter) show(n *ast.ShowStmt) syntax.Statement {
	subject, ok := subjects[n.Tp]
	if !ok {
		c.refuse("%.40s", strings.TrimSpace(c.text))
	}
	c.only(n, "Tp", "DBName", "Table", "Column", "Full", "GlobalScope", "Pattern", "Where")
	show := &syntax.Show{Subject: subject, Full: n.Full, Global: n.GlobalScope, Where: c.expr(n.Where)}
	if n.Table != nil {
		show.Of = c.tableName(n.Table)
	}
	if n.DBName != "" {
		show.Of.Database = n.DBName
	}
	if n.Pattern != nil {
		show.Like = c.expr(n.Pattern.Pattern)
	} else if n.Column != nil {
		show.Like = textLiteral(n.Column.Name.O)
	}
	return show
}
