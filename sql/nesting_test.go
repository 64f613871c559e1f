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
		text.WriteString(strings.ReplaceAll(strings.ReplaceAll(format, "$i", fmt.Sprint(i)), "$p", fmt.Sprint(i-1)))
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
		"doubling CTEs":   {"WITH c0 AS (SELECT 1)" + series(60, ", c$i AS (TABLE c$p UNION ALL TABLE c$p)") + " TABLE c60", 1116},
		"chain of CTEs":   {"WITH c0 AS (SELECT 1)" + series(300, ", c$i AS (TABLE c$p)") + " TABLE c300", 1473},
		"repeated CTE":    {"WITH c AS (SELECT " + long + " FROM numbers) TABLE c" + series(400, " UNION ALL TABLE c"), 1436},
		"repeated string": {"WITH c AS (SELECT LENGTH('" + strings.Repeat("a", 1<<20) + "')) TABLE c" + series(400, " UNION ALL TABLE c"), 1436},
		"repeated alias":  {"SELECT " + long + " AS x FROM numbers GROUP BY n ORDER BY x" + series(4000, ", x"), 1436},
		"nested means":    {"SELECT " + strings.Repeat("(SELECT 1 + AVG(", 60) + "1" + strings.Repeat("))", 60), 1116},
		"volatile CTE":    {"WITH c AS (SELECT RAND()) SELECT * FROM c a, c b", 1235},
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := f.try(c.text); code(err) != c.code {
				t.Errorf("got %.200v, want code %d", err, c.code)
			}
		})
	}
}

// Each construct that can hold itself is nested far past the limits, and then nearly to them.
func TestNestingIsBounded(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(1)
	for name, parts := range map[string][4]string{ // start, opening, middle, closing
		"not":        {"SELECT ", "NOT ", "1", ""},
		"minus":      {"SELECT ", "- ", "1", ""},
		"binary":     {"SELECT ", "BINARY ", "1", ""},
		"collate":    {"SELECT ", "", "'a'", " COLLATE utf8mb4_bin"},
		"is null":    {"SELECT ", "", "1", " IS NULL"},
		"assignment": {"SELECT ", "@a := ", "1", ""},
		"case":       {"SELECT ", "CASE WHEN 1 THEN ", "1", " END"},
		"case value": {"SELECT ", "CASE ", "RAND()", " WHEN 1 THEN 1 WHEN 2 THEN 2 END"},
		"interval":   {"SELECT ", "NOW() + INTERVAL ", "1", " DAY"},
		"nullif":     {"SELECT ", "NULLIF(", "RAND()", ", 1)"},
		"quotients":  {"SELECT ", "1 / IF(RAND(), ", "1 / 3", ", 2 / 3)"},
		"means":      {"SELECT ", "ROUND(AVG(", "1", "))"},
		"rows":       {"SELECT (1, 1) = ", "(1, ", "1", ")"},
		"joins":      {"SELECT 1 FROM numbers", " JOIN numbers", "", " ON 1"},
		"sources":    {"SELECT 1 FROM ", "(", "numbers", ")"},
		"queries":    {"", "(", "SELECT 1", " LIMIT 1)"},
		"in":         {"SELECT ", "1 IN (SELECT ", "1", ")"},
		"all":        {"SELECT ", "1 > ALL (SELECT ", "1", ")"},
		"unions":     {"", "SELECT 1 UNION (", "SELECT 1", ")"},
		"intersects": {"SELECT 1", "", "", " INTERSECT ALL SELECT 1"},
		"with":       {"", "WITH c AS (", "SELECT 1", ") TABLE c"},
		"recursive":  {"", "WITH RECURSIVE c (n) AS (SELECT 1 UNION SELECT n FROM c WHERE n IN (", "SELECT 1", ")) TABLE c"},
		"explain":    {"", "EXPLAIN ", "SELECT 1", ""},
		"comments":   {"SELECT ", "/*! ", "1", " */"},
		"blocks":     {"CREATE PROCEDURE p() ", "BEGIN ", "SELECT 1;", " END;"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, depth := range []int{100_000, 200} {
				text := parts[0] + strings.Repeat(parts[1], depth) + parts[2] + strings.Repeat(parts[3], depth)
				if _, err := f.try(text); err != nil && (code(err) == 0 || code(err) == 1105) {
					t.Errorf("%d deep: %.200v", depth, err)
				}
			}
		})
	}
}

