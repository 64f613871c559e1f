package sql_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tacetdb/tacet/sql"
)

// observe returns all that a client can see of a statement.
func (c *client) observe(r *sql.Result, err error) string {
	seen := fmt.Sprintln(err)
	if err == nil {
		var rows []string
		for r.Next() {
			var row []byte
			for i := range r.Columns() {
				row, _ = r.AppendText(append(row, '|'), i)
			}
			rows = append(rows, string(row))
		}
		slices.Sort(rows)
		seen = fmt.Sprintf("%+v\n%q\n%v %d %d %s\n", r.Columns(), rows, r.Close(), r.RowsAffected(), r.LastInsertID(), r.Info())
	}
	return seen + fmt.Sprint(c.must("SHOW WARNINGS WHERE Code <> 1292")) // which conversions run depends on the plan
}

func (c *client) asWritten(text string) (*sql.Result, error) {
	stmt, err := c.Prepare(text)
	if err != nil {
		return nil, err
	}
	return stmt.Run(c.t.Context(), nil)
}

var (
	trialColumns  = strings.Fields("id i u d f s ci b e day at clock y bits big single stamp lob flags latin wide uniq long_text")
	trialLiterals = [][]string{
		strings.Fields("0 1 2 3 007 24 -1 -0 2024 20240229 300 9223372036854775807 -9223372036854775808"),
		strings.Fields("1.5 2.0 -1.50 -0.0 0.125 2e0 -0e0 1e+1 1e400 .5 1. 9223372036854775808 18446744073709551616 -9223372036854775809 0.0000000000000000000000000000001"),
		{`'a'`, `'A'`, `"b"`, `'a '`, `''`, `'1'`, `'2.0'`, `' 2'`, `'1x'`, `'it''s'`, `"a""'"`, `'\'\\\n\0\Z\q\%\_'`, `'é'`, "'\xff\xc3'", `'?'`, `'/* -- #'`},
		strings.Fields(`9007199254740993 9007199254740992.5 9007199254740992e0 0.1 1e-1 18446744073709551615 1.0000000000000000001 99999999999999999999999999999999999999 131415 20240229131415.5`),
		{`'9007199254740993'`, `'1.5000000000000000001'`, `'0.1'`, `'1e0'`, `'-1'`, `'+1'`, `'1.'`, `'a,b'`, `'abcd'`, `'ABC'`, `'😀'`, `'0000-00-00'`, `'20240229'`, `'2024-02-29 13:14:15.4999999'`},
		{`'2024-02-29'`, `'2024-02-29 13:14:15'`, `'2024-02-29 13:14:15.5'`, `'2024-02-30'`, `'24-2-29x'`, `'13:14:15'`, `'24'`},
		{
			"NULL", "TRUE", "false", "0x61", "0x1", "0xg", "x'31'", "b'1'", "_binary'a'", "_binary 'b'", "_utf8mb4'a'", "N'a'", "'a' 'b'", "'a' ''", "DATE '2024-02-29'",
			"- 1", "- 9223372036854775808", "-(2)", "- -9223372036854775808", "--1", "20240228 + INTERVAL 1 DAY", "'2024-02-28' + INTERVAL 1 DAY", "+2", "(2)", "1 + 1", "2 - 0.5", "1 /* , 2 */", "1 -- 2\n", "/*! 2 */", "'A' COLLATE utf8mb4_general_ci", "1a", "?", "DEFAULT", "'open",
		},
	}
	// In a form, § is a column and ¤ a literal.
	trialForms = []string{
		"SELECT * FROM t WHERE § = ¤",
		"SELECT id FROM t WHERE § >= ¤ AND NOT § <> ¤",
		"SELECT id FROM t WHERE § BETWEEN ¤ AND ¤",
		"SELECT id FROM t WHERE § NOT IN (¤, ¤)",
		"SELECT id FROM t WHERE (§, §) IN ((¤,¤),(¤,¤))",
		"SELECT id FROM t WHERE ¤ < § OR § LIKE ¤",
		"SELECT id FROM t WHERE § < ¤ + ¤",
		"SELECT id, ¤, § = ¤, (SELECT MAX(id) FROM t WHERE § = ¤) FROM t WHERE id > ¤ ORDER BY 1, 2 LIMIT 1, 2",
		"SELECT i + 1, COUNT(*) FROM t WHERE § <= ¤ GROUP BY i + 1 HAVING COUNT(*) > ¤",
		"SELECT CAST(d AS DECIMAL(10,1)), CAST(s AS CHAR(1)) FROM t WHERE § = ¤",
		"WITH c AS (SELECT id FROM t WHERE § > ¤) SELECT * FROM c a LEFT JOIN c b ON b.id = a.id + ¤",
		"SELECT id FROM t WHERE id IN (SELECT i FROM t WHERE § = ¤) UNION SELECT ¤",
		"INSERT INTO t (§) VALUES (¤)",
		"INSERT INTO t (§) VALUES (¤), (¤),\n(¤);",
		"INSERT INTO t (§) VALUES (¤), (¤, ¤)",
		"INSERT IGNORE t (id, §) VALUE (1, ¤), (9, ¤) /* more */ , (8, ¤)",
		"INSERT INTO t (id, §) VALUES (1, ¤), (9, ¤) AS n ON DUPLICATE KEY UPDATE i = n.id + ¤",
		"INSERT INTO t SET id = 2, § = ¤ ON DUPLICATE KEY UPDATE § = ¤",
		"REPLACE INTO t (id, §) VALUES (1, ¤), (2, ¤)",
		"UPDATE t SET § = ¤ WHERE id = ¤",
		"UPDATE t SET § = § - ¤ WHERE id < 3",
		"DELETE FROM t WHERE § = ¤",
		"SELECT id FROM t WHERE § IN (¤, ¤, §)",
		"SELECT id FROM t WHERE § BETWEEN ¤ AND §",
		"SELECT id FROM t WHERE (§, §) > (¤, ¤)",
		"SELECT id FROM t WHERE § = ¤ OR § < ¤ - ¤",
		"SELECT a.id, b.id FROM t a JOIN t b ON a.§ = b.§ WHERE a.§ = ¤",
		"SELECT * FROM (SELECT § AS c FROM t UNION ALL SELECT § FROM t) d WHERE c >= ¤",
		"SELECT * FROM (SELECT 'a' AS c, MAX(§) AS m FROM t) d WHERE c = ¤ OR m = ¤",
		"SELECT id FROM t WHERE § = ¤ FOR UPDATE",
		"SELECT ROW_NUMBER() OVER (ORDER BY § DESC, id), id FROM t WHERE § = ¤",
		"SELECT DISTINCT COUNT(*) FROM t WHERE § = ¤ GROUP BY §",
		"UPDATE t a JOIN t b ON b.id = a.id + 1 SET a.§ = ¤ WHERE b.§ < ¤",
		"UPDATE t SET § = ¤ + ¤, § = ¤ WHERE id = 1",
		"UPDATE IGNORE t SET § = ¤ WHERE § <> ¤",
		"DELETE FROM t WHERE § IN (¤, ¤)",
		"DELETE FROM t WHERE id = 77 AND § < ¤ + ¤",
		"INSERT INTO t (id, §) VALUES (9, ¤ - ¤), (8, ¤)",
	}
)

