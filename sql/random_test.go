package sql_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var (
	seedFlag   = flag.Uint64("seed", 1, "the first seed of the random tests")
	roundsFlag = flag.Uint64("rounds", 6, "how many seeds they try")
)

// domain is a column type with values to store, and others to compare them with.
type domain struct {
	typ            string
	stored, others []string
}

var domains = []domain{
	{"INT", strings.Fields("-300 -1 0 1 2 3 127 128 70000"), strings.Fields("1.5 -0.5 2.0 2e0 2.5e0 '3' 99999999999999999999")},
	{"TINYINT UNSIGNED", strings.Fields("0 1 2 3 255"), strings.Fields("-1 256 0.5 18446744073709551615")},
	{"DECIMAL(6,2)", strings.Fields("-1.25 0 1 1.5 2 9999.99"), strings.Fields("1.499 1.501 1.5e0 10000 -10000")},
	{"DECIMAL(30,3)", strings.Fields("-99999999999999999999 -1 0 1.5 2 9223372036854775.807 9223372036854775.808"), strings.Fields("1.5001 3")},
	{"DOUBLE", strings.Fields("-1.5 0 1 1.5 2 1048576"), strings.Fields("1.25 '2'")},
	{"VARCHAR(4)", []string{"''", "'a'", "'a b'", "'ab'", "'B'", "'é'", `'a\Z'`}, []string{"'a  '", "'aa'", "'abcdef'"}},
	{"CHAR(3)", []string{"''", "'a'", "'ab'", "'b'", `'a \Z'`}, []string{"'a '", "'z'"}},
	{"DATE", strings.Fields("'1969-12-31' '2020-01-01' '2020-01-02'"), []string{"'2020-01-01 12:00:00'", "'1969-12-31 00:00:01'"}},
	// Last, since which of its equal values stands for a group depends on the plan.
	{"VARCHAR(4) COLLATE utf8mb4_general_ci", []string{"'a'", "'A'", "'a '", "'ab'", "'aB'", "'é'", "'e'"}, []string{"'B'", "'AB '"}},
}

// firstString is where the numbers end in domains.
const firstString = 5

// generator makes three tables t0, t1 and t2 of columns id and c0 to c3, and statements on them.
type generator struct {
	*rand.Rand
	kinds   [4]int // the domain of each column
	aliases int    // given out so far
}

// newGenerator draws the columns from so many of the first domains.
func newGenerator(seed uint64, first int) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	for c := 1; c < len(g.kinds); c++ {
		g.kinds[c] = g.IntN(first)
	}
	return g
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) stored(c int) string {
	if g.IntN(8) == 0 {
		return "NULL"
	}
	return g.pick(domains[g.kinds[c]].stored...)
}

func (g *generator) literal(c int) string {
	if g.IntN(3) == 0 {
		return g.pick(domains[g.kinds[c]].others...)
	}
	return g.stored(c)
}

// schema returns the tables without keys, the same with keys, and their rows.
func (g *generator) schema() (plain, indexed, rows []string) {
	for t, count := range []int{150, 40, 12} {
		columns, keys := "id INT NOT NULL", "PRIMARY KEY (id"+g.pick("", " DESC")+")"
		for c, kind := range g.kinds {
			columns += fmt.Sprintf(", c%d %s", c, domains[kind].typ)
			parts := []string{fmt.Sprintf("c%d%s", c, g.pick("", " DESC"))}
			if g.IntN(2) == 0 {
				parts = append(parts, fmt.Sprintf("c%d%s", (c+1+g.IntN(3))%4, g.pick("", " DESC")))
			}
			keys += fmt.Sprintf(g.pick(", KEY (%s)", ", UNIQUE (%s, id)"), strings.Join(parts, ", "))
		}
		plain = append(plain, fmt.Sprintf("CREATE TABLE t%d (%s)", t, columns))
		indexed = append(indexed, fmt.Sprintf("CREATE TABLE t%d (%s, %s)", t, columns, keys))
		for id := range count {
			rows = append(rows, fmt.Sprintf("INSERT INTO t%d VALUES (%d, %s, %s, %s, %s)", t, id, g.stored(0), g.stored(1), g.stored(2), g.stored(3)))
		}
	}
	return plain, indexed, rows
}

