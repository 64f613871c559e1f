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
	// Table is a stored table.
	Table struct {
		Name  TableName
		Alias string
	}

	// Derived is a subquery in FROM.
	Derived struct {
		Query *Select
		Alias string
	}

	// Join is an inner join, or a cross join if On is nil, unless it is outer.
	Join struct {
		Left, Right Source
		Outer       Side
		On          Expr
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

type (
	// Select is a query block.
	Select struct {
		Selection
		Distinct  bool
		Items     []SelectItem
		GroupBy   []OrderItem
		Having    Expr
		ForUpdate bool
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

func (*Select) statement()  {}
func (*Explain) statement() {}

func (*Select) query() {}