func TestSharingPlansAcrossLiteralsIsInvisible(t *testing.T) {
	shared, plain := newFixture(t, 0), newFixture(t, 0)
	both := func(text string) {
		t.Helper()
		if got, want := shared.observe(shared.Run(t.Context(), text)), plain.observe(plain.asWritten(text)); got != want {
			t.Errorf("%q\n got %s\nwant %s", text, got, want)
		}
	}
	for _, f := range []*fixture{shared, plain} {
		f.must(`CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, i SMALLINT, u BIGINT UNSIGNED, d DECIMAL(6,2), f DOUBLE, s VARCHAR(30),
			ci CHAR(30) COLLATE utf8mb4_general_ci, b VARBINARY(30), e ENUM('b', 'a', '1'), day DATE, at DATETIME(1), clock TIME, y YEAR, bits BIT(8),
			big BIGINT, single FLOAT, stamp TIMESTAMP NULL, lob BLOB, flags ENUM('', 'a', 'a,b') COLLATE utf8mb4_general_ci, latin VARCHAR(30) CHARSET latin1, wide DECIMAL(30,20),
			uniq VARCHAR(30) COLLATE utf8mb4_general_ci, long_text TEXT,
			KEY (i), KEY (s), KEY (day), UNIQUE (big), KEY (single), KEY (stamp), KEY (e), KEY (d, u), UNIQUE (uniq), KEY (long_text(3)))`)
		f.must(`INSERT INTO t VALUES (1, 1, 1, 1.5, 2, 'a', 'a', 'a', 'a', '2024-02-29', '2024-02-29 13:14:15.5', '13:14:15', 2024, 1,
				9007199254740993, 0.1, '2024-02-29 13:14:15', 'ab', 'a,b', 'a', 1.5, 'a', 'abcd'),
			(2, 2, 9223372036854775808, -1.5, 0.125, '1', 'É', '1', '1', '2023-01-01', '2024-02-29', '00:00:24', 2001, 97,
				9007199254740992, 2, '2024-02-29', '1', 'a', 'é', 1.0000000000000000001, '1', 'abc'),
			(3, 0, 0, 2, 0, '', 'b', '', 'b', NULL, NULL, NULL, NULL, NULL, -1, NULL, NULL, 'A', '', '', 0.1, '1x', '')`)
	}
	random := rand.New(rand.NewPCG(1, 3))
	for round := range 10 * len(trialForms) {
		form := trialForms[round%len(trialForms)]
		for strings.Contains(form, "§") {
			form = strings.Replace(form, "§", trialColumns[random.IntN(len(trialColumns))], 1)
		}
		both("SET collation_connection = " + []string{"utf8mb4_bin", "utf8mb4_general_ci", "'binary'", "latin1_swedish_ci", "DEFAULT"}[random.IntN(5)])
		for range 16 {
			text, usual := form, random.IntN(len(trialLiterals))
			for strings.Contains(text, "¤") {
				class := trialLiterals[[]int{usual, usual, 0, random.IntN(len(trialLiterals))}[random.IntN(4)]]
				text = strings.Replace(text, "¤", class[random.IntN(len(class))], 1)
			}
			both("BEGIN")
			if both(text); !strings.Contains(text, "SELECT") {
				both("SELECT * FROM t")
			}
			both("ROLLBACK")
		}
		if t.Failed() {
			return
		}
	}
}

