package syntax

// Write is a statement that changes rows.
type Write interface {
	Statement
	write()
}

// Assignment is Column = Value.
type Assignment struct {
	Column *ColumnName
	Value  Expr
}

type (
	// Insert adds Rows, or else the result of Query.
	Insert struct {
		Table   TableName
		Columns []string // none means all
		Rows    [][]Expr
		Query   *Select
	}

	// Update changes rows of one table.
	Update struct {
		Selection
		Set []Assignment
	}

	// Delete removes rows of one table.
	Delete struct{ Selection }
)

func (*Insert) write()     {}
func (*Update) write()     {}
func (*Delete) write()     {}
func (*Insert) statement() {}
func (*Update) statement() {}
func (*Delete) statement() {}
