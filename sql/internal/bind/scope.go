package bind

import (
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
)

// scope is the columns that a FROM clause provides, in the order of *.
type scope []scopeColumn

type scopeColumn struct {
	table  syntax.TableName // as the query knows it: by its alias if it has one
	name   string
	ref    *expr.Expr
	origin *logical.Origin
	// merged means that USING has made one column, of no table, out of this one
	// and another. Only a qualified name still reaches it.
	merged bool
}

func (c scopeColumn) belongsTo(t syntax.TableName) bool {
	if t.Name == "" {
		return !c.merged
	}
	return t.Name == c.table.Name && (t.Database == "" || t.Database == c.table.Database)
}

func (c scopeColumn) isCalled(name *syntax.ColumnName) bool {
	return strings.EqualFold(c.name, name.Name) && c.belongsTo(name.Table)
}

// lookup returns the columns that name could mean.
func (s scope) lookup(name *syntax.ColumnName) (found []*expr.Expr) {
	for _, c := range s {
		if c.isCalled(name) {
			found = append(found, c.ref)
		}
	}
	return found
}

// originOf returns the origin of the column that ref came from, if it is one of the scope's.
func (s scope) originOf(ref *expr.Expr) *logical.Origin {
	for i := range s {
		if s[i].ref == ref {
			return s[i].origin
		}
	}
	return nil
}

// clause is where an expression stands, which decides what it may refer to.
type clause struct {
	name     string // for messages
	scope    scope
	selected []item // the select list, as far as it is bound
	aliases  aliasRule
	block    *block // takes its aggregates; nil where there may be none
	windows  bool   // window functions may stand here

	// input is the rows that an expression outside a query is evaluated for. A
	// subquery replaces it by a join with the same rows and one more column. Nil allows none.
	input *logical.Node
	// special binds what only a write's clause may hold, or returns nil.
	special func(syntax.Expr) *expr.Expr

	referenced bool // a name has been found here
}

// aliasRule says how the names of the select list rank against the columns of FROM.
type aliasRule uint8

const (
	noAliases    aliasRule = iota // though a subquery sees them, after the columns
	columnsFirst                  // GROUP BY, and within an expression or an aggregate
	aliasesFirst                  // a name by itself in ORDER BY
	groupedFirst                  // HAVING, which sees only the columns that are grouped by or selected
)

// find returns what name could mean in the clause itself, or in a subquery that stands there.
func (b *binder) find(name *syntax.ColumnName, in *clause, fromSubquery bool) []*expr.Expr {
	b.spend((len(in.scope) + len(in.selected)) / lookupsPerTerm)
	columns := in.scope.lookup(name)
	switch {
	case in.aliases == noAliases && !fromSubquery:
		return columns
	case in.aliases == groupedFirst:
		if grouped := among(columns, in.block.keys); len(grouped) > 0 {
			return grouped
		}
	case in.aliases != aliasesFirst && len(columns) == 1:
		return columns
	}
	var aliased []*expr.Expr
	for _, it := range in.selected {
		if name.Table.Name == "" && strings.EqualFold(it.name, name.Name) && !slices.ContainsFunc(aliased, it.expr.Equal) {
			aliased = append(aliased, it.expr)
		}
	}
	switch {
	case len(aliased) > 0:
		return aliased
	case in.aliases == groupedFirst && !fromSubquery:
		return among(columns, expressions(in.selected))
	}
	return columns
}

func among(columns, list []*expr.Expr) []*expr.Expr {
	return slices.DeleteFunc(slices.Clone(columns), func(c *expr.Expr) bool { return !slices.ContainsFunc(list, c.Equal) })
}

// enclosure is a clause while one of its subqueries is being bound.
type enclosure struct {
	in      *clause
	uses    []*expr.Expr // the columns that the subquery takes from the clause's rows
	waiting waitlist     // of the clause's block
}

// reference resolves a name in its own clause, or else in the nearest enclosing one that has it.
func (b *binder) reference(name *syntax.ColumnName, in *clause) *expr.Expr {
	var outer *enclosure
	found, home := b.find(name, in, false), in
	for level := len(b.enclosing) - 1; len(found) == 0 && level >= 0; level-- {
		outer = b.enclosing[level]
		found, home = b.find(name, outer.in, true), outer.in
	}
	switch {
	case len(found) == 0 && len(b.enclosing) > 0 && home.special != nil && home.special(name) != nil:
		return b.fail(sqlerr.Unsupported("a column of the new row in a subquery"))
	case len(found) == 0:
		return b.fail(errUnknownColumn(name.String(), in.name))
	case len(found) > 1:
		return b.fail(sqlerr.AmbiguousColumn.New("Column '%s' in %s is ambiguous", name, in.name))
	}
	e := found[0]
	b.checkNotDropped(e, in)
	b.spendOn(e.Args...)
	if home.referenced = true; outer == nil {
		return e
	}
	// Grouping may rewrite the expression, but not inside the subquery, which so gets it in a column.
	if e.Op != expr.OpColumn || home.block != nil && home.block.query.Rollup {
		e = b.postpone(&outer.waiting, e, name.Name)
	}
	outer.uses = append(outer.uses, e)
	return e
}

func errUnknownColumn(name, clause string) error {
	return sqlerr.UnknownColumn.New("Unknown column '%s' in '%s'", name, clause)
}
