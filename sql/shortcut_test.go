package sql_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// Each query takes a short cut of the executor. With $ as a term that changes no
// value, no index, runtime filter or shared result applies, and that gives the right answer.
func TestShortCutsChangeNoAnswer(t *testing.T) {
	useWorkers(t, 2)
	f := newFixture(t, 0)
	f.fillNumbers(12_000)
	f.must("CREATE TABLE wide (a INT, b INT, c INT, d DECIMAL(9,2), flag VARCHAR(3), pad VARCHAR(300), PRIMARY KEY (a, b), KEY (c), KEY (d))")
	f.must(`INSERT INTO wide SELECT n DIV 4 - 100, n % 4, NULLIF(IF(n % 5 = 0, 7, n * 7919 % 3001), 9), n % 900 / 4,
		ELT(n % 5 + 1, 'a', 'a ', '', 'bab', 'bbb'), REPEAT('x', 150 + n % 100) FROM numbers`)
	f.must("CREATE TABLE few (id INT PRIMARY KEY, v BIGINT, w DECIMAL(9,3))")
	f.must("INSERT INTO few SELECT n, NULLIF(n * 37 % 200 - 20, 17), n / 8 FROM numbers WHERE n < 60")
	other := f.connect(t)
	other.must("BEGIN")
	other.must("UPDATE wide SET c = 1, flag = 'new' WHERE a % 11 = 0 AND b = 2")
	for _, q := range []struct{ text, shows string }{
		{"SELECT id, b, c FROM few LEFT JOIN wide ON a$ = v AND c > id * 20", "Index left join"},
		{"SELECT id, a, b, flag FROM few LEFT JOIN wide ON d$ = w AND flag <> '' WHERE id < 35", "Fetch"},
		{"SELECT id, a, b FROM few JOIN wide ON c$ = id", "Index join"}, // one key has more than a batch
		{"SELECT id FROM few WHERE NOT EXISTS (SELECT 1 FROM wide WHERE a$ = v AND c > id * 40)", "Index anti join"},
		{"SELECT id, EXISTS (SELECT 1 FROM wide WHERE c$ = id) FROM few", "Index mark join"},
		{"SELECT x.a, x.b, y.b FROM wide x JOIN wide y ON x.a$ = y.c AND x.b$ = y.a WHERE y.flag <> 'a'", "Hash join"},
		{"SELECT a, b FROM wide WHERE a$ IN (SELECT MIN(n) - 101 FROM numbers GROUP BY n HAVING SUM(n) IN (0, 500))", "rows=4 loops=1"},
		{"SELECT a, b, n FROM wide JOIN numbers ON c$ = n * 1000000007 - 7000000042", "Hash join"}, // too sparse for a bitmap
		{`WITH g AS (SELECT n % 999 AS k, SUM(n) AS s FROM numbers GROUP BY 1), h AS (SELECT n % 999 AS k, SUM(n$) AS s FROM numbers GROUP BY 1)
			SELECT k, s FROM g WHERE s > (SELECT AVG(s) FROM h WHERE s > 0)`, "never run"},
	} {
		text := strings.ReplaceAll(q.text, "$", "")
		got, want := f.must(text), f.must(strings.ReplaceAll(q.text, "$", " + 0"))
		slices.Sort(got)
		if slices.Sort(want); len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s\n got %.300s\nwant %.300s", text, fmt.Sprint(got), fmt.Sprint(want))
		}
		f.expectInProfile(text, q.shows)
	}
	// The second and third differ only in spaces, and the others not in the bytes that a quick hash sees.
	f.expect(`SELECT COUNT(*) FROM numbers GROUP BY ELT(n % 6 + 1, '', 'a', 'a ', 'abcde', 'axcye', 'axcye'), n % 1 ORDER BY 1`, "2000", "2000", "4000", "4000")
	// A condition that may fail stays behind its guard, however many rows it would drop.
	f.expect("SELECT COUNT(*) FROM numbers WHERE n < 11990 AND (n DIV 11990 + 1) * 9000000000000000000 = n", "0")
}
