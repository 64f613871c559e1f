package sql_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/exec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/storage"
)

// source returns a table or a derived table with the columns of one, and its new alias.
func (g *generator) source(depth int) (text, alias string) {
	g.aliases++
	alias, text = fmt.Sprint("a", g.aliases), g.pick("t1", "t2", "t2")
	if depth > 1 && g.IntN(3) == 0 {
		text = "t0"
	}
	if depth == 0 || g.IntN(3) > 0 {
		return text + " " + alias, alias
	}
	from, x := g.source(depth - 1)
	rows := fmt.Sprintf("FROM %s WHERE %s", from, g.condition([]string{x}, depth-1))
	switch g.IntN(7) {
	case 0:
		text = fmt.Sprintf("SELECT id + 1 id, COALESCE(c0, 1) c0, c1, c2, c3 %s", rows)
	case 1:
		text = fmt.Sprintf("SELECT * %s UNION ALL SELECT * FROM t2", rows)
	case 2:
		text = fmt.Sprintf("SELECT * %s %s SELECT * FROM t1 WHERE id < 20", rows, g.pick("UNION", "EXCEPT", "INTERSECT", "EXCEPT ALL"))
	case 3:
		text = fmt.Sprintf("SELECT COUNT(*) id, c0, c1, c2, c3 %s GROUP BY c0, c1, c2, c3", rows)
	case 4:
		text = fmt.Sprintf("SELECT MAX(id) id, c0, MIN(c1) c1, MAX(c2) c2, MIN(c3) c3 %s GROUP BY c0", rows)
	case 5:
		text = fmt.Sprintf("SELECT COUNT(*) OVER (PARTITION BY c%d) id, c0, c1, c2, c3 %s", g.IntN(4), rows)
	default:
		text = fmt.Sprintf("SELECT * %s ORDER BY id, c0, c1, c2, c3 LIMIT 7", rows)
	}
	return "(" + text + ") " + alias, alias
}

// from returns a join of up to most sources, and their aliases.
func (g *generator) from(most, depth int) (text string, aliases []string) {
	text, alias := g.source(depth)
	aliases = []string{alias}
	for range g.IntN(most) {
		next, alias := g.source(min(depth, 1))
		on := g.link(g.pick(aliases...), alias)
		aliases = append(aliases, alias)
		if g.IntN(6) == 0 {
			on += " AND " + g.condition(aliases, min(depth, 1))
		}
		text += fmt.Sprintf(" %s %s ON %s", g.pick("JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN"), next, on)
	}
	return text, aliases
}

// link returns a condition between two tables, which is often an equality of keys.
func (g *generator) link(left, right string) string {
	if g.IntN(2) == 0 {
		return g.joinCondition(left, right)
	}
	return fmt.Sprintf("%s.%s = %s.%s", left, g.pick("id", "id", "c0"), right, g.pick("id", "id", "c0"))
}

// subquery returns FROM and WHERE, which may refer to outer, and one of its aliases.
func (g *generator) subquery(outer []string, depth int) (text, alias string) {
	from, aliases := g.from(1+g.IntN(2), depth-1)
	alias, where := g.pick(aliases...), "TRUE"
	if g.IntN(2) == 0 {
		where = g.condition(slices.Concat(aliases, outer[:g.IntN(2)]), depth-1)
	}
	for range g.IntN(3) {
		where += g.pick(" AND ", " AND ", " AND ", " OR ") + g.link(g.pick(outer...), alias)
	}
	return "FROM " + from + " WHERE " + where, alias
}

// number returns a scalar subquery that cannot have two rows.
func (g *generator) number(outer []string, depth int) string {
	rows, x := g.subquery(outer, depth)
	switch g.IntN(6) {
	case 0:
		return fmt.Sprintf("(SELECT %s.id %s ORDER BY 1 LIMIT 1)", x, rows)
	case 1:
		return fmt.Sprintf("(SELECT c0 FROM t1 WHERE t1.id = %s)", g.pick("3", g.pick(outer...)+".id"))
	case 2:
		return fmt.Sprintf("(SELECT COUNT(*) %s HAVING COUNT(*) < 3)", rows)
	}
	measure := g.pick("COUNT(*)", "COUNT(#.c1) + 1", "MAX(#.id)", "MIN(#.c0)", "COALESCE(SUM(#.id), 2)", "BIT_OR(#.id)")
	return fmt.Sprintf("(SELECT %s %s)", strings.ReplaceAll(measure, "#", x), rows)
}

