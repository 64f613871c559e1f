package bind

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// maxCells bounds the rows of an INSERT times the columns of its table.
const maxCells = 1 << 24

// insertion is an INSERT, a REPLACE or a LOAD DATA being bound.
type insertion struct {
	*binder
	*logical.Insert
	table    *catalog.Table
	root     logical.Node // gains a join for each subquery
	targets  []int        // the columns that values are given for
	defaults []*expr.Expr // by column, once needed
}

// into starts an insertion, or returns nil if it has failed.
func (b *binder) into(s syntax.Into, updates bool) *insertion {
	t := b.writable(s.Table)
	if t == nil {
		return nil
	}
	insert := &logical.Insert{Destination: logical.Destination{Ignore: s.Ignore}, Replace: s.Replace}
	if s.Replace || updates {
		insert.Rules = b.allRules(t)
	} else {
		insert.Rules = b.ownRules(t)
		insert.Bulk = !s.Ignore && !slices.ContainsFunc(t.ForeignKeys, func(key catalog.ForeignKey) bool {
			return key.ParentDatabase == t.Database && key.ParentTable == t.Name
		})
	}
	b.statement.Write = insert
	return &insertion{binder: b, Insert: insert, table: t, root: &logical.OneRow{}, defaults: make([]*expr.Expr, len(t.Columns))}
}

func (b *binder) insert(s *syntax.Insert) {
	n := b.into(s.Into, len(s.OnDuplicate) > 0)
	if n == nil {
		return
	}
	if len(s.Rows)*len(n.table.Columns) > maxCells {
		b.fail(sqlerr.TooLarge.New("The statement inserts more than %d values, counting defaults", maxCells))
	}
	n.chooseTargets(s.Columns)
	noRoot := n.root
	var borrowed map[syntax.ColumnName]*expr.Expr
	if n.Bulk = n.Bulk && s.Query != nil; s.Query != nil {
		borrowed = n.selectRows(s)
	}
	in := n.clause(nil, func(e syntax.Expr) *expr.Expr {
		if name, ok := e.(*syntax.ColumnName); ok && n.hasColumn(name) {
			return b.fail(sqlerr.Unsupported("a column of the new row among its values"))
		}
		return nil
	})
	for _, row := range s.Rows {
		values := make([]*expr.Expr, len(row))
		for i, e := range row {
			if _, isDefault := e.(*syntax.Default); !isDefault {
				values[i] = b.untyped(e, in)
			}
		}
		n.addRow(values, len(s.Columns) == 0)
	}
	if len(s.OnDuplicate) > 0 && b.err == nil {
		n.onDuplicate(s, borrowed)
	}
	if b.err != nil || n.root == noRoot {
		return
	}
	used := slices.Concat(n.Rows...)
	if n.OnDuplicate != nil {
		used = append(used, definitionExprs(n.OnDuplicate.Set)...)
	}
	b.setRoot(n.root, expr.ColumnsOf(used...))
}

// clause returns the place of a value, in which special has the first say.
func (n *insertion) clause(columns scope, special func(syntax.Expr) *expr.Expr) *clause {
	return &clause{name: "field list", scope: columns, input: &n.root, special: func(e syntax.Expr) *expr.Expr {
		if name := argumentOf("default", e); name != nil {
			return n.defaultOf(&n.table.Columns[n.position(name)])
		}
		return special(e)
	}}
}

// position finds a column of the table.
func (n *insertion) position(name *syntax.ColumnName) int {
	if !n.hasColumn(name) {
		n.fail(sqlerr.UnknownColumn.New("Unknown column '%s' in 'field list'", name))
		return 0
	}
	return n.table.ColumnNamed(name.Name)
}

func (n *insertion) hasColumn(name *syntax.ColumnName) bool {
	own := syntax.TableName{Database: n.table.Database, Name: n.table.Name}
	return (name.Table.Name == "" || name.Table.In(own.Database) == own) && n.table.ColumnNamed(name.Name) >= 0
}

