package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
)

// Rules is a table with the constraints that a statement must keep. It is immutable.
type Rules struct {
	*catalog.Table
	Conditions []Condition
	Parents    []*Link // the table's foreign keys
	Children   []*Link // those that refer to it, if the statement can disturb them
}

// Condition is a CHECK constraint. Test refers to column i of the row as ColumnID i.
type Condition struct {
	Name string
	Test *expr.Expr
}

// Link is a foreign key with the indexes that serve it, whose first parts pair up.
type Link struct {
	*catalog.ForeignKey
	Child      *Rules
	ChildIndex *catalog.Index
	// ParentIndex is unique. It is nil if the parent is missing, which foreign_key_checks = 0 allows.
	ParentIndex *catalog.Index
}

// Moves reports whether updating a column can change the primary key of a row of t, if only by a cascade.
func (r *Rules) Moves(column int, t *catalog.Table) bool {
	type cell struct {
		*Rules
		column int
	}
	reached := []cell{{r, column}}
	for i := 0; i < len(reached); i++ {
		at := reached[i]
		isChanged := func(part catalog.Part) bool { return part.Column == at.column }
		if at.Table == t && slices.ContainsFunc(t.Primary().Parts, isChanged) {
			return true
		}
		for _, link := range at.Children {
			p := slices.IndexFunc(link.ParentIndex.Parts[:len(link.Columns)], isChanged)
			if p >= 0 && link.OnUpdate == catalog.Cascade && !slices.Contains(reached, cell{link.Child, link.Columns[p]}) {
				reached = append(reached, cell{link.Child, link.Columns[p]})
			}
		}
	}
	return false
}

// describe spells the key out as MySQL's messages do.
func (l *Link) describe() string {
	quote := func(names ...string) string { return "`" + strings.Join(names, "`, `") + "`" }
	var columns []string
	for _, c := range l.Columns {
		columns = append(columns, l.Child.Columns[c].Name)
	}
	parent := quote(l.ParentTable)
	if l.ParentDatabase != l.Child.Database {
		parent = quote(l.ParentDatabase) + "." + parent
	}
	return fmt.Sprintf("%s.%s, CONSTRAINT %s FOREIGN KEY (%s) REFERENCES %s (%s)",
		quote(l.Child.Database), quote(l.Child.Name), quote(l.Name), quote(columns...), parent, quote(l.ParentColumns...))
}
