package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// dependency says that rows which agree on from also agree on to. It lets a
// grouped query select columns that it does not group by.
type dependency struct {
	from, to expr.ColumnSet
	// strict means that from is never all NULL, so that the dependency still
	// holds once an outer join has added rows of NULLs.
	strict bool
}

func keyDependencies(scan *logical.Scan) (list []dependency) {
	nullable := func(part catalog.Part) bool { return scan.Table.Columns[part.Column].Nullable }
	for _, index := range scan.Table.Indexes {
		if parts := index.Parts[:index.Declared]; index.Unique && !slices.ContainsFunc(parts, nullable) {
			var key expr.ColumnSet
			for _, part := range parts {
				key = key.With(scan.IDs[part.Column])
			}
			list = append(list, dependency{key, scan.Columns(), true})
		}
	}
	return list
}

func equalityDependencies(conditions []*expr.Expr) (list []dependency) {
	for _, c := range conditions {
		if !c.Is("=") || c.Volatile() {
			continue
		}
		for side, arg := range c.Args {
			if column, other := expr.Unwidened(arg), c.Args[1-side]; column.Op == expr.OpColumn {
				list = append(list, dependency{expr.ColumnsOf(other), expr.SetOf(column.Column), expr.Unwidened(other).Op == expr.OpColumn})
			}
		}
	}
	return list
}

// outerDependencies returns what the ON of an outer join determines of its weak
// side. Whether a row has a match depends on all that ON reads of the other side.
func outerDependencies(on []*expr.Expr, weak expr.ColumnSet) (list []dependency) {
	strong := columnsOutside(weak, on)
	for _, d := range equalityDependencies(on) {
		if d.to.Within(weak) {
			list = append(list, dependency{from: d.from.Union(strong), to: d.to})
		}
	}
	return list
}

// columnsOutside returns the columns that exprs refer to and that are not in set.
func columnsOutside(set expr.ColumnSet, exprs []*expr.Expr) expr.ColumnSet {
	var ids []expr.ColumnID
	for _, e := range exprs {
		e.Replace(func(e *expr.Expr) *expr.Expr {
			if e.Op == expr.OpColumn && !set.Has(e.Column) {
				ids = append(ids, e.Column)
			}
			return nil
		})
	}
	return expr.SetOf(ids...)
}

// closure returns the columns that known determines.
func closure(known expr.ColumnSet, dependencies []dependency) expr.ColumnSet {
	for grew := true; grew; {
		grew = false
		for _, d := range dependencies {
			if d.from.Within(known) && !d.to.Within(known) {
				known, grew = known.Union(d.to), true
			}
		}
	}
	return known
}
