package bind

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// maxCells bounds the rows of an INSERT times the columns of its table.
const maxCells = 1 << 24

func (b *binder) insert(s *syntax.Insert) {
	t := b.table(s.Table)
	if t == nil {
		return
	}
	if len(s.Rows)*len(t.Columns) > maxCells {
		b.fail(sqlerr.TooLarge.New("The statement inserts more than %d values, counting defaults", maxCells))
	}
	targets := b.insertTargets(t, s.Columns)
	insert := &logical.Insert{Table: t}
	b.statement.Write = insert
	defaults := make([]*expr.Expr, len(t.Columns))
	// addRow takes nil for DEFAULT.
	addRow := func(values []*expr.Expr) {
		if len(values) != len(targets) && (len(values) > 0 || len(s.Columns) > 0) {
			b.fail(sqlerr.ValueCount.New("Column count doesn't match value count at row %d", len(insert.Rows)+1))
		}
		if b.err != nil {
			return
		}
		row := make([]*expr.Expr, len(t.Columns))
		for i, value := range values {
			row[targets[i]] = value
		}
		for c := range row {
			if row[c] == nil {
				if defaults[c] == nil {
					defaults[c] = b.defaultValue(&t.Columns[c])
				}
				row[c] = defaults[c]
			}
		}
		insert.Rows = append(insert.Rows, row)
	}
	if s.Query != nil {
		b.statement.Root, b.statement.Outputs = b.query(s.Query)
		var values []*expr.Expr
		for _, output := range b.statement.Outputs {
			values = append(values, b.outputRef(output))
		}
		addRow(values)
	}
	in := &clause{name: "field list"}
	for _, row := range s.Rows {
		values := make([]*expr.Expr, len(row))
		for i, e := range row {
			if _, isDefault := e.(*syntax.Default); !isDefault {
				values[i] = b.untyped(e, in)
			}
		}
		addRow(values)
	}
}

// insertTargets returns the positions of the named columns, or of all visible ones.
func (b *binder) insertTargets(t *catalog.Table, names []string) (targets []int) {
	for c, column := range t.Columns {
		if len(names) == 0 && !column.Hidden {
			targets = append(targets, c)
		}
	}
	for _, name := range names {
		c := t.ColumnNamed(name)
		if c < 0 {
			b.fail(sqlerr.UnknownColumn.New("Unknown column '%s' in 'field list'", name))
			break
		}
		if slices.Contains(targets, c) {
			b.fail(sqlerr.ColumnTwice.New("Column '%s' specified twice", name))
			break
		}
		targets = append(targets, c)
	}
	return targets
}

func (b *binder) defaultValue(column *catalog.Column) *expr.Expr {
	switch d := column.Default; {
	case d == nil && (column.Nullable || column.AutoIncrement):
		return null
	case d == nil:
		return b.fail(sqlerr.NoDefault.New("Field '%s' doesn't have a default value", column.Name))
	case d.Now:
		return b.call("now", expr.Const(types.NewInt(int64(column.Type.Scale))))
	default:
		return expr.Const(types.FromRaw(column.Type, d.Number, string(d.Bytes)))
	}
}

// target binds the rows that an UPDATE or a DELETE locks, and makes them the Root.
func (b *binder) target(s *syntax.Selection) (*logical.Scan, scope) {
	from := b.filtered(s, true)
	order := b.orderExprs(s.OrderBy, &clause{name: "order clause", scope: from.scope})
	if b.err != nil {
		return nil, nil
	}
	b.statement.Root = b.limit(b.sort(&computation{binder: b}, from.node, order, s.OrderBy), s.Limit)
	node := from.node
	if f, ok := node.(*logical.Filter); ok {
		node = f.Input
	}
	return node.(*logical.Scan), from.scope
}

func (b *binder) update(s *syntax.Update) {
	scan, columns := b.target(&s.Selection)
	if b.err != nil {
		return
	}
	update := &logical.Update{Target: scan}
	in := &clause{name: "field list", scope: columns}
	for _, set := range s.Set {
		column := b.reference(set.Column, in)
		if b.err != nil {
			return
		}
		assignment := logical.Definition{ID: column.Column}
		if _, isDefault := set.Value.(*syntax.Default); isDefault {
			assignment.Expr = b.defaultValue(&scan.Table.Columns[scan.Position(column.Column)])
		} else {
			assignment.Expr = b.untyped(set.Value, in)
		}
		update.Set = append(update.Set, assignment)
	}
	b.statement.Write = update
	for _, id := range scan.IDs {
		b.statement.Outputs = append(b.statement.Outputs, logical.Output{ID: id})
	}
}

func (b *binder) delete(s *syntax.Delete) {
	scan, _ := b.target(&s.Selection)
	if b.err != nil {
		return
	}
	b.statement.Write = &logical.Delete{Target: scan}
	var indexed expr.ColumnSet
	for _, index := range scan.Table.Indexes {
		for _, part := range index.Parts {
			indexed = indexed.With(scan.IDs[part.Column])
		}
	}
	for _, id := range indexed.Filter(scan.IDs) {
		b.statement.Outputs = append(b.statement.Outputs, logical.Output{ID: id})
	}
}

func (b *binder) write(stmt syntax.Write) {
	switch s := stmt.(type) {
	case *syntax.Insert:
		b.insert(s)
	case *syntax.Update:
		b.update(s)
	case *syntax.Delete:
		b.delete(s)
	}
}
