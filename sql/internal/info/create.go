package info

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// createTable returns a statement that makes t again, without its rows.
func createTable(t *catalog.Table) string {
	var lines []string
	for c := range t.Visible() {
		lines = append(lines, columnDefinition(t, &t.Columns[c]))
	}
	for _, index := range t.DeclaredIndexes() {
		lines = append(lines, indexDefinition(t, index))
	}
	for _, key := range t.ForeignKeys {
		lines = append(lines, keyDefinition(t, key))
	}
	for _, check := range t.Checks {
		lines = append(lines, fmt.Sprintf("CONSTRAINT %s CHECK (%s)", syntax.QuoteName(check.Name), check.Text))
	}
	return fmt.Sprintf("CREATE TABLE %s (\n  %s\n) ENGINE=InnoDB%s DEFAULT CHARSET=%s COLLATE=%s%s",
		syntax.QuoteName(t.Name), strings.Join(lines, ",\n  "),
		optional(t.AutoIncrement() >= 0 && nextID(t) > 1, fmt.Sprintf(" AUTO_INCREMENT=%d", nextID(t))),
		t.Collation.Charset(), t.Collation, comment(" COMMENT=", t.Comment))
}

func optional(present bool, clause string) string {
	if present {
		return clause
	}
	return ""
}

func comment(keyword, text string) string {
	return optional(text != "", keyword+syntax.QuoteText(text))
}

func nameList(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = syntax.QuoteName(name)
	}
	return "(" + strings.Join(quoted, ", ") + ")"
}

func columnDefinition(t *catalog.Table, c *catalog.Column) string {
	collation := c.Type.Collation
	return syntax.QuoteName(c.Name) + " " + columnType(c) +
		optional(c.Type.IsCollated() && collation != t.Collation, fmt.Sprintf(" CHARACTER SET %s COLLATE %s", collation.Charset(), collation)) +
		optional(!c.Nullable, " NOT NULL") +
		optional(c.Nullable && c.Type.Variant == types.Timestamp, " NULL") + // which older servers do not assume
		optional(c.Default != nil || c.Nullable && c.Type.Variant != types.Large, " DEFAULT "+defaultExpression(c)) +
		optional(c.OnUpdateNow, " ON UPDATE "+currentTimestamp(c)) +
		optional(c.AutoIncrement, " AUTO_INCREMENT") +
		comment(" COMMENT ", c.Comment)
}

func defaultExpression(c *catalog.Column) string {
	switch d := c.Default; {
	case d == nil:
		return "NULL"
	case d.Now:
		return currentTimestamp(c)
	case d.Text != "":
		return "(" + d.Text + ")"
	case c.Type.Variant == types.Large: // for which MySQL takes only expressions
		return "(" + defaultLiteral(c) + ")"
	}
	return defaultLiteral(c)
}

func defaultLiteral(c *catalog.Column) string {
	switch d, v := c.Default, c.ConstantDefault(); {
	case c.Type.Kind == types.Bit:
		return fmt.Sprintf("b'%b'", new(big.Int).SetBytes([]byte(v.String())))
	case v.Kind() == types.Bytes && len(d.Bytes) > 0:
		return fmt.Sprintf("0x%X", d.Bytes)
	case v.Kind() == types.Float: // String would round a FLOAT
		return syntax.QuoteText(strconv.FormatFloat(v.Float(), 'g', -1, 8*int(c.Type.Size)))
	default:
		return syntax.QuoteText(v.String())
	}
}

func indexDefinition(t *catalog.Table, index *catalog.Index) string {
	var parts []string
	for _, part := range index.Parts[:index.Declared] {
		parts = append(parts, syntax.QuoteName(t.Columns[part.Column].Name)+optional(part.Prefix > 0, fmt.Sprintf("(%d)", part.Prefix))+optional(part.Desc, " DESC"))
	}
	kind := optional(index.Unique, "UNIQUE ") + "KEY " + syntax.QuoteName(index.Name)
	if index == t.Primary() {
		kind = "PRIMARY KEY"
	}
	return kind + " (" + strings.Join(parts, ",") + ")" + comment(" COMMENT ", index.Comment)
}

func keyDefinition(t *catalog.Table, key catalog.ForeignKey) string {
	var names []string
	for _, c := range key.Columns {
		names = append(names, t.Columns[c].Name)
	}
	parent := optional(key.ParentDatabase != t.Database, syntax.QuoteName(key.ParentDatabase)+".") + syntax.QuoteName(key.ParentTable)
	return fmt.Sprintf("CONSTRAINT %s FOREIGN KEY %s REFERENCES %s %s", syntax.QuoteName(key.Name), nameList(names), parent, nameList(key.ParentColumns)) +
		optional(key.OnDelete != catalog.NoAction, " ON DELETE "+string(key.OnDelete)) +
		optional(key.OnUpdate != catalog.NoAction, " ON UPDATE "+string(key.OnUpdate))
}

// createView returns a statement that makes v again when run in its database.
func (s *Source) createView(v *catalog.View) (string, error) {
	query, faithful := s.viewQuery(v)
	if !faithful {
		return "", sqlerr.Unsupported("SHOW CREATE VIEW of '%s.%s', whose text in information_schema.VIEWS has changed its meaning with its tables; replace the view", v.Database, v.Name)
	}
	return fmt.Sprintf("CREATE VIEW %s %s AS %s", syntax.QuoteName(v.Name), nameList(v.Columns), query), nil
}

// viewQuery returns a text that means today what v does or, failing that, the one that v was made with.
func (s *Source) viewQuery(v *catalog.View) (query string, faithful bool) {
	query = parse.Relocate(v.Text, v.DefaultDatabase, v.Database)
	if changed := bind.Drift(s.shapes(), v); len(changed) > 0 {
		return parse.Pin(query, v.Database, changed)
	}
	return query, true
}

func createDatabase(d *catalog.Database) string {
	return fmt.Sprintf("CREATE DATABASE %s DEFAULT CHARACTER SET %s COLLATE %s", syntax.QuoteName(d.Name), d.Collation.Charset(), d.Collation)
}
