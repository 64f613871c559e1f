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

// relation is a bound FROM clause.
type relation struct {
	node         logical.Node
	scope        scope
	dependencies []dependency
	scans        []*logical.Scan // the stored tables that it names
	viewed       []*logical.Scan // those that its views name
	tables       int             // how many it joins, counting within derived tables
}

// scanNamed returns the position in scans of the table that the query knows by a name, or -1.
func (r *relation) scanNamed(name syntax.TableName) int {
	return slices.IndexFunc(r.scans, func(s *logical.Scan) bool {
		return s.Alias == name.Name && (name.Database == "" || name.Database == s.Table.Database)
	})
}

func oneRow() relation { return relation{node: &logical.OneRow{}} }

// source binds a FROM clause or a part of one. A LATERAL table in it may refer to before.
func (b *binder) source(source syntax.Source, before scope) relation {
	if b.err != nil {
		return oneRow()
	}
	switch s := source.(type) {
	case *syntax.Table:
		b.countSource()
		return b.named(s)
	case *syntax.Derived:
		b.countSource()
		if !s.Lateral {
			return b.derived(b.nested(s.Query), syntax.TableName{Name: s.Alias}, s.Columns)
		}
		r, _ := b.correlated(s.Query, &clause{scope: before})
		return b.derived(r, syntax.TableName{Name: s.Alias}, s.Columns)
	case *syntax.Join:
		return b.join(s, before)
	}
	return oneRow()
}

func (b *binder) countSource() {
	if b.sources++; b.sources > maxSources {
		b.fail(sqlerr.TooManyTables.New("Too many tables and subqueries; a statement can use %d", maxSources))
	}
}

// named binds whatever a table's name stands for.
func (b *binder) named(s *syntax.Table) relation {
	known := syntax.TableName{Name: cmp.Or(s.Alias, s.Name.Name)}
	if c := b.commonTables.find(s.Name); c != nil {
		return b.derived(b.commonTable(c, s), known, c.Columns)
	}
	name := s.Name.In(b.database)
	known.Database = name.Database
	r := b.defined(name, known, s.Hinted)
	r.scope = b.asViewed(name, known, r.scope)
	return r
}

// defined binds a table or a view of the schema.
func (b *binder) defined(name, known syntax.TableName, hinted []string) relation {
	if v := b.schema.Virtual(name.Database, name.Name); v != nil {
		return b.virtual(v, known)
	}
	if v := b.schema.View(name.Database, name.Name); v != nil {
		return b.view(v, known)
	}
	if t := b.table(name); b.err == nil {
		for _, index := range hinted {
			if t.IndexNamed(index) < 0 {
				b.fail(sqlerr.NoSuchKey.New("Key '%s' doesn't exist in table '%s'", index, known.Name))
			}
		}
		return b.scan(t, known.Name)
	}
	return oneRow()
}

func (b *binder) scan(t *catalog.Table, alias string) relation {
	scan := &logical.Scan{Table: t, Alias: alias, IDs: b.nextIDs(len(t.Columns))}
	columns := b.tableScope(t, alias)
	scan.Key = b.newColumn(alias+".key", types.VarBinary)
	return relation{node: scan, scope: columns, dependencies: keyDependencies(scan), scans: []*logical.Scan{scan}, tables: 1}
}

func (b *binder) virtual(v *catalog.Virtual, known syntax.TableName) relation {
	node := &logical.Virtual{Name: v.Name, IDs: b.nextIDs(len(v.Columns)), Rows: v.Rows}
	return relation{node: node, scope: b.newScope(known, v.Columns, logical.Origin{Table: v.Name}), tables: 1}
}

// nextIDs returns the ids that the next n columns will get.
func (b *binder) nextIDs(n int) []expr.ColumnID {
	ids := make([]expr.ColumnID, n)
	for i := range ids {
		ids[i] = expr.ColumnID(len(b.statement.Columns) + i)
	}
	return ids
}

// tableScope gives the next ids to the columns of t.
func (b *binder) tableScope(t *catalog.Table, alias string) scope {
	return b.newScope(syntax.TableName{Database: t.Database, Name: alias}, t.Columns, logical.Origin{Table: t.Name, Stored: t})
}

func (b *binder) newScope(known syntax.TableName, columns []catalog.Column, of logical.Origin) (s scope) {
	of.Database, of.Alias = known.Database, known.Name
	origins := slices.Repeat([]logical.Origin{of}, len(columns))
	for i, column := range columns {
		origins[i].Name, origins[i].Position = column.Name, i
		if id := b.newColumn(known.Name+"."+column.Name, column.Type); !column.Hidden {
			s = append(s, scopeColumn{table: known, name: column.Name, ref: expr.Column(id, column.Type, column.Nullable), origin: &origins[i]})
		}
	}
	return s
}

// derived makes a table of a query's result, under new names for its columns if there are any.
func (b *binder) derived(r result, known syntax.TableName, names []string) relation {
	if b.checkColumnList(names, r.outputs); b.err != nil {
		return oneRow()
	}
	from := relation{node: r.node, dependencies: r.dependencies, tables: max(r.tables, 1)}
	taken := map[string]bool{}
	for i, output := range r.outputs {
		if names != nil {
			output.Name = names[i]
		}
		if taken[strings.ToLower(output.Name)] {
			b.fail(sqlerr.DuplicateColumn.New("Duplicate column name '%s'", output.Name))
		}
		taken[strings.ToLower(output.Name)] = true
		var origin logical.Origin
		if output.Origin != nil {
			origin = *output.Origin
		}
		origin.Alias, origin.Name = known.Name, output.Name
		from.scope = append(from.scope, scopeColumn{table: known, name: output.Name, ref: b.outputRef(output), origin: &origin})
	}
	return from
}

func (b *binder) checkColumnList(names []string, outputs []logical.Output) {
	if names != nil && len(names) != len(outputs) {
		b.fail(sqlerr.ColumnListLength.New("In definition of view, derived table or common table expression, SELECT list and column names list have different column counts"))
	}
}

func (b *binder) outputRef(output logical.Output) *expr.Expr {
	return b.ref(output.ID, output.Nullable)
}

func (b *binder) outputRefs(outputs []logical.Output) []*expr.Expr {
	refs := make([]*expr.Expr, len(outputs))
	for i, output := range outputs {
		refs[i] = b.outputRef(output)
	}
	return refs
}

// lock makes a block lock the rows of its tables, but not those of its derived tables and subqueries.
func (b *binder) lock(from relation, lock *syntax.Lock) {
	scans := slices.Concat(from.scans, from.viewed)
	if lock.Of != nil {
		scans = nil
	}
	for _, name := range lock.Of {
		at := from.scanNamed(name)
		if at < 0 {
			b.fail(sqlerr.UnknownLockTable.New("Unresolved table name `%s` in locking clause", name))
			return
		}
		scans = append(scans, from.scans[at])
	}
	for _, scan := range scans {
		switch scan.Lock, scan.Shared = true, lock.Shared; {
		case lock.NoWait:
			scan.Busy = logical.NoWait
		case lock.SkipLocked:
			scan.Busy = logical.SkipLocked
		}
	}
}
