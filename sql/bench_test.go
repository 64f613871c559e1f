package sql_test

import (
	"strings"
	"testing"

	"github.com/tacetdb/tacet/sql"
)

const benchRows = 100_000

func benchFixture(b *testing.B) *fixture {
	f := newFixture(b, 0)
	f.fillNumbers(benchRows)
	f.must("CREATE TABLE t (a INT, b INT, n INT, price DECIMAL(12,2), rate DECIMAL(4,2), name VARCHAR(24), PRIMARY KEY (a, b))")
	f.must("INSERT INTO t SELECT n DIV 100, n % 100, n * 7919 % 100000, n / 7, n % 10 / 100, CONCAT('some name ', n) FROM numbers")
	return f
}

// loop runs a prepared statement within one transaction after another, so that commits weigh little.
func (f *fixture) loop(b *testing.B, text string, setArgs func(args []sql.Value, i int64)) {
	stmt, err := f.Prepare(text)
	if err != nil {
		b.Fatal(err)
	}
	args := make([]sql.Value, stmt.NumParams())
	b.ReportAllocs()
	for i := int64(0); b.Loop(); i++ {
		if i%200 == 0 {
			f.must("BEGIN")
		}
		setArgs(args, i)
		result, err := stmt.Run(b.Context(), args)
		if err != nil {
			b.Fatal(err)
		}
		for result.Next() {
			result.Value(0)
		}
		if err := result.Close(); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkPoint(b *testing.B) {
	for _, c := range [][2]string{
		{"Select", "SELECT price, name FROM t WHERE a = ? AND b = ?"},
		{"Update", "UPDATE t SET price = price + 1 WHERE a = ? AND b = ?"},
		{"Range", "SELECT price, name FROM t WHERE a = ? AND b >= ? LIMIT 10"},
	} {
		b.Run(c[0], func(b *testing.B) {
			benchFixture(b).loop(b, c[1], func(args []sql.Value, i int64) {
				args[0], args[1] = sql.Int(i*31%1000), sql.Int(i%100)
			})
		})
	}
}

func BenchmarkInsert(b *testing.B) {
	for name, rows := range map[string]int64{"One": 1, "Hundred": 100} {
		b.Run(name, func(b *testing.B) {
			text := "INSERT INTO t VALUES (?,?,?,?,?,?)" + strings.Repeat(",(?,?,?,?,?,?)", int(rows-1))
			benchFixture(b).loop(b, text, func(args []sql.Value, i int64) {
				for r := range rows {
					n := benchRows + i*rows + r
					copy(args[6*r:], []sql.Value{sql.Int(n / 100), sql.Int(n % 100), sql.Int(n), sql.Text("12.34"), sql.Float(0.05), sql.Text("some name")})
				}
			})
			b.ReportMetric(float64(int64(b.N)*rows)/b.Elapsed().Seconds(), "rows/s")
		})
	}
}

func BenchmarkAnalytic(b *testing.B) {
	for _, c := range [][2]string{
		{"Sum", "SELECT SUM(price * (1 - rate)) FROM t WHERE n < 50000"},
		{"StreamedGroups", "SELECT a, COUNT(*), MAX(n) FROM t GROUP BY a"},
		{"HashedGroups", "SELECT rate, AVG(price) FROM t GROUP BY rate"},
		{"HashJoin", "SELECT COUNT(*) FROM t x JOIN t y ON x.n = y.n + 1"},
		{"IndexJoin", "SELECT SUM(y.n) FROM t x JOIN t y ON y.a = x.n % 1000 AND y.b = x.b WHERE x.a < 20"},
		{"FewGroups", "SELECT rate, b % 3, COUNT(*) FROM t GROUP BY 1, 2"},
		{"Sort", "SELECT name FROM t ORDER BY n"},
	} {
		b.Run(c[0], func(b *testing.B) {
			benchFixture(b).loop(b, c[1], func([]sql.Value, int64) {})
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/benchRows, "ns/row")
		})
	}
}
