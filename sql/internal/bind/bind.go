package bind

import (
	"maps"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// The limits on a statement.
const (
	maxTables  = 256     // in one join
	maxSources = 1024    // tables and subqueries
	maxDepth   = 255     // of queries and views within each other
	maxOutputs = 4096    // columns of a result
	maxColumns = 1 << 16 // columns of any kind
	maxSize    = 1 << 20 // terms of expressions, which an alias, a view or a CTE repeats for each use

	lookupsPerTerm = 256 // entries of a list that cost about as much to search as a term to bind
	bytesPerTerm   = 256 // of a string, which folding may read at each use
)

// binder binds one statement. It keeps the first error and carries on with
// NULL in place of what failed, so a result means nothing unless err is nil.
type binder struct {
	Options
	environment
	schema      *catalog.Schema
	args        []types.Value
	assumptions map[int]assumption // by parameter
	opened      map[int]reading    // the literals about to be bound that may vary
	statement   logical.Statement
	computed    map[expr.ColumnID]*expr.Expr // what the columns that are not stored hold
	waiting     waitlist                     // of the block that is being bound
	stored      syntax.Query                 // the query whose rows an INSERT stores, with all the digits of their quotients
	dropped     expr.ColumnSet               // what views remember and their tables no longer have
	err         error

	volatiles            int // the calls of RAND and its like so far
	sources, depth, size int // against the limits
}

// environment is what a query can name besides its own tables and columns.
type environment struct {
	database     string
	collation    types.Collation // of literals; zero for the default
	commonTables *commonTable    // the innermost
	enclosing    []*enclosure    // the outermost first
	views        []*catalog.View // those that the query is part of
}

// Options are the facts about a session that a binding depends on.
type Options struct {
	// AnyGroupBy turns ONLY_FULL_GROUP_BY off: a column that is not grouped has the value of any row.
	AnyGroupBy bool
	// Collation is that of literals, parameters and variables, unless it is zero.
	Collation types.Collation
	// ForView asks for the statement's Sources.
	ForView bool
	// Literals says that the markers stand for literals. All must be Interchangeable.
	Literals bool
	// Variable returns the present value of a variable, which gives it its type.
	Variable func(name string, system bool) (types.Value, error)
}

// Bind binds a query or a write in which unqualified tables belong to database.
func Bind(schema *catalog.Schema, database string, stmt syntax.Statement, args []types.Value, options Options) (*logical.Statement, Signature, error) {
	b := &binder{Options: options, schema: schema, environment: environment{database: database, collation: options.Collation}, args: args, assumptions: map[int]assumption{}, opened: map[int]reading{}}
	switch s := stmt.(type) {
	case syntax.Query:
		b.statement.Root, b.statement.Outputs = b.query(s)
	case syntax.Write:
		b.write(s)
	}
	if b.err != nil {
		return nil, nil, b.err
	}
	statement := b.statement // a copy, so that a cached plan does not keep the arguments alive
	return &statement, slices.Collect(maps.Values(b.assumptions)), nil
}

// Constant binds an expression that has neither columns nor parameters.
func Constant(e syntax.Expr) (*expr.Expr, error) {
	b := &binder{}
	bound := b.expr(e, &clause{name: "default value"})
	return bound, b.err
}

// RowExpr binds an expression over one row of t, whose column i has the ColumnID i.
func RowExpr(t *catalog.Table, e syntax.Expr) (*expr.Expr, error) {
	b := &binder{}
	bound := b.expr(e, &clause{name: "expression", scope: b.tableScope(t, t.Name)})
	return bound, b.err
}

var null = expr.Const(types.Value{})

func (b *binder) fail(err error) *expr.Expr {
	if b.err == nil {
		b.err = err
	}
	return null
}

// spend counts work against maxSize, so that no text binds for long.
func (b *binder) spend(terms int) {
	if b.size += terms; b.size > maxSize && b.err == nil {
		b.fail(sqlerr.TooComplex.New("With its aliases, views and common table expressions written out, the statement is too large"))
	}
}

// spendOn counts another use of expressions that are bound already.
func (b *binder) spendOn(exprs ...*expr.Expr) {
	if b.err == nil {
		walk(exprs, func(*expr.Expr) { b.spend(1) })
	}
}

func (b *binder) newColumn(name string, t types.Type) expr.ColumnID {
	if len(b.statement.Columns) == maxColumns {
		b.fail(sqlerr.TooManyColumns.New("The statement involves more than %d columns", maxColumns))
		return 0
	}
	b.statement.Columns = append(b.statement.Columns, logical.Column{Name: name, Type: t})
	return expr.ColumnID(len(b.statement.Columns) - 1)
}

// newColumnFor returns a reference to a new column with the type, the nullability and the claim to its collation of e.
func (b *binder) newColumnFor(name string, e *expr.Expr) *expr.Expr {
	if b.computed == nil {
		b.computed = map[expr.ColumnID]*expr.Expr{}
	}
	id := b.newColumn(name, e.Type)
	b.computed[id] = e
	return e.HeldIn(id)
}

// ref returns a reference to any column.
func (b *binder) ref(id expr.ColumnID, nullable bool) *expr.Expr {
	ref := expr.Column(id, b.statement.Columns[id].Type, nullable)
	if e := b.computed[id]; e != nil {
		ref = e.HeldIn(id)
		ref.Nullable = nullable
	}
	return ref
}

func (b *binder) columnName(id expr.ColumnID) string { return b.statement.Columns[id].Name }

// table looks a table up, and returns nil if it has failed.
func (b *binder) table(name syntax.TableName) *catalog.Table {
	name = name.In(b.database)
	t, err := b.schema.Table(name.Database, name.Name)
	if err != nil {
		b.fail(err)
	} else {
		b.involve(t)
	}
	return t
}
