package parse

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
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
		return c.set(n)
	case *ast.LockTablesStmt:
		return c.lockTables(n)
	case *ast.UnlockTablesStmt:
		return &syntax.UnlockTables{}
	case *ast.FlushStmt:
		return c.flush(n)
	case *ast.KillStmt:
		c.only(n, "Query", "ConnectionID", "Expr")
		if n.Expr != nil {
			return &syntax.Kill{ID: c.expr(n.Expr), Query: n.Query}
		}
		return &syntax.Kill{ID: &syntax.Literal{Value: types.NewUint(n.ConnectionID)}, Query: n.Query}
	case *ast.DoStmt:
		return &syntax.Do{Exprs: c.exprs(n.Exprs...)}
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

func (c *converter) lockTables(n *ast.LockTablesStmt) syntax.Statement {
	stmt := &syntax.LockTables{}
	for _, lock := range n.TableLocks {
		write := lock.Type == ast.TableLockWrite || lock.Type == ast.TableLockWriteLocal
		stmt.Locks = append(stmt.Locks, syntax.TableLock{Table: c.tableName(lock.Table), Write: write})
	}
	return stmt
}

// flush reads FLUSH TABLES. No table is held open, so what remains of it is its commit, and its locks.
func (c *converter) flush(n *ast.FlushStmt) syntax.Statement {
	if n.Tp != ast.FlushTables || n.ReadLock && len(n.Tables) == 0 {
		c.refuse("%.40s", strings.Join(strings.Fields(c.text), " "))
	}
	if !n.ReadLock {
		return &syntax.Commit{}
	}
	stmt := &syntax.LockTables{}
	for _, name := range c.tableNames(n.Tables) {
		stmt.Locks = append(stmt.Locks, syntax.TableLock{Table: name})
	}
	return stmt
}

// leaders returns the first word of each assignment of SET.
func (c *converter) leaders() (list []string) {
	depth, previous := 0, ""
	for _, word := range words(c.text) {
		switch {
		case depth == 0 && previous == "," || len(list) == 0 && previous != "":
			list = append(list, strings.ToUpper(word))
		case word == "(":
			depth++
		case word == ")":
			depth--
		}
		previous = word
	}
	return list
}

func (c *converter) set(n *ast.SetStmt) syntax.Statement {
	set, leaders, global := &syntax.Set{}, c.leaders(), false
	for i, variable := range n.Variables {
		// GLOBAL holds until another scope is named, which the parser forgets.
		leader := leaders[min(i, len(leaders)-1)]
		global = leader == "GLOBAL" || global && leader != "SESSION" && leader != "LOCAL"
		for _, setting := range c.settings(variable, leader) {
			setting.Global = variable.IsGlobal || global && variable.IsSystem && leader != "@"
			// It tells SET TRANSACTION from SET SESSION TRANSACTION only for the isolation level.
			if setting.Name == "tx_read_only" && leaders[0] == "TRANSACTION" {
				setting.Name = syntax.NextReadOnly
			}
			set.Settings = append(set.Settings, setting)
		}
	}
	return set
}

// settings spells SET NAMES and SET CHARACTER SET out as the variables that they set.
func (c *converter) settings(n *ast.VariableAssignment, leader string) []syntax.Setting {
	c.only(n, "Name", "Value", "IsSystem", "IsGlobal", "ExtendValue")
	value := c.expr(n.Value)
	if n.IsSystem || leader == "@" {
		if word, ok := value.(*syntax.ColumnName); ok && n.IsSystem { // such as OFF
			value = textLiteral(word.String())
		}
		return []syntax.Setting{{Name: strings.ToLower(n.Name), System: n.IsSystem, Value: value}}
	}
	if name, ok := value.(*syntax.Literal); ok {
		if usual, ok := types.CharsetDefault(name.Value.String()); !ok || !usual.IsUnicode() {
			c.refuse("the character set %.64s for a connection; use utf8mb4", name.Value)
		}
	}
	connection := syntax.Setting{Name: "character_set_connection", System: true, Value: value}
	if n.Name == ast.SetCharset {
		connection.Name, connection.Value = "collation_connection", &syntax.Variable{Name: "collation_database", System: true}
	} else if n.ExtendValue != nil {
		connection.Name, connection.Value = "collation_connection", c.expr(n.ExtendValue)
		if named, ok := types.CollationNamed(n.ExtendValue.GetString()); ok && !named.IsUnicode() {
			c.fail(sqlerr.CollationMismatch.New("COLLATION '%s' is not valid for CHARACTER SET 'utf8mb4'", named))
		}
	}
	return []syntax.Setting{
		{Name: "character_set_client", System: true, Value: value}, {Name: "character_set_results", System: true, Value: value}, connection,
	}
}

var subjects = map[ast.ShowStmtType]syntax.Subject{
	ast.ShowDatabases:       syntax.ShowDatabases,
	ast.ShowTables:          syntax.ShowTables,
	ast.ShowTableStatus:     syntax.ShowTableStatus,
	ast.ShowColumns:         syntax.ShowColumns,
	ast.ShowIndex:           syntax.ShowIndexes,
	ast.ShowCreateDatabase:  syntax.ShowCreateDatabase,
	ast.ShowCreateTable:     syntax.ShowCreateTable,
	ast.ShowCreateView:      syntax.ShowCreateView,
	ast.ShowVariables:       syntax.ShowVariables,
	ast.ShowCollation:       syntax.ShowCollations,
	ast.ShowWarnings:        syntax.ShowWarnings,
	ast.ShowErrors:          syntax.ShowWarnings,
	ast.ShowStatus:          syntax.ShowStatus,
	ast.ShowProcessList:     syntax.ShowProcesses,
	ast.ShowEngines:         syntax.ShowEngines,
	ast.ShowCharset:         syntax.ShowCharsets,
	ast.ShowGrants:          syntax.ShowGrants,
	ast.ShowPlugins:         syntax.ShowPlugins,
	ast.ShowTriggers:        syntax.ShowTriggers,
	ast.ShowEvents:          syntax.ShowEvents,
	ast.ShowFunctionStatus:  syntax.ShowRoutines,
	ast.ShowProcedureStatus: syntax.ShowRoutines,
}

func (c *converter) show(n *ast.ShowStmt) syntax.Statement {
	subject, ok := subjects[n.Tp]
	if !ok {
		c.refuse("%.40s", strings.TrimSpace(c.text))
	}
	c.only(n, "Tp", "DBName", "Table", "Column", "Full", "GlobalScope", "Pattern", "Where", "IfNotExists", "CountWarningsOrErrors", "User")
	if n.User != nil && !n.User.CurrentUser {
		c.refuse("users")
	}
	if n.CountWarningsOrErrors {
		subject = syntax.ShowWarningCount
	}
	show := &syntax.Show{Subject: subject, Full: n.Full, Global: n.GlobalScope, Where: c.expr(n.Where)}
	show.Errors, show.IfNotExists = n.Tp == ast.ShowErrors, n.IfNotExists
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