// chooseTargets takes the named columns, or all visible ones.
func (n *insertion) chooseTargets(names []*syntax.ColumnName) {
	if len(names) == 0 {
		for c := range n.table.Visible() {
			n.targets = append(n.targets, c)
		}
	}
	for _, name := range names {
		n.addTarget(name)
	}
}

func (n *insertion) addTarget(name *syntax.ColumnName) int {
	c := n.position(name)
	if n.err == nil && slices.Contains(n.targets, c) {
		n.fail(sqlerr.ColumnTwice.New("Column '%s' specified twice", name.Name))
	}
	n.targets = append(n.targets, c)
	return c
}

// addRow takes a value for each target, with nil for DEFAULT.
func (n *insertion) addRow(values []*expr.Expr, mayBeEmpty bool) {
	if len(values) != len(n.targets) && (len(values) > 0 || !mayBeEmpty) {
		n.fail(sqlerr.ValueCount.New("Column count doesn't match value count at row %d", len(n.Rows)+1))
	}
	if n.err != nil {
		return
	}
	row := make([]*expr.Expr, len(n.table.Columns))
	for i, value := range values {
		row[n.targets[i]] = value
	}
	for c := range row {
		if row[c] != nil {
			row[c] = expr.Copied(row[c], n.table.Columns[c].Type)
			continue
		}
		if n.defaults[c] == nil {
			n.defaults[c] = n.defaultValue(&n.table.Columns[c])
		}
		row[c] = n.defaults[c]
	}
	n.Rows = append(n.Rows, row)
}

// selectRows binds the query of s. The columns of its tables that ON DUPLICATE
// KEY UPDATE borrows are selected too, and returned.
func (n *insertion) selectRows(s *syntax.Insert) map[syntax.ColumnName]*expr.Expr {
	query := s.Query
	var extra []syntax.ColumnName
	var order []syntax.OrderItem
	if block, ok := query.(*syntax.Select); ok && !block.Distinct && len(block.GroupBy) == 0 {
		wider := *block
		wider.Items = slices.Clone(block.Items)
		for _, name := range s.Mentioned {
			if len(extra) <= maxOutputs && !n.hasColumn(&name) && !slices.Contains(extra, name) {
				extra, wider.Items = append(extra, name), append(wider.Items, syntax.SelectItem{Expr: &name})
			}
		}
		query, order = &wider, block.OrderBy
	}
	var outputs []logical.Output
	n.stored = query
	if n.root, outputs = n.query(query); n.err != nil {
		return nil
	}
	values, borrowed := make([]*expr.Expr, len(outputs)), map[syntax.ColumnName]*expr.Expr{}
	for i, output := range outputs {
		values[i] = n.outputRef(output)
	}
	own := len(values) - len(extra)
	for _, key := range order {
		if key.Position > own {
			n.fail(errUnknownColumn(strconv.Itoa(key.Position), "order clause"))
		}
	}
	for i, name := range extra {
		borrowed[name] = values[own+i]
	}
	n.addRow(values[:own], false)
	n.Bulk = n.Bulk && !logical.Any(n.root, func(node logical.Node) bool {
		scan, ok := node.(*logical.Scan)
		return ok && scan.Table == n.table
	})
	return borrowed
}

// rowOf names the columns of a row that is not read from the table by any operator.
func (n *insertion) rowOf(alias string) (*logical.Scan, scope) {
	row := &logical.Scan{Table: n.table, Alias: alias, IDs: n.nextIDs(len(n.table.Columns))}
	return row, n.tableScope(n.table, alias)
}