// Each list is made long, which shows work that grows with the square of its length.
func TestLongListsAreBounded(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(1)
	f.must("CREATE TABLE t (a INT PRIMARY KEY, b INT, KEY (b))")
	for name, parts := range map[string][3]string{ // start, item, end
		"items":       {"SELECT 0", ", $i AS c$i", ""},
		"stars":       {"SELECT *", ", *", " FROM t"},
		"order":       {"SELECT n FROM numbers ORDER BY n", ", n + $i", ""},
		"groups":      {"SELECT 1 FROM numbers GROUP BY n", ", n + $i", ""},
		"partition":   {"SELECT RANK() OVER (PARTITION BY n", ", n + $i", ") FROM numbers"},
		"distinct":    {"SELECT COUNT(DISTINCT n", ", n + $i", ") FROM numbers"},
		"ctes":        {"WITH c0 AS (SELECT 1)", ", c$i AS (SELECT 1)", " TABLE c0"},
		"cte columns": {"WITH c (c0", ", c$i", ") AS (SELECT 1) TABLE c"},
		"arms":        {"SELECT CASE n", " WHEN $i THEN n / $i", " END * 2 FROM numbers"},
		"arguments":   {"SELECT CONCAT(n", ", n", ") FROM numbers"},
		"mixed in":    {"SELECT * FROM t WHERE b IN (0", ", $i, 'x$i'", ")"},
		"row in":      {"SELECT * FROM t WHERE (a, b) IN ((0, 0)", ", ($i, $p)", ")"},
		"row order":   {"SELECT (n" + series(3000, ", n") + ") < (0" + series(3000, ", $i") + ") FROM numbers", "", ""},
		"conjuncts":   {"SELECT * FROM t WHERE a > 0", " AND b <> $i", ""},
		"ranges":      {"SELECT * FROM t WHERE a = 0", " OR a > $i AND b = $p", ""},
		"values":      {"VALUES ROW(0)", ", ROW($i)", ""},
		"using":       {"SELECT 1 FROM t JOIN t u USING (a", ", a", ")"},
		"assignments": {"UPDATE t SET b = 0", ", b = b + $i", ""},
		"upsert":      {"INSERT INTO t SELECT n, n FROM numbers ON DUPLICATE KEY UPDATE b = CONCAT(0", ", c$i", ")"},
		"variables":   {"SET @v = 0", ", @v$i = 1", ""},
		"members":     {"CREATE TABLE e (e ENUM('0'", ", '$i'", "))"},
		"columns":     {"CREATE TABLE w (c INT", ", c$i INT DEFAULT (1)", ")"},
		"hints":       {"SELECT 1 FROM t USE INDEX (b", ", b", ")"},
		"statements":  {"SELECT 1", "; SELECT $i", ""},
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := f.try(parts[0] + series(10_000, parts[1]) + parts[2]); err != nil && (code(err) == 0 || code(err) == 1105) {
				t.Errorf("%.200v", err)
			}
		})
	}
}

func TestChainsOfViewsAreBounded(t *testing.T) {
	for name, c := range map[string]struct {
		query string
		code  int
	}{
		"deep":     {"SELECT n FROM v%[1]d", 1473},
		"doubling": {"SELECT n FROM v%[1]d UNION ALL SELECT n FROM v%[1]d", 1116},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 0)
			_, err := f.try("CREATE VIEW v0 AS SELECT 1 AS n")
			for i := 0; i < 300 && err == nil; i++ {
				_, err = f.try(fmt.Sprintf("CREATE VIEW v%[2]d AS "+c.query, i, i+1))
			}
			if code(err) != c.code {
				t.Errorf("got %.200v, want code %d", err, c.code)
			}
		})
	}
}
