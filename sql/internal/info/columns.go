package info

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/types"
)

func columns(s *Source, add addRow) error {
	for _, t := range s.objects() {
		columns, err := s.columnsOf(t)
		if err != nil && s.Show != nil { // one broken view must not hide all other tables
			return err
		}
		for i := range columns {
			c := &columns[i]
			declaration, collated := columnType(c), c.Type.IsCollated()
			name, _, _ := strings.Cut(strings.ReplaceAll(declaration, "(", " "), " ")
			characters, bytes := lengths(c.Type)
			precision, scale := digits(c.Type)
			fraction := choose(c.Type.Kind == types.DateTime || c.Type.Kind == types.Time, int(c.Type.Scale), nil)
			add(def, t.Database, t.Name, c.Name, i+1, shownDefault(c), choose(c.Nullable, "YES", "NO"), name, characters, bytes, precision, scale, fraction,
				choose(collated, c.Type.Collation.Charset(), nil), choose(collated, c.Type.Collation.String(), nil),
				declaration, columnKey(t.Table, i), extra(c), "select,insert,update,references", c.Comment, "")
		}
	}
	return nil
}

func columnType(c *catalog.Column) string {
	return c.Type.Declaration() + optional(c.Boolean, "(1)")
}

func lengths(t types.Type) (characters, bytes any) {
	n := uint64(t.Length)
	if t.Kind == types.Enum {
		n = 0
		for _, member := range t.MemberList() {
			n = max(n, uint64(utf8.RuneCountInString(member)))
		}
	}
	switch {
	case !t.Kind.IsString() && t.Kind != types.Enum || n == types.Unbounded:
		return nil, nil
	case t.IsCollated() && t.Variant != types.Large && t.Collation.IsUnicode():
		return n, n * utf8.UTFMax
	default:
		return n, n
	}
}

func digits(t types.Type) (precision, scale any) {
	switch {
	case t.Variant == types.Year:
	case t.Kind == types.Bit:
		return int(t.Length), nil
	case t.Kind == types.Float:
		return choose(t.Size == 4, 12, 22), nil
	case t.Kind == types.Int && (t.Size == 3 || t.Size == 8): // whose sign costs them a digit
		return t.Digits() - 1, 0
	case t.Kind.IsExact():
		return t.Digits(), int(t.Scale)
	}
	return nil, nil
}

func currentTimestamp(c *catalog.Column) string {
	if c.Type.Scale > 0 {
		return fmt.Sprintf("CURRENT_TIMESTAMP(%d)", c.Type.Scale)
	}
	return "CURRENT_TIMESTAMP"
}

func shownDefault(c *catalog.Column) any {
	switch d := c.Default; {
	case d == nil:
		return nil
	case d.Now:
		return currentTimestamp(c)
	case d.Text != "":
		return d.Text
	case c.Type.Kind == types.Bit:
		return defaultExpression(c)
	case c.Type.Kind == types.Bytes:
		return fmt.Sprintf("0x%X", d.Bytes)
	}
	return c.ConstantDefault().String()
}

func extra(c *catalog.Column) string {
	var words []string
	if c.AutoIncrement {
		words = append(words, "auto_increment")
	}
	if c.Default != nil && c.ConstantDefault().IsNull() {
		words = append(words, "DEFAULT_GENERATED")
	}
	if c.OnUpdateNow {
		words = append(words, "on update "+currentTimestamp(c))
	}
	return strings.Join(words, " ")
}

// columnKey names the strongest index that a column starts, or the primary key if it is anywhere in that.
func columnKey(t *catalog.Table, column int) (key string) {
	for i, index := range t.Indexes {
		for at, part := range index.Parts[:index.Declared] {
			switch {
			case part.Column != column:
			case i == 0:
				return "PRI"
			case index.Unique && index.Declared == 1:
				return "UNI"
			case at == 0:
				key = "MUL"
			}
		}
	}
	return key
}
