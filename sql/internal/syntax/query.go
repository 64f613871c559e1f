package syntax

// Statement is a whole statement.
type Statement interface{ statement() }

// Query is a statement that yields rows.
type Query interface {
	Statement
	query()
}

// Source is something to select from.
type Source interface{ source() }

// TableName names a table. An empty Database means the current one.
type TableName struct{ Database, Name string }

func (t TableName) String() string {
	if t.Database == "" {
		return t.Name
	}
	return t.Database + "." + t.Name
}

// In returns t with database filled in if it names none.
func (t TableName) In(database string) TableName {
	if t.Database == "" {
		t.Database = database
	}
	return t
}

type (
	// Table is a stored table, a view or a common table expression.
	Table struct {
		Name   TableName
		Alias  string
		Hinted []string // the indexes that its hints name
	}

	// Derived is a subquery in FROM.
	Derived struct {
		Query   Query
		Alias   string
		Columns []string // new names for the query's columns, if any
		Lateral bool     // may refer to the sources on its left
	}

	// Join is an inner join, or a cross join if it has no condition, unless it is outer.
	Join struct {
		Left, Right Source
		Outer       Side
		On          Expr
		Using       []string
		Natural     bool
	}
)

// Side is the input of an outer join whose rows all appear.
type Side uint8

// The sides.
const (
	Neither Side = iota
	Left
	Right
)

// SelectItem is an expression with its column's name, or else Star.* or *.
type SelectItem struct {
	Expr Expr
	Name string
	Star TableName
}

// OrderItem is a term of ORDER BY or GROUP BY: an expression, or else a
// position in the select list, from one.
type OrderItem struct {
	Expr     Expr
	Position int
	Desc     bool
}

// Limit is LIMIT Count OFFSET Offset; each is a Literal, a Param or nil.
type Limit struct{ Count, Offset Expr }

// Selection is the clauses by which SELECT, UPDATE and DELETE choose their rows.
type Selection struct {
	From    Source // nil without FROM
	Where   Expr
	OrderBy []OrderItem
	Limit   Limit
}

// With names queries for the length of another.
type With struct {
	Recursive bool
	Tables    []CommonTable
}

// CommonTable is a common table expression.
type CommonTable struct {
	Name    string
	Columns []string // new names for the query's columns, if any
	Query   Query
}

// Lock is FOR UPDATE or FOR SHARE.
type Lock struct {
	Shared, NoWait, SkipLocked bool
	Of                         []TableName // none means all
}

// SetOperator combines the rows of two queries.
type SetOperator uint8

// The operators.
const (
	Union SetOperator = iota
	Intersect
	Except
)

// Term is a query with the operator before it, which for the first term is UNION ALL.
type Term struct {
	Operator SetOperator
	Distinct bool
	Query    Query
}

type (
	// Select is a query block.
	Select struct {
		Selection
		With     *With
		Distinct bool
		Items    []SelectItem
		GroupBy  []OrderItem
		Rollup   bool
		Having   Expr
		Windows  []*Window
		Lock     *Lock
	}

	// Compound combines Terms from left to right. What binds more tightly is a term of its own.
	Compound struct {
		With    *With
		Terms   []Term
		OrderBy []OrderItem
		Limit   Limit
	}

	// Explain shows the plan of a Query or a Write. With Analyze it also runs it.
	Explain struct {
		Statement Statement
		Analyze   bool
	}
)

func (*Table) source()   {}
func (*Derived) source() {}
func (*Join) source()    {}

func (*Select) statement()   {}
func (*Compound) statement() {}
func (*Explain) statement()  {}

func (*Select) query()   {}
func (*Compound) query() {}
