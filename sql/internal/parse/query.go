package parse

import (
	"strings"
	"unicode/utf8"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func (c *converter) anyQuery(node ast.Node) syntax.Query {
	if !c.descend() {
		return nil
	}
	defer c.ascend()
	switch n := node.(type) {
	case *ast.SubqueryExpr:
		return c.anyQuery(n.Query)
	case *ast.SelectStmt:
		if n.Kind == ast.SelectStmtKindValues {
			return c.values(n)
		}
		return c.block(n)
	case *ast.SetOprStmt:
		return unwrap(c.compound(n.With, n.SelectList.Selects, n.OrderBy, n.Limit))
	case *ast.SetOprSelectList:
		return unwrap(c.compound(n.With, n.Selects, n.OrderBy, n.Limit))
	}
	c.refuseNode(node)
	return nil
}

func (c *converter) block(n *ast.SelectStmt) *syntax.Select {
	c.only(n, "SelectStmtOpts", "Distinct", "From", "Where", "Fields", "GroupBy", "Having", "WindowSpecs",
		"OrderBy", "Limit", "LockInfo", "IsInBraces", "WithBeforeBraces", "AfterSetOperator", "Kind", "With")
	if n.SelectStmtOpts != nil { // all but the first two are advice, which cannot change a result
		c.only(n.SelectStmtOpts, "Distinct", "ExplicitAll", "SQLCache", "StraightJoin", "SQLBigResult", "SQLSmallResult", "SQLBufferResult")
	}
	q := &syntax.Select{Selection: c.selection(n.From, n.Where, n.OrderBy, n.Limit), With: c.with(n.With), Distinct: n.Distinct, Lock: c.lock(n.LockInfo)}
	for _, field := range n.Fields.Fields {
		q.Items = append(q.Items, c.selectItem(field))
	}
	if n.GroupBy != nil {
		for _, item := range n.GroupBy.Items {
			if !item.NullOrder {
				c.refuse("ASC and DESC in GROUP BY")
			}
		}
		q.GroupBy, q.Rollup = c.orderItems(n.GroupBy.Items), n.GroupBy.Rollup
	}
	if n.Having != nil {
		q.Having = c.expr(n.Having.Expr)
	}
	for i := range n.WindowSpecs {
		q.Windows = append(q.Windows, c.window(&n.WindowSpecs[i]))
	}
	return q
}

func asWritten(identifiers []ast.CIStr) (names []string) {
	for _, identifier := range identifiers {
		names = append(names, identifier.O)
	}
	return names
}

var locks = map[ast.SelectLockType]syntax.Lock{
	ast.SelectLockForUpdate:           {},
	ast.SelectLockForUpdateNoWait:     {NoWait: true},
	ast.SelectLockForUpdateSkipLocked: {SkipLocked: true},
	ast.SelectLockForShare:            {Shared: true},
	ast.SelectLockForShareNoWait:      {Shared: true, NoWait: true},
	ast.SelectLockForShareSkipLocked:  {Shared: true, SkipLocked: true},
}

func (c *converter) lock(n *ast.SelectLockInfo) *syntax.Lock {
	if n == nil || n.LockType == ast.SelectLockNone {
		return nil
	}
	lock, ok := locks[n.LockType]
	if !ok {
		c.refuse("%s", strings.ToUpper(n.LockType.String()))
	}
	for _, table := range n.Tables {
		lock.Of = append(lock.Of, c.tableName(table))
	}
	return &lock
}

func (c *converter) selectItem(field *ast.SelectField) syntax.SelectItem {
	if star := field.WildCard; star != nil {
		return syntax.SelectItem{Star: syntax.TableName{Database: star.Schema.O, Name: star.Table.O}}
	}
	item := syntax.SelectItem{Expr: c.expr(field.Expr), Name: field.AsName.O}
	if c.headings[item.Name] != nil {
		c.fail(sqlerr.Syntax.New("You have an error in your SQL syntax: only a derived table can have a list of columns"))
	}
	if item.Name != "" {
		return item
	}
	from, to := c.extent(field)
	if text := c.text[from:to]; endsInEmptyAlias(text) {
		return item
	}
	item.Name = c.written[from:to]
	switch e := item.Expr.(type) {
	case *syntax.ColumnName:
		item.Name = e.Name
	case *syntax.Literal:
		if e.Value.Kind() == types.Text {
			item.Name = strings.TrimLeft(e.Value.String(), " ")
		} else if strings.EqualFold(item.Name, "null") {
			item.Name = "NULL"
		}
	}
	item.Name = item.Name[:types.RuneOffset(item.Name, 256)]
	return item
}

// extent finds a field in the text. The parser may cut it short: inside or before a
// last letter that is not ASCII, and by a byte before FROM DUAL.
func (c *converter) extent(field *ast.SelectField) (from, to int) {
	to = min(field.Offset+len(field.OriginalText()), len(c.text))
	for to < len(c.text) && c.text[to] >= utf8.RuneSelf {
		to++
	}
	if to+1 < len(c.text) && c.text[to] != ',' && isAny(c.text[to+1:][:tokenSize(c.text[to+1:])], "FROM") {
		to++
	}
	from = min(field.Offset, to)
	for to > from && isSpace(c.text[to-1]) {
		to--
	}
	return from, to
}

// endsInEmptyAlias finds an alias of no letters after AS, which the parser's tree does not tell from none.
func endsInEmptyAlias(field string) bool {
	if !isAny(field[max(len(field)-2, 0):], "''", `""`, "``") {
		return false
	}
	tokens := tokensOf(field)
	return len(tokens) > 2 && len(tokens[len(tokens)-1].text) == 2 && tokens[len(tokens)-2].is("AS")
}

func (c *converter) selection(from *ast.TableRefsClause, where ast.ExprNode, order *ast.OrderByClause, limit *ast.Limit) syntax.Selection {
	s := syntax.Selection{Where: c.expr(where)}
	if from != nil {
		s.From = c.source(from.TableRefs)
	}
	if order != nil {
		s.OrderBy = c.orderItems(order.Items)
	}
	if limit != nil {
		s.Limit = syntax.Limit{Count: c.expr(limit.Count), Offset: c.expr(limit.Offset)}
	}
	return s
}

func (c *converter) orderItems(nodes []*ast.ByItem) []syntax.OrderItem {
	c.limitList(len(nodes), "keys")
	items := make([]syntax.OrderItem, len(nodes))
	for i, n := range nodes {
		items[i].Desc = n.Desc
		if position, ok := positionOf(n.Expr); ok {
			items[i].Position = position
		} else {
			items[i].Expr = c.expr(n.Expr)
		}
	}
	return items
}

// positionOf reads a position in the select list, which in MySQL (1) and +1 are too.
func positionOf(node ast.ExprNode) (position int, ok bool) {
	switch n := bare(node).(type) {
	case *ast.PositionExpr:
		return n.N, n.P == nil
	case ast.ValueExpr:
		position, ok := n.GetValue().(int64)
		return int(position), ok
	}
	return 0, false
}

func (c *converter) source(node ast.ResultSetNode) syntax.Source {
	if !c.descend() {
		return nil
	}
	defer c.ascend()
	switch n := node.(type) {
	case *ast.Join:
		c.only(n, "Left", "Right", "Tp", "On", "Using", "NaturalJoin", "StraightJoin", "ExplicitParens") // the order of joins is only advice
		if n.Right == nil {
			return c.source(n.Left)
		}
		join := &syntax.Join{Left: c.source(n.Left), Right: c.source(n.Right), Natural: n.NaturalJoin}
		join.Outer = map[ast.JoinType]syntax.Side{ast.LeftJoin: syntax.Left, ast.RightJoin: syntax.Right}[n.Tp]
		if n.On != nil {
			join.On = c.expr(n.On.Expr)
		}
		for _, column := range n.Using {
			join.Using = append(join.Using, c.bareName(column))
		}
		return join
	case *ast.TableSource:
		c.only(n, "Source", "AsName", "Lateral", "ColumnNames")
		if table, ok := n.Source.(*ast.TableName); ok {
			named := &syntax.Table{Name: c.tableName(table), Alias: n.AsName.O}
			for _, hint := range table.IndexHints {
				named.Hinted = append(named.Hinted, asWritten(hint.IndexNames)...)
			}
			return named
		}
		if n.AsName.O == "" {
			c.fail(sqlerr.DerivedAlias.New("Every derived table must have its own alias"))
		}
		derived := &syntax.Derived{Query: c.anyQuery(n.Source), Alias: n.AsName.O, Columns: asWritten(n.ColumnNames), Lateral: n.Lateral}
		if heading, ok := c.headings[derived.Alias]; ok {
			derived.Alias, derived.Columns = heading[0], heading[1:]
		}
		return derived
	case *ast.TableName:
		return &syntax.Table{Name: c.tableName(n)}
	}
	c.refuseNode(node)
	return nil
}

func (c *converter) tableName(n *ast.TableName) syntax.TableName {
	c.only(n, "Schema", "Name", "IndexHints") // which are only advice
	return syntax.TableName{Database: n.Schema.O, Name: n.Name.O}
}

func (c *converter) explain(n *ast.ExplainStmt) syntax.Statement {
	if format := strings.ToLower(n.Format); format != "" && format != "row" && format != "tree" {
		c.refuse("EXPLAIN FORMAT=%s", n.Format)
	}
	c.only(n, "Stmt", "Format", "Analyze")
	switch n.Stmt.(type) {
	case *ast.SelectStmt, *ast.SetOprStmt, *ast.InsertStmt, *ast.UpdateStmt, *ast.DeleteStmt:
		return &syntax.Explain{Statement: c.statement(n.Stmt), Analyze: n.Analyze}
	}
	c.refuse("EXPLAIN of this statement")
	return nil
}
