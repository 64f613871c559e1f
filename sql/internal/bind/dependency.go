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
	from, to []expr.ColumnID
	// strict means that from is never all NULL, so that the dependency still
	// holds once an outer join has added rows of NULLs.
	strict bool
}

func keyDependencies(scan *logical.Scan) (list []dependency) {
	nullable := func(part catalog.Part) bool { return scan.Table.Columns[part.Column].Nullable }
	for _, index := range scan.Table.Indexes {
		if parts := index.Parts[:index.Declared]; index.Unique && !slices.ContainsFunc(parts, nullable) {
			var key []expr.ColumnID
			for _, part := range parts {
				key = append(key, scan.IDs[part.Column])
			}
			list = append(list, dependency{key, scan.IDs, true})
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
				list = append(list, dependency{columnsOf(other), columnsOf(column), expr.Unwidened(other).Op == expr.OpColumn})
			}
		}
	}
	return list
}

// outerDependencies returns what the ON of an outer join determines of its weak
// side. Whether a row has a match depends on all that ON reads of the other side.
func outerDependencies(on []*expr.Expr, weak expr.ColumnSet) dependency {
	d := dependency{from: slices.DeleteFunc(columnsOf(on...), weak.Has)}
	for _, equality := range equalityDependencies(on) {
		if weak.Has(equality.to[0]) && !slices.ContainsFunc(equality.from, weak.Has) {
			d.to = append(d.to, equality.to[0])
		}
	}
	return d
}

// columnsOf lists the columns that exprs refer to.
func columnsOf(exprs ...*expr.Expr) (ids []expr.ColumnID) {
	walk(exprs, func(e *expr.Expr) {
		if e.Op == expr.OpColumn {
			ids = append(ids, e.Column)
		}
	})
	slices.Sort(ids)
	return slices.Compact(ids)
}

func walk(exprs []*expr.Expr, visit func(*expr.Expr)) {
	for _, e := range exprs {
		visit(e)
		walk(e.Args, visit)
	}
}

// closure returns the columns that known determines. It takes linear time, by
// counting for each dependency the columns that it still lacks.
func closure(known []expr.ColumnID, dependencies []dependency) expr.ColumnSet {
	queue, lacking := slices.Clone(known), make([]int, len(dependencies))
	needs := map[expr.ColumnID][]int{} // the dependencies that lack a column
	for i, d := range dependencies {
		if lacking[i] = len(d.from); lacking[i] == 0 {
			queue = append(queue, d.to...)
		}
		for _, id := range d.from {
			needs[id] = append(needs[id], i)
		}
	}
	for at := 0; at < len(queue); at++ {
		for _, i := range needs[queue[at]] {
			if lacking[i]--; lacking[i] == 0 {
				queue = append(queue, dependencies[i].to...)
			}
		}
		delete(needs, queue[at])
	}
	return expr.SetOf(queue...)
}
