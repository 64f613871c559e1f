package sql_test

import (
	"fmt"
	"strings"
	"testing"
)

// series repeats format for $i from 1 to n, where $p is the number before.
func series(n int, format string) string {
	var text strings.Builder
	for i := 1; i <= n; i++ {
		text.WriteString(strings.NewReplacer("$i", fmt.Sprint(i), "$p", fmt.Sprint(i-1)).Replace(format))
	}
	return text.String()
}

func TestLargeQueriesRun(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(3)
	for name, c := range map[string]struct{ text, want string }{
		"long union":      {"SELECT COUNT(*) FROM (SELECT 0" + series(5000, " UNION SELECT $i") + ") u", "5001"},
		"long except":     {"SELECT n FROM numbers" + series(300, " EXCEPT SELECT $i"), "0"},
		"chain of CTEs":   {"WITH c0 (n) AS (SELECT 0)" + series(200, ", c$i (n) AS (SELECT n + 1 FROM c$p)") + " SELECT n FROM c200", "200"},
		"many subqueries": {"SELECT 0" + series(100, " + (SELECT n FROM numbers WHERE n = t.n + $i)") + " FROM numbers t WHERE n = 0", "NULL"},
		"deep subqueries": {"SELECT n FROM numbers t0 WHERE n = 1" + series(60, " AND EXISTS (SELECT 1 FROM numbers t$i WHERE n = t$p.n AND n = t0.n") + strings.Repeat(")", 60), "1"},
		"deep scalars":    {"SELECT " + strings.Repeat("(SELECT ", 200) + "n" + strings.Repeat(")", 200) + " FROM numbers WHERE n = 2", "2"},
		"many branches":   {"SELECT CASE n" + series(100, " WHEN $i + 9 THEN (SELECT n FROM numbers)") + " ELSE 7 END FROM numbers WHERE n = 2", "7"},
		"many windows":    {"SELECT 0" + series(100, " + SUM(n) OVER (ORDER BY n + $i)") + " FROM numbers WHERE n = 1", "100"},
	} {
		t.Run(name, func(t *testing.T) { f.connect(t).expect(c.text, c.want) })
	}
}

// Each of these is short, and stands for a query that is vast.
func TestRepetitionIsBounded(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(3)
	long := "n IN (0" + series(5000, ", $i") + ")"
	for name, c := range map[string]struct {
		text string
		code int
	}{
		"doubling CTEs":  {"WITH c0 AS (SELECT 1)" + series(60, ", c$i AS (TABLE c$p UNION ALL TABLE c$p)") + " TABLE c60", 1116},
		"chain of CTEs":  {"WITH c0 AS (SELECT 1)" + series(300, ", c$i AS (TABLE c$p)") + " TABLE c300", 1473},
		"repeated CTE":   {"WITH c AS (SELECT " + long + " FROM numbers) TABLE c" + series(400, " UNION ALL TABLE c"), 1436},
		"repeated alias": {"SELECT " + long + " AS x FROM numbers GROUP BY n ORDER BY x" + series(4000, ", x"), 1436},
		"nested means":   {"SELECT " + strings.Repeat("(SELECT 1 + AVG(", 60) + "1" + strings.Repeat("))", 60), 1116},
		"volatile CTE":   {"WITH c AS (SELECT RAND()) SELECT * FROM c a, c b", 1235},
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := f.try(c.text); code(err) != c.code {
				t.Errorf("got %.200v, want code %d", err, c.code)
			}
		})
	}
}