// FuzzLiterals holds the quick scanner to the parser's reading of any text.
func FuzzLiterals(f *testing.F) {
	for _, literal := range slices.Concat(trialLiterals...) {
		f.Add(literal)
	}
	db := newFixture(f, 0)
	db.must("CREATE TABLE t (b BLOB, n DECIMAL(40,10))")
	db.must("INSERT INTO t VALUES ('a', 1), ('1', -1.5)")
	f.Fuzz(func(t *testing.T, literal string) {
		db.t = t
		for _, form := range []string{"INSERT INTO t (b) VALUES (¤),(¤)", "UPDATE t SET b=¤", "DELETE FROM t WHERE n IN(¤)"} {
			text := strings.ReplaceAll(form, "¤", literal)
			undone := func(run func(string) (*sql.Result, error)) string {
				db.must("BEGIN")
				defer db.must("ROLLBACK")
				return db.observe(run(text)) + db.observe(db.asWritten("SELECT * FROM t"))
			}
			got := undone(func(text string) (*sql.Result, error) { return db.Run(t.Context(), text) })
			if want := undone(db.asWritten); got != want && want == undone(db.asWritten) { // unless it calls RAND
				t.Errorf("%q\n got %s\nwant %s", text, got, want)
			}
		}
	})
}

func TestStatementsThatDifferInLiteralsShareAPlan(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(20_000)
	f.must("CREATE TABLE t (id INT PRIMARY KEY, k INT, s VARCHAR(20), d DECIMAL(9,2), at DATETIME, KEY (k))")
	f.must("INSERT INTO t SELECT n, IF(n < 10000, n, -1), 'x', 0, NULL FROM numbers")
	plansMade := func(form string, values ...int) int64 {
		before := f.db.Stats().PlanCacheMisses
		for _, n := range values {
			text := strings.ReplaceAll(form, "¤", fmt.Sprint(n))
			f.observe(f.Run(t.Context(), text))
			before++ // for SHOW WARNINGS
		}
		return f.db.Stats().PlanCacheMisses - before
	}
	for _, form := range []string{
		"SELECT s, 1 FROM t WHERE id = ¤ ORDER BY 1 LIMIT 1",
		"SELECT s FROM t WHERE id = '¤' AND at > '2024-01-0¤'",
		"SELECT SUM(k) FROM t WHERE id BETWEEN ¤ AND ¤ + 100",
		"SELECT s FROM t WHERE id > ¤ ORDER BY id LIMIT 10",
		"SELECT /*+ NO_ICP(t) */ s FROM t WHERE (id, k) IN ((¤, 1), (2, -¤))",
		"UPDATE t SET d = d + ¤.50, s = 'v¤' WHERE k = ¤",
		"INSERT INTO t VALUES (-¤, 0, 'a', 1.5, NULL), (-1¤, NULL, '¤', -2, '2024-01-01')",
		"DELETE FROM t WHERE id = -¤",
	} {
		plansMade(form, 1)
		if made := plansMade(form, 2, 3, 4); made != 0 {
			t.Errorf("%s: %d more plans", form, made)
		}
	}
	// Much work deserves a plan for its own values.
	for form, values := range map[string][]int{
		"SELECT MAX(s) FROM t WHERE k BETWEEN 0 AND ¤": {9000, 9001},
		"SELECT MAX(s) FROM t WHERE k = ¤":             {-1},
		"SELECT COUNT(*) FROM t WHERE d < ¤":           {2, 3},
	} {
		plansMade(form, 1)
		if made := plansMade(form, values...); made != int64(len(values)) {
			t.Errorf("%s: %d plans for %v", form, made, values)
		}
	}
}

