package bind

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// view binds a view's query, which sees nothing of the statement that names it.
func (b *binder) view(v *catalog.View, known syntax.TableName) relation {
	if slices.Contains(b.views, v) {
		b.fail(sqlerr.ViewCycle.New("`%s`.`%s` contains view recursion", v.Database, v.Name))
	}
	r := b.within(environment{database: v.DefaultDatabase, collation: v.Collation, views: append(slices.Clip(b.views), v)}, v.Query)
	from := b.derived(r, known, v.Columns)
	from.viewed = r.scans
	for _, c := range from.scope {
		c.origin.Database, c.origin.Table = v.Database, v.Name
	}
	if sqlerr.NoSuchTable.Covers(b.err) || sqlerr.UnknownColumn.Covers(b.err) || sqlerr.UnknownDatabase.Covers(b.err) {
		b.err = sqlerr.BrokenView.Wrap(b.err, fmt.Sprintf("View '%s.%s' references invalid table(s) or column(s)", v.Database, v.Name))
	}
	return from
}

// asViewed returns the columns of a table as the enclosing view, if any, first saw them. Otherwise
// a later ALTER TABLE could change what a *, a NATURAL JOIN or an unqualified name in it means.
func (b *binder) asViewed(name, known syntax.TableName, present scope) scope {
	isIt := func(s catalog.Source) bool { return s.Database == name.Database && s.Name == name.Name }
	if len(b.views) == 0 {
		if b.ForView && !slices.ContainsFunc(b.statement.Sources, isIt) {
			source := catalog.Source{Database: name.Database, Name: name.Name}
			for _, c := range present {
				source.Columns = append(source.Columns, c.name)
			}
			b.statement.Sources = append(b.statement.Sources, source)
		}
		return present
	}
	sources := b.views[len(b.views)-1].Sources
	at := slices.IndexFunc(sources, isIt)
	if at < 0 || b.err != nil {
		return present
	}
	var then scope
	for _, column := range sources[at].Columns {
		b.spend(len(present) / lookupsPerTerm)
		sought := &syntax.ColumnName{Name: column}
		if i := slices.IndexFunc(present, func(c scopeColumn) bool { return c.isCalled(sought) }); i >= 0 {
			then = append(then, present[i])
			continue
		}
		id := b.newColumn(known.Name+"."+column, types.Type{})
		b.dropped = b.dropped.With(id)
		then = append(then, scopeColumn{table: known, name: column, ref: expr.Column(id, types.Type{}, true)})
	}
	return then
}

// checkNotDropped fails if e is a column that only a view remembers.
func (b *binder) checkNotDropped(e *expr.Expr, in *clause) {
	if e.Op == expr.OpColumn && b.dropped.Has(e.Column) {
		b.fail(errUnknownColumn(b.columnName(e.Column), in.name))
	}
}

// Drift returns nothing if the text of a view, read afresh, still means what the view does. Otherwise it returns
// the columns that the view sees of each table that has changed. Those of a broken view include the dropped ones.
func Drift(schema *catalog.Schema, v *catalog.View) map[syntax.TableName][]string {
	read := func(sources []catalog.Source) (result, error) {
		b := &binder{Options: Options{AnyGroupBy: true}, schema: schema}
		r := b.within(environment{database: v.DefaultDatabase, collation: v.Collation, views: []*catalog.View{{Sources: sources}}}, v.Query)
		return r, b.err
	}
	_, broken := read(v.Sources)
	changed, sources := map[syntax.TableName][]string{}, slices.Clone(v.Sources)
	for i, s := range sources {
		present := columnNames(schema, s.Database, s.Name)
		if present == nil || slices.EqualFunc(present, s.Columns, strings.EqualFold) {
			continue
		}
		sources[i].Columns = slices.DeleteFunc(slices.Clone(s.Columns), func(column string) bool {
			return broken == nil && !slices.ContainsFunc(present, func(name string) bool { return strings.EqualFold(name, column) })
		})
		changed[syntax.TableName{Database: s.Database, Name: s.Name}] = sources[i].Columns
	}
	if len(changed) > 0 && broken == nil {
		kept, _ := read(sources) // which lack only columns that it does not use
		if fresh, err := read(nil); err == nil && reflect.DeepEqual(kept, fresh) {
			return nil
		}
	}
	return changed
}

// columnNames returns nil unless there is such a stored table or view.
func columnNames(schema *catalog.Schema, database, name string) (names []string) {
	if v := schema.View(database, name); v != nil {
		return v.Columns
	}
	if t, err := schema.Table(database, name); err == nil {
		for _, c := range t.Visible() {
			names = append(names, c.Name)
		}
	}
	return names
}
