package difftest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// class is a family of types whose values mix without surprises.
type class int

const (
	integer class = iota
	decimal
	double
	text
	date
	classes
	// These two appear only in conditions: their groups and orders have no one spelling.
	caseless
	enum
)

var columnTypes = map[class][]string{
	integer:  {"INT", "TINYINT", "BIGINT", "SMALLINT", "MEDIUMINT"},
	decimal:  {"DECIMAL(8,2)", "DECIMAL(30,2)", "DECIMAL(6,1)"},
	double:   {"DOUBLE"},
	text:     {"VARCHAR(20)", "CHAR(20)"},
	date:     {"DATE"},
	caseless: {"VARCHAR(20) COLLATE utf8mb4_general_ci"},
	enum:     {"ENUM('b','ab','a','c')"},
}

type column struct {
	name  string
	class class
}

type table struct {
	name    string
	columns []column // id and u are keys, and the rest are free to change
}

const keyColumns = 2

type generator struct {
	*rand.Rand
	tables []table
	names  int
}

func oneOf[T any](g *generator, items ...T) T { return items[g.IntN(len(items))] }

func (g *generator) chance(percent int) bool { return g.IntN(100) < percent }

func (g *generator) name(prefix string) string {
	g.names++
	return fmt.Sprint(prefix, g.names)
}

func (g *generator) repeat(low, high int, separator string, item func() string) string {
	items := make([]string, low+g.IntN(high-low+1))
	for i := range items {
		items[i] = item()
	}
	return strings.Join(items, separator)
}

// literal draws from a small domain, so that values meet.
func (g *generator) literal(c class) string {
	switch c {
	case integer:
		return fmt.Sprint(g.IntN(12) - 3)
	case decimal:
		return fmt.Sprintf("%.1f", float64(g.IntN(20)-5)/2)
	case double:
		return fmt.Sprintf("%ge0", float64(g.IntN(30)-8)/4)
	case date:
		return fmt.Sprintf("DATE '2024-%s'", oneOf(g, "01-31", "02-28", "02-29", "03-01", "03-31", "12-31", "01-01"))
	case enum:
		return oneOf(g, "'a'", "'b'", "'ab'", "'c'")
	}
	return oneOf(g, "''", "'a'", "'A'", "'ab'", "'Ab'", "'abc'", "'b'", "'ba'", "'é'", "'e'", "'a_'", "'c'")
}

func (g *generator) value(c class) string {
	if g.chance(15) {
		return "NULL"
	}
	return g.literal(c)
}

// createTable returns the definition, and that of the indexes that change no outcome.
func (g *generator) createTable() (create string, indexes []string) {
	t := table{name: g.name("t"), columns: []column{{"id", integer}, {"u", integer}}}
	definitions := []string{"id INT PRIMARY KEY", "u INT" + oneOf(g, "", " UNIQUE")}
	for i, c := range []class{integer, integer, decimal, text, date, double, caseless, enum} {
		if i < 4 || g.chance(60) {
			t.columns = append(t.columns, column{fmt.Sprint("c", i), c})
			definitions = append(definitions, fmt.Sprint("c", i, " ", oneOf(g, columnTypes[c]...)))
		}
	}
	if g.chance(30) {
		definitions = append(definitions, "CHECK (c1 <> 7 OR c2 > 0)")
	}
	if len(g.tables) > 0 && g.chance(40) {
		definitions[2] = "c0 INT"
		definitions = append(definitions, fmt.Sprintf("FOREIGN KEY (c0) REFERENCES %s (id) ON DELETE %s",
			oneOf(g, g.tables...).name, oneOf(g, "CASCADE", "SET NULL", "RESTRICT")))
	}
	for range 1 + g.IntN(3) {
		var parts []string
		for _, i := range g.Perm(len(t.columns))[:1+g.IntN(3)] {
			parts = append(parts, t.columns[i].name+oneOf(g, "", "", " DESC"))
		}
		indexes = append(indexes, fmt.Sprintf("CREATE INDEX %s ON %s (%s)", g.name("i"), t.name, strings.Join(parts, ", ")))
	}
	g.tables = append(g.tables, t)
	return fmt.Sprintf("CREATE TABLE %s (%s)", t.name, strings.Join(definitions, ", ")), indexes
}

func (g *generator) row(t table) string {
	values := []string{fmt.Sprint(g.IntN(24) - 3), oneOf(g, "NULL", fmt.Sprint(g.IntN(40)))}
	for _, c := range t.columns[keyColumns:] {
		values = append(values, g.value(c.class))
	}
	return "(" + strings.Join(values, ", ") + ")"
}

// write returns a statement that changes t. Its subqueries read only other tables, as MySQL requires.
func (g *generator) write(t table) string {
	all := g.tables
	defer func() { g.tables = all }()
	g.tables = slices.DeleteFunc(slices.Clone(all), func(other table) bool { return other.name == t.name })
	in := qualify(t.name, t.columns)
	assignment := func() string {
		c := oneOf(g, t.columns[keyColumns:]...)
		if c.class == integer && g.chance(50) {
			return fmt.Sprintf("%s = (%s) %% 9", c.name, g.expr(integer, in, 1))
		}
		return c.name + " = " + g.value(c.class)
	}
	rows := func() string { return t.name + " VALUES " + g.repeat(1, 3, ", ", func() string { return g.row(t) }) }
	switch g.IntN(8) {
	case 0:
		return "DELETE FROM " + t.name + " WHERE " + g.condition(in, 2) + " ORDER BY id LIMIT 2"
	case 1, 2:
		return "UPDATE " + t.name + " SET " + g.repeat(1, 2, ", ", assignment) + " WHERE " + g.condition(in, 2)
	case 3:
		return "REPLACE INTO " + rows()
	case 4:
		return "INSERT INTO " + rows() + " ON DUPLICATE KEY UPDATE c1 = VALUES(c1), c2 = c2 + 1"
	case 5:
		return "INSERT IGNORE INTO " + rows() + ", " + g.row(t) // MariaDB fails a lone row's CHECK
	}
	return "INSERT INTO " + rows()
}

// alter returns a change of t's definition that later statements need not know of.
func (g *generator) alter(t table) string {
	return "ALTER TABLE " + t.name + oneOf(g,
		" MODIFY c1 "+oneOf(g, columnTypes[integer]...), " MODIFY c2 "+oneOf(g, columnTypes[decimal]...), " MODIFY c3 "+oneOf(g, columnTypes[text]...))
}
