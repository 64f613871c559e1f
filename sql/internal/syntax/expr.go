package syntax

import "github.com/tacetdb/tacet/sql/internal/types"

// Expr is an expression.
type Expr interface{ expr() }

type (
	// Literal is a constant.
	Literal struct{ Value types.Value }

	// Param is a ? marker, numbered from zero in the order of the text.
	Param struct{ Index int }

	// ColumnName is a reference to a column, with optional qualifiers.
	ColumnName struct {
		Table TableName
		Name  string
	}

	// Call applies a function, an aggregate or an operator, named in lower case.
	// COUNT(*) is count(1). CASE is case(when, then, ..., else).
	Call struct {
		Name     string
		Args     []Expr
		Distinct bool
		OrderBy  []OrderItem // of GROUP_CONCAT, whose last argument is its separator
		Over     *Window     // of a window function
	}

	// Variable is @name or @@name, in lower case. The name of @@global.x is "global.x".
	Variable struct {
		Name   string
		System bool
	}

	// Subquery is the value, or the row value, of a query with at most one row.
	Subquery struct{ Query Query }

	// Exists is EXISTS (Query).
	Exists struct{ Query Query }

	// Any is Left Op ANY (Query). IN is = ANY, and ALL is NOT ANY of the opposite comparison.
	Any struct {
		Left  Expr
		Op    string
		Query Query
	}

	// Cast is CAST(Arg AS Type).
	Cast struct {
		Arg  Expr
		Type types.Type
	}

	// Row is a row value: (a, b, ...).
	Row struct{ Items []Expr }

	// Default is the keyword DEFAULT in place of a column's new value.
	Default struct{}

	// Unreadable stands for stored text that does not parse. It fails the statements that use it.
	Unreadable struct{ Err error }
)

func (*Literal) expr()    {}
func (*Param) expr()      {}
func (*ColumnName) expr() {}
func (*Call) expr()       {}
func (*Variable) expr()   {}
func (*Subquery) expr()   {}
func (*Exists) expr()     {}
func (*Any) expr()        {}
func (*Cast) expr()       {}
func (*Row) expr()        {}
func (*Default) expr()    {}
func (*Unreadable) expr() {}

func (c *ColumnName) String() string {
	if c.Table.Name == "" {
		return c.Name
	}
	return c.Table.String() + "." + c.Name
}