func (n *insertion) onDuplicate(s *syntax.Insert, borrowed map[syntax.ColumnName]*expr.Expr) {
	old, columns := n.rowOf(n.table.Name)
	var proposed scope
	if n.New, proposed = n.rowOf("new"); n.err != nil {
		return
	}
	aliased := n.aliasedColumns(s.Alias)
	in := n.clause(columns, func(e syntax.Expr) *expr.Expr {
		if name := argumentOf("values", e); name != nil {
			return proposed[n.position(name)].ref
		}
		name, ok := e.(*syntax.ColumnName)
		if !ok || n.hasColumn(name) {
			return nil
		}
		if c, ok := aliased[strings.ToLower(name.Name)]; ok && (name.Table.Name == "" || name.Table == syntax.TableName{Name: s.Alias.Name}) {
			return proposed[c].ref
		}
		return borrowed[*name]
	})
	n.OnDuplicate = &logical.Update{Destination: n.Destination, Target: old}
	for _, set := range s.OnDuplicate {
		n.assign(n.OnDuplicate, n.position(set.Column), set.Value, in)
	}
	n.touch(n.OnDuplicate)
	if n.err == nil && logical.UsesBelow(n.root).Overlaps(old.Columns().Union(n.New.Columns())) {
		n.fail(sqlerr.Unsupported("a correlated subquery in ON DUPLICATE KEY UPDATE"))
	}
}

// aliasedColumns returns the columns that a row alias provides, by their names in lower case.
func (n *insertion) aliasedColumns(alias syntax.RowAlias) map[string]int {
	columns := map[string]int{}
	switch {
	case alias.Name == "":
	case alias.Name == n.table.Name:
		n.fail(sqlerr.DuplicateAlias.New("Not unique table/alias: '%s'", alias.Name))
	case len(alias.Columns) > 0 && len(alias.Columns) != len(n.targets):
		n.fail(sqlerr.ValueCount.New("The row alias '%s' must name as many columns as are inserted", alias.Name))
	default:
		for i, c := range n.targets {
			name := n.table.Columns[c].Name
			if len(alias.Columns) > 0 {
				name = alias.Columns[i]
			}
			if columns[strings.ToLower(name)] = c; len(columns) <= i {
				n.fail(sqlerr.DuplicateColumn.New("Duplicate column name '%s'", name))
			}
		}
	}
	return columns
}

func (b *binder) load(s *syntax.Load) {
	n := b.into(s.Into, false)
	if n == nil {
		return
	}
	n.File = &logical.File{Name: s.File, Local: s.Local, Format: s.Format, SkipLines: s.SkipLines}
	variables := map[string]*expr.Expr{}
	if len(s.Fields) == 0 {
		n.chooseTargets(nil)
		for _, c := range n.targets {
			n.File.Fields = append(n.File.Fields, logical.Field{Column: c})
		}
	}
	for _, field := range s.Fields {
		to := logical.Field{Column: -1}
		if field.Column != nil {
			to.Column = n.addTarget(field.Column)
		} else {
			to.Variable = b.newColumn("@"+field.Variable, types.VarChar)
			variables[strings.ToLower(field.Variable)] = expr.Column(to.Variable, types.VarChar, true)
		}
		n.File.Fields = append(n.File.Fields, to)
	}
	if len(s.Set) > 0 {
		n.setFromFields(s.Set, variables)
	}
	row := make([]*expr.Expr, len(n.table.Columns))
	for c := range row {
		isSet := func(d logical.Definition) bool { return d.ID == n.New.IDs[c] }
		if !slices.Contains(n.targets, c) && !slices.ContainsFunc(n.Set, isSet) {
			row[c] = b.defaultValue(&n.table.Columns[c])
		}
	}
	n.Rows = append(n.Rows, row)
}

func (n *insertion) setFromFields(set []syntax.Assignment, variables map[string]*expr.Expr) {
	var columns scope
	n.New, columns = n.rowOf(n.table.Name)
	in := n.clause(columns, func(e syntax.Expr) *expr.Expr {
		if v, ok := e.(*syntax.Variable); ok && !v.System {
			return variables[strings.ToLower(v.Name)]
		}
		return nil
	})
	in.input = nil
	assignments := &logical.Update{Target: n.New}
	for _, a := range set {
		n.assign(assignments, n.position(a.Column), a.Value, in)
	}
	n.Set = assignments.Set
}
