package sql_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/sql/internal/bind"
	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/parse"
	"github.com/tacetdb/tacet/sql/internal/plan"
)

// newSupplyFixture has 8,000 offers, four for each part, and 24,000 lines that refer to them.
func newSupplyFixture(t *testing.T) (*catalog.Catalog, func(text string) *plan.Plan) {
	f := newFixture(t, 0)
	f.fillNumbers(24000)
	f.must("CREATE TABLE offer (part INT, supplier INT, PRIMARY KEY (part, supplier))")
	f.must("CREATE TABLE line (id INT PRIMARY KEY, part INT, supplier INT, sent INT, received INT, kind INT, note VARCHAR(9))")
	f.must("INSERT INTO offer SELECT n DIV 4, n % 400 FROM numbers WHERE n < 8000")
	f.must(`INSERT INTO line SELECT n, n * 37 % 8000 DIV 4, n * 37 % 400, n % 101, n % 101 + 2, IF(n % 10, 0, n),
		IF(n % 5, NULL, CONCAT('n', n % 7)) FROM numbers`)
	tables, err := catalog.Open(f.store)
	if err != nil {
		t.Fatal(err)
	}
	return tables, func(text string) *plan.Plan {
		t.Helper()
		stmt, _, err := parse.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		bound, _, err := bind.Bind(tables.Current(), "main", stmt, nil, bind.Options{})
		if err != nil {
			t.Fatal(err)
		}
		p, err := plan.New(bound, plan.Options{Catalog: tables, WorkMem: 64 << 20})
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
}

func TestEstimatesAreWithinAFactorOfTwo(t *testing.T) {
	_, planOf := newSupplyFixture(t)
	planOf("SELECT id FROM line, offer WHERE kind = 0 AND offer.supplier + 1 = 2") // costly enough to sample both
	for text, rows := range map[string]float64{
		"SELECT id FROM line WHERE kind = 0":                                          21601, // skewed
		"SELECT id FROM line WHERE sent < 10 AND received < 12":                       2380,  // correlated
		"SELECT id FROM line WHERE note IS NULL":                                      19200,
		"SELECT id FROM line WHERE note LIKE '%3'":                                    686,
		"SELECT DISTINCT sent FROM line":                                              101,
		"SELECT DISTINCT part FROM line":                                              2000,
		"SELECT id FROM line JOIN offer USING (part)":                                 96000,
		"SELECT id FROM line JOIN offer USING (part, supplier)":                       24000, // a composite key
		"SELECT id FROM line JOIN offer USING (part) WHERE offer.part < 100":          4800,
		"SELECT n FROM numbers WHERE n IN (SELECT sent FROM line)":                    101,
		"SELECT n FROM numbers WHERE NOT EXISTS (SELECT 1 FROM offer WHERE part = n)": 22000,
	} {
		if got := planOf(text).Body.Props().Rows(); got < rows/2 || got > rows*2 {
			t.Errorf("%s: estimated %.0f rows, has %.0f", text, got, rows)
		}
	}
}

func TestOnlyACostlyPlanTakesASample(t *testing.T) {
	tables, planOf := newSupplyFixture(t)
	line, err := tables.Current().Table("main", "line")
	if err != nil {
		t.Fatal(err)
	}
	planOf("SELECT * FROM line WHERE id = 5 AND kind = 0")
	planOf("SELECT * FROM line JOIN offer USING (part) WHERE id BETWEEN 5 AND 25 AND kind = 0")
	if line.Sample() != nil {
		t.Error("short statements took a sample")
	}
	p := planOf("SELECT a.id FROM line a JOIN line b USING (sent) WHERE a.kind = 7")
	first := line.Sample()
	if first == nil || p.Stale() {
		t.Fatalf("after a large join: sample %v, stale %t", first != nil, p.Stale())
	}
	if err := tables.Analyze(line); err != nil {
		t.Fatal(err)
	}
	if next := line.Sample(); next == nil || next == first || !p.Stale() {
		t.Errorf("after ANALYZE: new sample %t, stale %t", next != nil && next != first, p.Stale())
	}
}

// Each of these would take exponential or quadratic time to plan without a bound on some rule.
func TestLargeStatementsArePlanned(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (a INT PRIMARY KEY, b INT, KEY (b))")
	f.must("INSERT INTO t VALUES (1, 1), (2, 1), (3, NULL)")
	nest := func(depth int, text, around string) string {
		for i := range depth {
			text = strings.NewReplacer("$", text, "#", fmt.Sprint("t", i), "^", fmt.Sprint("t", i+1)).Replace(around)
		}
		return text
	}
	repeat := func(count int, item, separator string) string {
		items := make([]string, count)
		for i := range items {
			items[i] = strings.ReplaceAll(item, "#", fmt.Sprint(i))
		}
		return strings.Join(items, separator)
	}
	f.expect("SELECT COUNT(*) FROM ("+nest(40, "SELECT b FROM t", "SELECT b AND b AS b FROM ($) #")+") v WHERE b", "2")
	f.expect("SELECT COUNT(*) FROM ("+nest(40, "SELECT b FROM t", "SELECT b + b AS b FROM ($) #")+") v JOIN t ON v.b > a", "6")
	f.expect(nest(25, "SELECT a FROM t", "SELECT a FROM t # WHERE a IN ($) AND b = 1 GROUP BY a")+" ORDER BY a", "1", "2")
	f.expect("SELECT a FROM t t20 WHERE "+nest(20, "TRUE", "a = (SELECT MAX(a) FROM t # WHERE #.a = ^.b AND $)"), "1")
	f.expect("SELECT COUNT(*) FROM t WHERE b IN ("+repeat(20000, "#", ", ")+") AND a IN ("+repeat(20000, "#", ", ")+")", "2")
	f.expect("SELECT COUNT(*) FROM t WHERE "+repeat(200, "(a > # - 200 OR b < # OR a = 7)", " AND "), "3")
	f.expect("SELECT COUNT(*) FROM t, "+repeat(100, "t t#", ", ")+" WHERE "+repeat(100, "t#.a = t.a", " AND "), "3")
}
