package importer

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/engine"
)

const (
	errNoSuchTable = 1146
	maxNameLength  = 64
)

// A table is where the rows go.
type table struct {
	database, name string
	columns        []definition // none if it is yet to be created
}

type definition struct {
	name, typeName string
	scale          int
	nullable       bool
}

func (t *table) exists() bool { return t.columns != nil }

func quoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

// sibling returns the SQL for a table of the same database.
func (t *table) sibling(name string) string { return quoteName(t.database) + "." + quoteName(name) }

// describe looks up a table that is named as TABLE or DATABASE.TABLE.
func describe(ctx context.Context, db *sql.DB, name string) (table, error) {
	t := table{database: "main", name: name}
	if database, name, ok := strings.Cut(name, "."); ok {
		t.database, t.name = database, name
	}
	rows, err := db.QueryContext(ctx, "SELECT * FROM "+t.sibling(t.name)+" LIMIT 0")
	if e, ok := errors.AsType[*engine.Error](err); ok && e.Code == errNoSuchTable {
		return t, nil
	} else if err != nil {
		return t, err
	}
	defer rows.Close()
	types, err := rows.ColumnTypes()
	for _, c := range types {
		_, scale, _ := c.DecimalSize()
		nullable, _ := c.Nullable()
		t.columns = append(t.columns, definition{c.Name(), strings.TrimPrefix(c.DatabaseTypeName(), "UNSIGNED "), int(scale), nullable})
	}
	return t, err
}

// find returns the index of the column that a header calls name, or -1.
func (t *table) find(name string) int {
	if i := slices.IndexFunc(t.columns, func(d definition) bool { return strings.EqualFold(d.name, name) }); i >= 0 {
		return i
	}
	key, found := nameKey(name), -1
	for i, d := range t.columns {
		if key != "" && nameKey(d.name) == key {
			if found >= 0 {
				return -1
			}
			found = i
		}
	}
	return found
}

// known counts the fields that name a column.
func (t *table) known(rec record) (n int) {
	for _, f := range rec {
		if t.find(f.text) >= 0 {
			n++
		}
	}
	return n
}

// familyOf returns nil for the types that take text as it stands.
func familyOf(typeName string) *family {
	switch typeName {
	case "TINYINT":
		return tinyInts
	case "SMALLINT", "MEDIUMINT", "INT", "BIGINT", "DECIMAL", "FLOAT", "DOUBLE":
		return numbers
	case "DATE", "DATETIME", "TIMESTAMP":
		return dates
	case "TIME":
		return times
	}
	return nil
}

// matchColumns pairs the fields of the file with the columns of the table.
func (r *run) matchColumns() error {
	var unknown []int
	taken := map[string]int{}
	for i, name := range r.layout.names {
		if name == "" || name == "-" && r.Columns != nil {
			continue
		}
		c, at := &column{definition: definition{name: name}, field: i}, place{max(r.layout.lastLine, 1), i + 1}
		families := []*family{truths, numbers, dates, times}
		if r.table.exists() {
			found := r.table.find(name)
			if found < 0 {
				unknown = append(unknown, i)
				continue
			}
			if c.definition = r.table.columns[found]; c.typeName == "BIT" { // which would take "5" for the byte 53
				return at.flaw("a file may spell a BIT as a number or as bytes; use LOAD DATA for bytes, or import numbers into another table and copy them")
			}
			families = []*family{familyOf(c.typeName)}
		} else if utf8.RuneCountInString(name) > maxNameLength {
			return at.flaw("a name may have %d characters; rename the columns with --columns", maxNameLength)
		}
		if earlier := taken[strings.ToLower(c.name)]; earlier > 0 {
			return at.flaw("column %d has this name too; rename the columns with --columns, writing - for one to leave out", earlier)
		}
		taken[strings.ToLower(c.name)] = at.column
		for _, f := range families {
			if f != nil && !slices.ContainsFunc(r.Text, c.isCalled) {
				c.evidence = append(c.evidence, newEvidence(f, &r.Options))
			}
		}
		r.columns = append(r.columns, c)
	}
	for _, name := range r.Text {
		if r.table.exists() {
			return errors.New("--text chooses types for a new table, but the table exists")
		} else if !slices.ContainsFunc(r.columns, func(c *column) bool { return c.isCalled(name) }) {
			return fmt.Errorf("--text names %s, but the columns are %s", excerpt(name), strings.Join(r.layout.names, ", "))
		}
	}
	return r.checkUnmatched(unknown, taken)
}

func (c *column) isCalled(name string) bool { return nameKey(name) == nameKey(c.name) }

// checkUnmatched allows spare fields or spare columns, but not both, which suggests a misspelling.
func (r *run) checkUnmatched(unknown []int, taken map[string]int) error {
	var missing []string
	for _, d := range r.table.columns {
		if taken[strings.ToLower(d.name)] == 0 {
			missing = append(missing, d.name)
		}
	}
	switch {
	case len(unknown) > 0 && r.Columns != nil:
		return fmt.Errorf("--columns names %s, which the table does not have; write - to leave a field out", excerpt(r.layout.names[unknown[0]]))
	case len(unknown) > 0 && len(missing) > 0:
		return place{max(r.layout.lastLine, 1), unknown[0] + 1}.flaw("the table has no such column, and these of its own are left to fill: %s; "+
			"name the fields with --columns, writing - for one to leave out, or pass --no-header if the line is data", strings.Join(missing, ", "))
	case len(r.columns) == 0:
		return errors.New("no column is left to load")
	case len(missing) > 0:
		r.note("The file has no %s, so the table's default applies.", strings.Join(missing, ", "))
	}
	for _, i := range unknown {
		r.note("Left out column %d, %s, which the table does not have.", i+1, excerpt(r.layout.names[i]))
	}
	return nil
}

// columnList returns the names for SQL, with their types for a definition.
func (r *run) columnList(withTypes bool) string {
	parts := make([]string, len(r.columns))
	for i, c := range r.columns {
		if parts[i] = quoteName(c.name); withTypes {
			parts[i] += " " + c.typeName
		}
	}
	return "(" + strings.Join(parts, ", ") + ")"
}
