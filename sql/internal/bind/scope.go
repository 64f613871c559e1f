package bind

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// scope is the columns that a FROM clause provides, in the order of *.
type scope []scopeColumn

type scopeColumn struct {
	table syntax.TableName // as the query knows it: by its alias if it has one
	name  string
	ref   *expr.Expr
}

func (c scopeColumn) belongsTo(t syntax.TableName) bool {
	return t.Name == "" || t.Name == c.table.Name && (t.Database == "" || t.Database == c.table.Database)
}

// lookup returns the columns that name could mean.
func (s scope) lookup(name *syntax.ColumnName) (found []*expr.Expr) {
	for _, c := range s {
		if strings.EqualFold(c.name, name.Name) && c.belongsTo(name.Table) {
			found = append(found, c.ref)
		}
	}
	return found
}

func (b *binder) reference(name *syntax.ColumnName, in *clause) *expr.Expr {
	found := in.scope.lookup(name)
	if name.Table.Name == "" && (len(found) != 1 || !in.scopeFirst && !in.grouping.prefers(found[0], in)) {
		var selected []*expr.Expr
		for _, it := range in.selected {
			if strings.EqualFold(it.name, name.Name) && !slices.ContainsFunc(selected, it.expr.Equal) {
				selected = append(selected, it.expr)
			}
		}
		if len(selected) > 0 {
			found = selected
		}
	}
	switch len(found) {
	case 0:
		return b.fail(sqlerr.UnknownColumn.New("Unknown column '%s' in '%s'", name, in.name))
	case 1:
		return found[0]
	}
	return b.fail(sqlerr.AmbiguousColumn.New("Column '%s' in %s is ambiguous", name, in.name))
}

// relation is a bound FROM clause.
type relation struct {
	node         logical.Node
	scope        scope
	dependencies []dependency
	scans        []*logical.Scan // the stored tables that it names itself
}

func (b *binder) source(source syntax.Source, lock bool) relation {
	switch s := source.(type) {
	case *syntax.Table:
		b.countSource()
		return b.scan(s, lock)
	case *syntax.Derived:
		b.countSource()
		return b.derived(s)
	case *syntax.Join:
		return b.join(s, lock)
	}
	return relation{node: &logical.OneRow{}}
}

func (b *binder) countSource() {
	if b.sources++; b.sources > maxTables {
		b.fail(sqlerr.TooManyTables.New("Too many tables; a statement can use %d", maxTables))
	}
}

func (b *binder) scan(s *syntax.Table, lock bool) relation {
	t := b.table(s.Name)
	if b.err != nil {
		return relation{node: &logical.OneRow{}}
	}
	scan := &logical.Scan{Table: t, Alias: cmp.Or(s.Alias, t.Name), Lock: lock}
	for i := range t.Columns {
		scan.IDs = append(scan.IDs, expr.ColumnID(len(b.statement.Columns)+i))
	}
	columns := b.tableScope(t, scan.Alias)
	scan.Key = b.newColumn(scan.Alias+".key", types.VarBinary)
	return relation{scan, columns, keyDependencies(scan), []*logical.Scan{scan}}
}

// tableScope gives the next ids to the columns of t.
func (b *binder) tableScope(t *catalog.Table, alias string) (s scope) {
	known := syntax.TableName{Database: t.Database, Name: alias}
	for _, column := range t.Columns {
		if id := b.newColumn(alias+"."+column.Name, column.Type); !column.Hidden {
			s = append(s, scopeColumn{table: known, name: column.Name, ref: expr.Column(id, column.Type, column.Nullable)})
		}
	}
	return s
}

func (b *binder) derived(s *syntax.Derived) relation {
	node, outputs := b.query(s.Query)
	r := relation{node: node}
	if b.err != nil {
		return r
	}
	for _, output := range outputs {
		if len(r.scope.lookup(&syntax.ColumnName{Name: output.Name})) > 0 {
			b.fail(sqlerr.DuplicateColumn.New("Duplicate column name '%s'", output.Name))
		}
		r.scope = append(r.scope, scopeColumn{syntax.TableName{Name: s.Alias}, output.Name, b.outputRef(output)})
	}
	return r
}

func (b *binder) outputRef(output logical.Output) *expr.Expr {
	return expr.Column(output.ID, b.statement.Columns[output.ID].Type, output.Nullable)
}

func (b *binder) join(s *syntax.Join, lock bool) relation {
	left, right := b.source(s.Left, lock), b.source(s.Right, lock)
	tables := map[syntax.TableName]bool{}
	for _, c := range left.scope {
		tables[c.table] = true
	}
	if at := slices.IndexFunc(right.scope, func(c scopeColumn) bool { return tables[c.table] }); at >= 0 {
		b.fail(sqlerr.DuplicateAlias.New("Not unique table/alias: '%s'", right.scope[at].table.Name))
	}
	join := &logical.Join{Left: left.node, Right: right.node}
	switch s.Outer {
	case syntax.Left:
		join.Kind = logical.Left
		right.scope.makeNullable()
	case syntax.Right:
		join.Kind, join.Left, join.Right = logical.Left, right.node, left.node
		left.scope.makeNullable()
	}
	r := relation{join, append(left.scope, right.scope...), append(left.dependencies, right.dependencies...), append(left.scans, right.scans...)}
	join.On = b.conditions(s.On, &clause{name: "on clause", scope: r.scope})
	if join.Kind == logical.Inner {
		r.dependencies = append(r.dependencies, equalityDependencies(join.On)...)
	}
	return r
}

func (s scope) makeNullable() {
	for i, c := range s {
		s[i].ref = expr.Column(c.ref.Column, c.ref.Type, true)
	}
}
