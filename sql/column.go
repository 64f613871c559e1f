package sql

import (
	"context"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Column describes a column of a Result.
type Column struct {
	// Name is the alias, or else the name or the text of the expression. It need not be unique.
	Name string
	// TypeName is the type without its arguments, such as VARCHAR or UNSIGNED INT. TEXT and BLOB stand for all their sizes.
	TypeName string
	// Kind is that of every value but NULL.
	Kind Kind
	// Nullable is false only if no value can be NULL.
	Nullable bool
	// Length is the precision of a DECIMAL, the bits of a BIT or the declared length of a string, and otherwise zero.
	Length int64
	// Scale is the digits after the point, of a DECIMAL or of seconds.
	Scale int
	// Unsigned marks the UNSIGNED numbers, BIT and YEAR.
	Unsigned bool
	// Width is what MySQL sends as the column's length: the bytes of its longest value as text, the bits of a BIT, or 1 for a BOOL.
	Width uint32

	// Database, OriginalTable and OriginalName tell where the column comes from, and Table
	// is the name or alias that the query uses. They are empty for a computed column.
	Database, Table, OriginalTable, OriginalName string
	// PrimaryKey marks each column of the primary key, UniqueKey the only one of a unique index, and
	// MultipleKey the first of any other index. PartOfKey marks each column of any index.
	PrimaryKey, UniqueKey, MultipleKey, PartOfKey bool
	// AutoIncrement marks the table's AUTO_INCREMENT column, and NoDefault one to which an INSERT must give a value.
	AutoIncrement, NoDefault bool
}

func newColumn(name string, t types.Type, nullable bool) Column {
	c := Column{
		Name: name, TypeName: t.Name(), Kind: kinds[t.ValueKind()], Nullable: nullable, Scale: int(t.Scale),
		Unsigned: t.Kind == types.Uint || t.Kind == types.Bit || t.Variant == types.Unsigned || t.Variant == types.Year,
		Width:    width(t),
	}
	if t.Length != types.Unbounded {
		c.Length = int64(t.Length)
	}
	return c
}

// computedWidth is the Width of a string whose type sets no limit.
const computedWidth = 1<<16 - 4

func width(t types.Type) uint32 {
	const bytesPerRune = 4
	fraction := uint32(min(t.Scale, 1) + t.Scale)
	switch {
	case t.Variant == types.Year:
		return 4
	case t.Kind == types.Int && t.Size < 8:
		return uint32(t.Digits()) + 1
	case t.Kind.IsInteger():
		return uint32(t.Digits())
	case t.Kind == types.Float && t.Size == 4:
		return 12
	case t.Kind == types.Float:
		return 22
	case t.Kind == types.Decimal && t.Variant == types.Unsigned:
		return uint32(t.Digits()) + min(fraction, 1)
	case t.Kind == types.Decimal:
		return uint32(t.Digits()) + min(fraction, 1) + 1
	case t.Kind == types.Date || t.Kind == types.Time:
		return 10 + fraction
	case t.Kind == types.DateTime:
		return 19 + fraction
	case t.Kind == types.Enum:
		longest := 0
		for member := range strings.SplitSeq(t.Members, types.MemberEnd) {
			longest = max(longest, utf8.RuneCountInString(member))
		}
		return uint32(longest) * bytesPerRune
	case t.Length == types.Unbounded && t.Variant != types.Large:
		return computedWidth
	case t.Kind == types.Text:
		return uint32(min(uint64(t.Length)*bytesPerRune, math.MaxUint32))
	}
	return t.Length
}

func describe(s *logical.Statement) (columns []Column) {
	if s.Write != nil {
		return nil
	}
	for _, output := range s.Outputs {
		c := newColumn(output.Name, s.Columns[output.ID].Type, output.Nullable)
		if o := output.Origin; o != nil {
			c.Database, c.Table, c.OriginalTable, c.OriginalName = o.Database, o.Alias, o.Table, o.Name
			if o.Stored != nil {
				c.markStored(o.Stored, o.Position)
			}
		}
		columns = append(columns, c)
	}
	return columns
}

func (c *Column) markStored(t *catalog.Table, position int) {
	stored := &t.Columns[position]
	if c.AutoIncrement = stored.AutoIncrement; stored.Boolean {
		c.Width = 1
	}
	c.NoDefault = stored.Default == nil && !stored.Nullable && !stored.AutoIncrement
	for _, index := range t.Indexes {
		at := slices.IndexFunc(index.Parts[:index.Declared], func(p catalog.Part) bool { return p.Column == position })
		switch c.PartOfKey = c.PartOfKey || at >= 0; {
		case index == t.Primary():
			c.PrimaryKey = at >= 0
		case at == 0 && index.Unique && index.Declared == 1:
			c.UniqueKey = true
		case at == 0:
			c.MultipleKey = true
		}
	}
}

// description is what Stmt.Columns found under a schema.
type description struct {
	circumstances
	columns []Column
}

// Columns returns the columns that a run would give, or the error that it would meet in resolving names.
// A type that depends on an argument is a guess: the Result has the true one. The caller must not change them.
func (st *Stmt) Columns(ctx context.Context) ([]Column, error) {
	err := st.session.ready()
	if err == nil {
		err = ctx.Err()
	}
	if err != nil {
		return nil, public(err)
	}
	columns, err := st.describe(st.prepared.params)
	if err != nil {
		return nil, st.session.conclude(-1, err)
	}
	return columns, nil
}

func (st *Stmt) describe(params int) (_ []Column, err error) {
	defer contain(&err)
	switch stmt := st.prepared.syntax.(type) {
	case syntax.Query, syntax.Write:
		return st.describePlanned(params)
	case *syntax.Explain:
		_, err := st.derive(stmt.Statement).describe(params)
		return textResult(explainHeadings, nil).columns, err
	case *syntax.Analyze:
		return textResult(analyzeHeadings, nil).columns, nil
	case *syntax.Show:
		derived, err := st.showQuery(stmt)
		if err != nil {
			return nil, err
		}
		return derived.describe(params)
	}
	return nil, nil
}

// describePlanned binds the statement with text for each argument, which is MySQL's guess too. It locks nothing.
func (st *Stmt) describePlanned(params int) ([]Column, error) {
	s, p := st.session, st.prepared
	in := s.circumstances(false)
	if d := p.described.Load(); d != nil && d.circumstances == in {
		return d.columns, nil
	}
	v, bound, err := st.bind(in, slices.Repeat([]types.Value{types.NewText("1")}, params))
	if err != nil {
		return nil, err
	}
	columns := describe(bound)
	if !v.once {
		s.db.cache.addDescription(p, &description{in, columns})
	}
	return columns, nil
}