func TestSessionsShareShapesWhileTheCacheTurnsOver(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(100)
	padding := strings.Repeat(" ", 20_000)
	var sessions sync.WaitGroup
	for range 4 {
		c := f.connect(t)
		sessions.Go(func() {
			for n := range 100 {
				for _, tail := range []string{"", fmt.Sprint(padding, "LIMIT ", n+1)} {
					rows, err := c.try(fmt.Sprintf("SELECT n FROM numbers WHERE n BETWEEN %d AND %[1]d %s", n, tail))
					if err != nil || !slices.Equal(rows, []string{fmt.Sprint(n)}) {
						t.Errorf("for %d: %v, %v", n, rows, err)
					}
				}
			}
		})
	}
	sessions.Wait()
}

func TestHintsAreIgnoredWithAWarning(t *testing.T) {
	f := newFixture(t, 0)
	f.expect("SELECT /*+ BKA(a, b) NO_ICP(a) */ '/*+ X */'", "/*+ X */")
	if n := f.State().Warnings; n != 2 {
		t.Errorf("%d warnings", n)
	}
}

// BenchmarkLiterals compares Session.Run with preparing each text.
func BenchmarkLiterals(b *testing.B) {
	rows := strings.Repeat(",(%[1]d, 'some name', 12.50, NULL)", 500)[1:]
	for _, c := range [][2]string{
		{"Point", "SELECT price, name FROM t WHERE a = 7 AND b = %d"},
		{"Range", "SELECT SUM(n) FROM t WHERE a = 5 AND b BETWEEN 90 AND %d"},
		{"Insert500", "INSERT INTO log VALUES " + rows},
	} {
		for _, way := range []string{"Run", "Prepare"} {
			b.Run(c[0]+"/"+way, func(b *testing.B) {
				f := benchFixture(b)
				f.must("CREATE TABLE log (n INT, name VARCHAR(20), price DECIMAL(8,2), at DATETIME)")
				run := f.asWritten
				if way == "Run" {
					run = func(text string) (*sql.Result, error) { return f.Run(b.Context(), text) }
				}
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					r, err := run(fmt.Sprintf(c[1], i))
					if err != nil {
						b.Fatal(err)
					}
					if err := r.Close(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
