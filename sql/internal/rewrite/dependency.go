package rewrite

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
)

// dependency says that rows which agree on from also agree on to.
type dependency struct{ from, to expr.ColumnSet }

// Dependencies are the functional dependencies among the columns of a node.
type Dependencies struct {
	list []dependency
	// No two rows agree on identity, unless the node is a bag.
	identity expr.ColumnSet
	isBag    bool
}

// Unique reports whether no two rows of node agree on columns, which may include outer references.
func Unique(node logical.Node, columns expr.ColumnSet) bool {
	d := DependenciesOf(node)
	return !d.isBag && d.identity.Within(d.Closure(columns))
}

// Closure returns the columns that known determines.
func (d Dependencies) Closure(known expr.ColumnSet) expr.ColumnSet {
	for grew := true; grew; {
		grew = false
		for _, dep := range d.list {
			if dep.from.Within(known) && !dep.to.Within(known) {
				known, grew = known.Union(dep.to), true
			}
		}
	}
	return known
}

// DependenciesOf derives dependencies from keys, equalities and grouping.
func DependenciesOf(node logical.Node) (d Dependencies) {
	switch n := node.(type) {
	case *logical.OneRow:
	case *logical.Scan:
		d.identity = expr.SetOf(n.Key)
		for _, key := range Keys(n) {
			d.list = append(d.list, dependency{expr.SetOf(key...), n.Columns().With(n.Key)})
		}
	case *logical.Filter:
		d = DependenciesOf(n.Input)
		d.addEqualities(n.Conditions)
	case *logical.Join:
		return joinDependencies(n)
	case *logical.Aggregate:
		if d.identity = expr.SetOf(n.Keys...); len(n.Keys) > 0 {
			d.list = DependenciesOf(n.Input).list
		}
	case *logical.Limit:
		if d = DependenciesOf(n.Input); n.Count.Op == expr.OpConst && n.Count.Value.Float() <= 1 {
			d.identity, d.isBag = expr.ColumnSet{}, false
		}
	case *logical.Compute, *logical.Sort, *logical.Window:
		return DependenciesOf(logical.Inputs(n)[0])
	default:
		d.isBag = true
	}
	return d
}

func joinDependencies(j *logical.Join) Dependencies {
	d := DependenciesOf(j.Left)
	switch j.Kind {
	case logical.Left: // padding breaks the right input's dependencies
		d.isBag = d.isBag || !Unique(filter(j.Right, j.On), j.Left.Columns())
	case logical.Inner:
		right := DependenciesOf(j.Right)
		d.list = append(d.list, right.list...)
		d.identity, d.isBag = d.identity.Union(right.identity), d.isBag || right.isBag
		d.addEqualities(j.On)
	}
	return d
}

func (d *Dependencies) addEqualities(conditions []*expr.Expr) {
	for _, c := range conditions {
		if !c.Is("=") || c.Volatile() {
			continue
		}
		for side := range c.Args {
			// A function of strings may tell apart two that agree in their collation.
			other := c.Args[1-side]
			if column := c.Compared(side); column != nil && (c.Compared(1-side) != nil || !usesStrings(other)) {
				d.list = append(d.list, dependency{expr.ColumnsOf(other), expr.SetOf(column.Column)})
			}
		}
	}
}

func usesStrings(e *expr.Expr) bool {
	return e.Op == expr.OpColumn && e.Type.Kind.IsString() || slices.ContainsFunc(e.Args, usesStrings)
}

// Keys returns the columns of each unique index that has no room for NULL.
func Keys(scan *logical.Scan) (keys [][]expr.ColumnID) {
	for _, index := range scan.Table.Indexes {
		var key []expr.ColumnID
		for _, part := range index.Parts[:index.Declared] {
			if !scan.Table.Columns[part.Column].Nullable {
				key = append(key, scan.IDs[part.Column])
			}
		}
		if index.Unique && len(key) == index.Declared {
			keys = append(keys, key)
		}
	}
	return keys
}