func (g *generator) predicate(table string, depth int) string {
	c, d := g.IntN(4), g.IntN(4)
	column := fmt.Sprintf("%s.c%d", table, c)
	switch g.IntN(7 + 5*min(depth, 1)) {
	case 0:
		return column + g.pick(" IS NULL", " IS NOT NULL")
	case 1:
		return fmt.Sprintf("%s %s (%s, %s, %s)", column, g.pick("IN", "IN", "NOT IN"), g.literal(c), g.literal(c), g.literal(c))
	case 2:
		return fmt.Sprintf("%s BETWEEN %s AND %s", column, g.literal(c), g.literal(c))
	case 3:
		return fmt.Sprintf("(%s, %s.c%d) IN ((%s, %s), (%s, %s))", column, table, d, g.stored(c), g.stored(d), g.stored(c), g.stored(d))
	case 4:
		return fmt.Sprintf("%s.id %s %d", table, g.pick("=", "<", ">="), g.IntN(40))
	case 5, 6:
		if strings.Contains(domains[g.kinds[c]].typ, "CHAR") && g.IntN(2) == 0 {
			return column + " LIKE " + g.pick("'a%'", "'a %'", "'a_'", "'ab'", "'é%'", "'B%'", `'a\%'`, "'%b'")
		}
		return fmt.Sprintf("%s %s %s", column, g.pick("=", "=", "<", "<=", ">", ">=", "<>", "<=>"), g.literal(c))
	case 7:
		return "NOT (" + g.predicate(table, depth-1) + ")"
	}
	return "(" + g.predicate(table, depth-1) + g.pick(" AND ", " AND ", " OR ") + g.predicate(table, depth-1) + ")"
}

func (g *generator) joinCondition(left, right string) string {
	c, d := g.IntN(4), g.IntN(4)
	if g.kinds[c] >= firstString || g.kinds[d] >= firstString {
		d = c
	}
	on := fmt.Sprintf("%s.c%d %s %s.c%d", left, c, g.pick("=", "=", "=", "<"), right, d)
	if g.IntN(4) == 0 {
		on = fmt.Sprintf("%s.c0 = %s.id", left, right)
	}
	if g.IntN(2) == 0 {
		on += " AND " + g.predicate(g.pick(left, right), 0)
	}
	return on
}

// statement returns a write, or a query whose order is total.
func (g *generator) statement() string {
	c, d, where, direction := g.IntN(4), g.IntN(4), g.predicate("t0", 2), g.pick("", " DESC")
	join := func() string { return g.pick("JOIN", "LEFT JOIN", "RIGHT JOIN") }
	switch g.IntN(12) {
	case 0:
		return fmt.Sprintf("UPDATE t0 SET c%d = %s WHERE %s ORDER BY id LIMIT 5", c, g.stored(c), where)
	case 1:
		return fmt.Sprintf("DELETE FROM t0 WHERE %s ORDER BY c%d%s, id LIMIT 1", where, c, direction)
	case 2:
		return fmt.Sprintf("SELECT MIN(c%d), MAX(c%d) FROM t0 WHERE %s", c, d, where)
	case 3:
		return fmt.Sprintf("SELECT c%d, COUNT(*), COUNT(DISTINCT c%d), SUM(c0) FROM t0 WHERE %s GROUP BY 1 ORDER BY 1%s", c, d, where, direction)
	case 4:
		return fmt.Sprintf("SELECT DISTINCT c%d AS x, c%d AS y FROM t0 WHERE %s ORDER BY 1%s, 2", c, d, where, direction)
	case 5, 6:
		return fmt.Sprintf("SELECT t0.id, t1.id, t2.c%d FROM t1 %s t0 ON %s %s t2 ON %s WHERE %s ORDER BY 1, 2, 3",
			c, join(), g.joinCondition("t1", "t0"), join(), g.joinCondition(g.pick("t0", "t1"), "t2"), g.predicate(g.pick("t0", "t1", "t2"), 1))
	case 7:
		return fmt.Sprintf("SELECT t2.id, COUNT(t0.id), MAX(t0.c%d) FROM t2 %s (SELECT * FROM t0 WHERE %s) t0 ON %s GROUP BY 1 ORDER BY 1",
			c, join(), where, g.joinCondition("t2", "t0"))
	}
	return fmt.Sprintf("SELECT id, c%d FROM t0 WHERE %s ORDER BY c%d%s, id%s%s", d, where, c, direction, direction,
		g.pick("", " LIMIT 3", " LIMIT 2, 70", " FOR UPDATE", " LIMIT 2 FOR UPDATE"))
}

// load fills two databases, and also returns the definitions of the one with keys.
func (g *generator) load(t *testing.T) (without *fixture, with *client, indexed []string) {
	without = newFixture(t, 0)
	with = without.connect(t)
	with.must("CREATE DATABASE indexed")
	with.must("USE indexed")
	plain, indexed, rows := g.schema()
	for _, text := range slices.Concat(plain, rows) {
		without.must(text)
	}
	for _, text := range slices.Concat(indexed, rows) {
		with.must(text)
	}
	return without, with, indexed
}

// Without keys every plan is a filtered scan, a hash join and a sort. Keys must change no answer.
func TestIndexesChangeNoAnswer(t *testing.T) {
	for seed := *seedFlag; seed < *seedFlag+*roundsFlag; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			g := newGenerator(seed, len(domains)-1)
			without, with, indexed := g.load(t)
			for range 250 {
				text := g.statement()
				if got, want := with.must(text), without.must(text); !slices.Equal(got, want) {
					t.Fatalf("%s\n got %q\nwant %q\n%s\n%s", text, got, want, strings.Join(with.must("EXPLAIN "+text), "\n"), strings.Join(indexed, "\n"))
				}
			}
		})
	}
}
