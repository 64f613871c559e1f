package sql_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/sql"
)

func TestOversizedTextIsRefused(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(2)
	repeat := strings.Repeat
	for name, c := range map[string]struct {
		text string
		code int
	}{
		"parentheses":      {"SELECT " + repeat("(", 1<<20) + "1", 1436},
		"unary operators":  {"SELECT " + repeat("~", 1<<22) + "1", 1436},
		"long sum":         {"SELECT 1" + repeat("+1", 1<<20), 1436},
		"deep sum":         {"SELECT 1" + repeat("+1", 2000), 1436},
		"hidden in code":   {"SELECT 1 /*! " + repeat("+1", 1<<20) + "*/", 1436},
		"comments":         {"SELECT 1" + repeat("/**/", 1<<20), 0},
		"adjacent strings": {"SELECT " + repeat("'a' ", 100_000), 1436},
		"doubled quotes":   {"SELECT '" + repeat("a''", 100_000) + "'", 0},
		"long OR":          {"SELECT * FROM numbers WHERE n = 1" + repeat(" OR n = 7", 10_000), 0},
		"long IN":          {"SELECT * FROM numbers WHERE n IN (1" + repeat(",2", 50_000) + ")", 0},
		"doubling":         {"SELECT " + repeat("(", 100) + "n" + repeat(" BETWEEN 0 AND 1)", 100) + " FROM numbers", 1436},
		"many tables":      {"SELECT 1 FROM numbers" + repeat(", numbers", 50_000), 1436},
		"nested queries":   {repeat("SELECT * FROM (", 300) + "SELECT 1" + repeat(") t", 300), 1473},
		"growing string":   {"SELECT " + repeat("REPLACE(", 9) + "'a'" + repeat(", 'a', '"+repeat("a", 1000)+"')", 9), 1153},
		"huge repeat":      {"SELECT REPEAT('ab', 1 << 62), LPAD('', 1 << 62, 'x')", 1153},
		"slow regexp":      {"SELECT REPEAT('a', 1 << 22) REGEXP '(a?){1000}b'", 3699},
		"many matches":     {"SELECT REGEXP_REPLACE(REPEAT('a', 1 << 16), 'a*b|a|(cd){500}', 'x')", 3699},
		"plain matches":    {"SELECT REGEXP_REPLACE(REPEAT('a ', 1 << 16), ' +', '')", 0},
		"slow LIKE":        {"SELECT REPEAT('a', 1 << 20) LIKE CONCAT('%', REPEAT('a_', 1 << 16), 'b')", 3699},
		"huge interval":    {"SELECT NOW() + INTERVAL 9223372036854775807 WEEK, MAKEDATE(1, 1 << 62), SEC_TO_TIME(1e300), TIME('99999999999999999999 9:9')", 0},
		"long number":      {"SELECT " + repeat("9", 5000), 1690},
		"huge exponent":    {"SELECT CAST('1e999999999999' AS DECIMAL), '1e-999999999999' + 0, ROUND(1.5, -999999999999)", 0},
		"long key":         {"SELECT * FROM numbers WHERE n = '" + repeat("9", 5000) + "' FOR UPDATE", 0},
	} {
		if _, err := f.try(c.text); code(err) != c.code {
			t.Errorf("%s: got %.200v, want code %d", name, err, c.code)
		}
	}
}

func TestManyTablesJoin(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(100)
	from, where := "numbers t0", "t31.n = 40"
	for i := 1; i < 64; i++ {
		from += fmt.Sprintf(", numbers t%d", i*37%64)
		where += fmt.Sprintf(" AND t%d.n = t%d.n + 1", i, i-1)
	}
	f.expect("SELECT t0.n, t63.n FROM "+from+" WHERE "+where, "9 | 72")
}

func TestLittleWorkMemory(t *testing.T) {
	const rows = 30_000
	f := newFixture(t, 128<<10)
	f.fillNumbers(rows)
	f.must("CREATE TABLE t (a INT, b INT, c INT, PRIMARY KEY (a, b))")
	f.must("INSERT INTO t SELECT n DIV 3, n % 3, n * 7919 % ? FROM numbers", sql.Int(rows)) // c is a permutation

	want := f.must("SELECT n FROM numbers")
	if got := f.must("SELECT c FROM t ORDER BY c"); !slices.Equal(got, want) {
		t.Error("a sort that spills is out of order")
	}
	f.expect("SELECT COUNT(*), SUM(k) FROM (SELECT COUNT(DISTINCT c) k FROM t GROUP BY a) g", "10000 | 30000")
	f.must("CREATE UNIQUE INDEX c ON t (c)")
	f.expect("EXPLAIN SELECT c FROM t ORDER BY c", "Scan t.c")
	if got := f.must("SELECT c FROM t ORDER BY c"); !slices.Equal(got, want) {
		t.Error("an index built by a sort that spills is out of order")
	}
	if names, err := f.fs.List("tmp"); len(names) > 0 || err != nil {
		t.Errorf("temporary files %q, %v", names, err)
	}
}

func TestLargeValues(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (k VARCHAR(3000) PRIMARY KEY, v LONGTEXT)")
	large := strings.Repeat("long text ", 300_000)
	f.must("INSERT INTO t VALUES ('a', ?), ('b', ?)", sql.Text(large), sql.Text(large+"!"))
	f.expect("SELECT v FROM t ORDER BY v DESC", large+"!", large)
	if _, err := f.try("INSERT INTO t VALUES (?, '')", sql.Text(large[:2500])); code(err) != 1071 {
		t.Errorf("a key past the limit: got %v", err)
	}
}

// FuzzStatement looks for a text that ends in an internal error. Its seeds are the lines of the scripts.
func FuzzStatement(f *testing.F) {
	for _, name := range []string{"arithmetic", "predicates", "functions", "queries", "refusals", "subqueries", "windows", "grouping", "string-functions", "time-functions", "number-functions"} {
		script, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			f.Fatal(err)
		}
		for line := range strings.Lines(string(script)) {
			if strings.HasPrefix(line, "SELECT") {
				f.Add(line)
			}
		}
	}
	db := newFixture(f, 0)
	db.must("CREATE TABLE dept (id INT PRIMARY KEY, name VARCHAR(10) NOT NULL)")
	db.must("CREATE TABLE emp (id INT PRIMARY KEY, dept INT, name CHAR(10), pay DECIMAL(6,2), KEY (dept), UNIQUE (name, pay))")
	db.must("INSERT INTO dept VALUES (1, 'a'), (2, '')")
	db.must("INSERT INTO emp VALUES (1, 1, 'a', 1.5), (2, NULL, NULL, NULL)")
	f.Fuzz(func(t *testing.T, text string) {
		if _, _, err := db.run(t.Context(), text); err != nil && (code(err) == 0 || code(err) == 1105 || code(err) == 1030) {
			t.Fatal(err)
		}
	})
}
