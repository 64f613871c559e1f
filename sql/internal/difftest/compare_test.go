package difftest

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	seedCount = flag.Uint64("seeds", 10, "number of seeds, each a schema and 300 statements")
	serverDSN = flag.String("server", "", "the DSN of a running MySQL to compare with instead; its database tacet_difftest is replaced")
)

// comparison runs each statement on all engines. The first is the reference.
type comparison struct {
	*testing.T
	engines  map[string]engine
	answered int // queries with rows
}

const reference = "the reference"

var endsOrdered = regexp.MustCompile(`LIMIT \d+ OFFSET \d+$`)

// canonical spells an outcome so that equal ones are equal strings.
func canonical(o outcome, text string) string {
	if o.err != nil {
		// A row can break several constraints, and engines may notice any first.
		if slices.Contains([]int{1062, 1451, 1452, 3819, 4025}, o.code) {
			return "a violated constraint"
		}
		return fmt.Sprint("error ", o.code)
	}
	var rows []string
	for _, row := range o.rows {
		for i, cell := range row {
			if strings.Trim(cell, "0.") == "-" { // a zero has either sign
				row[i] = cell[1:]
			}
		}
		rows = append(rows, strings.Join(row, "|"))
	}
	if !endsOrdered.MatchString(text) {
		slices.Sort(rows)
	}
	// MariaDB counts a REPLACE by an identical row as one, and rebuilds tables at other times.
	if strings.HasPrefix(text, "REPLACE") || strings.HasPrefix(text, "ALTER") {
		o.affected = 0
	}
	return fmt.Sprintf("%d affected, %d rows: %s", o.affected, len(rows), strings.Join(rows, "; "))
}

func (c *comparison) run(text string, isQuery bool) (same bool) {
	c.Helper()
	expected := c.engines[reference](text, isQuery)
	if len(expected.rows) > 0 {
		c.answered++
	}
	want := canonical(expected, text)
	for name, e := range c.engines {
		if name == reference {
			continue
		}
		if o := e(text, isQuery); canonical(o, text) != want {
			c.Errorf("%s\n%s: %.400s (%v)\n%s: %.400s (%v)", text, name, canonical(o, text), o.err, reference, want, expected.err)
			return false
		}
	}
	return true
}

// change stops the test at a difference, after which the databases no longer agree.
func (c *comparison) change(text string) {
	c.Helper()
	if !c.run(text, false) {
		c.FailNow()
	}
}

func TestAgainstMariaDB(t *testing.T) {
	server := startMariaDB(t)
	if testing.Short() {
		*seedCount = 1
	}
	for seed := *firstSeed; seed < *firstSeed+*seedCount; seed++ {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			const indexed, queries = "Tacet with indexes", 240
			g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
			c := &comparison{T: t, engines: map[string]engine{
				reference: newMariaDB(t, server), indexed: newTacet(t, 0), "Tacet without indexes": newTacet(t, 1<<20),
			}}
			for range 3 {
				create, indexes := g.createTable()
				t.Log(create, indexes)
				c.change(create)
				last := g.tables[len(g.tables)-1]
				for range g.IntN(25) {
					c.change("INSERT INTO " + last.name + " VALUES " + g.row(last))
				}
				for _, index := range indexes {
					if o := c.engines[indexed](index, false); o.err != nil {
						t.Fatal(o.err)
					}
				}
			}
			for i := range queries {
				c.run(g.statement(), true)
				if target := oneOf(g, g.tables...); i%60 == 0 {
					c.change(g.alter(target))
				} else if i%4 == 0 {
					c.change(g.write(target))
				}
			}
			if c.answered < queries/4 {
				t.Errorf("only %d queries had rows", c.answered)
			}
			for _, table := range g.tables {
				c.run("SELECT * FROM "+table.name, true)
			}
		})
	}
}
