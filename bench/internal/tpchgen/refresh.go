package tpchgen

import (
	"strconv"
	"strings"
)

// NewSales is RF1 (clause 2.6), for the orders numbered from up to to.
func (w Workload) NewSales(from, to int) (statements []string) {
	for _, t := range []Table{ordersTable, linesTable} {
		g := w.newGenerator()
		for n := from; n < to; n++ {
			t.write(g, n)
		}
		values := strings.NewReplacer("|", "', '", "\n", "'), ('").Replace(quote(strings.TrimSuffix(string(g.out), "\n")))
		statements = append(statements, "INSERT INTO "+t.Name+" VALUES ("+values+")")
	}
	return statements
}

// OldSales is RF2 (clause 2.7), likewise.
func (w Workload) OldSales(from, to int) []string {
	var keys []string
	for n := from; n < to; n++ {
		keys = append(keys, strconv.Itoa(w.orderKey(n)))
	}
	in := " IN (" + strings.Join(keys, ", ") + ")"
	return []string{"DELETE FROM lineitem WHERE l_orderkey" + in, "DELETE FROM orders WHERE o_orderkey" + in}
}

var escapes = strings.NewReplacer(`'`, `''`, `\`, `\\`)

func quote(text string) string { return "'" + escapes.Replace(text) + "'" }