func (g *generator) condition(aliases []string, depth int) string {
	a := g.pick(aliases...)
	switch g.IntN(4 + 7*min(depth, 1)) {
	case 0:
		return g.predicate(a, 1)
	case 1:
		return fmt.Sprintf("%s.%s %s", a, g.pick("id", "c0"), g.pick("= 2", "< 9", "IN (1, 3, 127)", "IS NULL", "IS NOT NULL", "<> 1"))
	case 2:
		common, b := g.link(a, g.pick(aliases...)), g.pick(aliases...)
		return fmt.Sprintf("(%s AND %s AND %s OR %s AND %s)", common, g.predicate(a, 0), g.predicate(b, 0), g.predicate(b, 0), g.pick(common, g.predicate(a, 0)))
	case 3:
		return a + ".id > 0"
	case 4:
		return "(" + g.condition(aliases, depth) + g.pick(" AND ", " AND ", " OR ") + g.condition(aliases, depth-1) + ")"
	case 5, 6:
		return fmt.Sprintf("%s %s %s", g.pick(a+".id", a+".c0", "0"), g.pick("=", "=", "<", "<=>"), g.number(aliases, depth))
	}
	rows, x := g.subquery(aliases, depth)
	column := g.pick("id", "id", "c0", "c1", "c2")
	switch g.IntN(6) {
	case 0, 1:
		return fmt.Sprintf("%s (SELECT 1 %s%s)", g.pick("EXISTS", "NOT EXISTS"), rows, g.pick("", "", " LIMIT 1", " LIMIT 1, 1", " GROUP BY "+x+".c1 HAVING COUNT(*) > 1"))
	case 2:
		return fmt.Sprintf("(%s.id, %[1]s.%s) %s (SELECT %s.id, %[4]s.%[2]s %[5]s)", a, column, g.pick("IN", "NOT IN"), x, rows)
	}
	return fmt.Sprintf("%s.%s %s (SELECT %s%s.%[2]s %[6]s)", a, column, g.pick("IN", "IN", "NOT IN", "NOT IN", "< ALL", "> ANY"), g.pick("", "", "DISTINCT "), x, rows)
}

// nestedQuery returns a query whose results are all numbers, in any order.
func (g *generator) nestedQuery() string {
	from, aliases := g.from(4, 2)
	a, b := g.pick(aliases...), g.pick(aliases...)
	rows := "FROM " + from + " WHERE " + g.condition(aliases, g.IntN(3))
	switch g.IntN(5) {
	case 0:
		return fmt.Sprintf("SELECT %s.id, %s, %s %s", a, g.number(aliases, 1), g.condition(aliases, 1), rows)
	case 1:
		return fmt.Sprintf("SELECT %s.id, %s.c0, COUNT(*) %s GROUP BY %[1]s.id, %[1]s.c1, %[2]s.c0, %[2]s.id", a, b, rows)
	}
	return fmt.Sprintf("SELECT %s.id, %s.c0 %s", a, b, rows)
}

// runPlanned runs a query under options that no session can choose.
func (f *fixture) runPlanned(o plan.Options, database, text string) (rows, explained []string, err error) {
	stmt, _, err := parse.Parse(text)
	if err != nil {
		return nil, nil, err
	}
	bound, _, err := bind.Bind(o.Catalog.Current(), database, stmt, nil, bind.Options{})
	if err != nil {
		return nil, nil, err
	}
	p, err := plan.New(bound, o)
	if err != nil {
		return nil, nil, err
	}
	x, tx := exec.New(p, &exec.Config{WorkMem: o.WorkMem, Clock: stoppedClock{}}), f.store.Begin(storage.ReadCommitted)
	x.Session = &expr.Session{}
	defer func() {
		if fault := recover(); fault != nil { // so that the statement is reported
			err = fmt.Errorf("panic: %v", fault)
		}
		explained, err = p.Explain(nil), errors.Join(err, x.Finish(), tx.Rollback())
	}()
	if err := x.Start(f.t.Context(), tx, nil); err != nil {
		return nil, nil, err
	}
	for {
		batch, err := x.Next()
		if batch == nil || err != nil {
			slices.Sort(rows)
			return rows, nil, err
		}
		for _, i := range batch.Rows {
			row := ""
			for _, column := range batch.Columns {
				row += column.Value(i).String() + " "
			}
			rows = append(rows, row)
		}
	}
}

// A tree that runs as it is bound, each subquery for each row, is the reference.
// Neither rewrites nor keys nor the price of a page may change its answer.
func TestRewritesChangeNoAnswer(t *testing.T) {
	for seed := *seedFlag; seed < *seedFlag+*roundsFlag; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			g := newGenerator(seed, len(domains))
			f, _, indexed := g.load(t)
			tables, err := catalog.Open(f.store)
			if err != nil {
				t.Fatal(err)
			}
			for range 120 {
				text := g.nestedQuery()
				want, explained, err := f.runPlanned(plan.Options{Catalog: tables, WorkMem: 64 << 20, Verbatim: true}, "main", text)
				if err != nil {
					t.Fatalf("%s\n%v\n%s", text, err, strings.Join(explained, "\n"))
				}
				for i, database := range []string{"main", "indexed", "indexed"} {
					got, explained, err := f.runPlanned(plan.Options{Catalog: tables, WorkMem: 64 << 20, PoolPages: int64(i / 2)}, database, text)
					if err != nil || !slices.Equal(got, want) {
						t.Fatalf("%s\n%v\n got %q\nwant %q\n%s\n%s", text, err, got, want, strings.Join(explained, "\n"), strings.Join(indexed, "\n"))
					}
				}
			}
		})
	}
}
