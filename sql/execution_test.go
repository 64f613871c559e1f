package sql_test

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/sql"
)

// fillFacts creates a table large enough for workers, with NULLs, skew and strings.
func (c *client) fillFacts() {
	c.fillNumbers(24_000)
	c.must("CREATE TABLE facts (id INT PRIMARY KEY, few INT, many INT, band INT NOT NULL, price DECIMAL(18,2), name VARCHAR(40), KEY (many))")
	c.must(`INSERT INTO facts SELECT n, NULLIF(n % 7, 3), NULLIF(n * 7919 % 9001, 17), n DIV 6000, NULLIF(n % 1000, 5) * 9000000000000.01,
		IF(n % 3 = 0, 'common', CONCAT('name ', n * 31 % 5003)) FROM numbers`)
}

func useWorkers(t *testing.T, n int) {
	before := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func TestAnswersDoNotDependOnMemoryOrWorkers(t *testing.T) {
	queries := []struct{ text, shows string }{
		{"SELECT id, name FROM facts WHERE price > 100 AND name <> 'common' ORDER BY id", "workers"},
		{"SELECT id FROM facts WHERE id < 9000 OR id > 11000 ORDER BY id", ""},
		{"SELECT COUNT(*), SUM(price), AVG(price), MIN(name), MAX(many), BIT_XOR(id), ROUND(VAR_POP(id), 2) FROM facts", "workers"},
		{"SELECT few, COUNT(price), SUM(price), MAX(name) FROM facts GROUP BY few ORDER BY 1", "workers"},
		{"SELECT many + 1, COUNT(*), SUM(price), MIN(name) FROM facts GROUP BY 1 ORDER BY 1", "workers spilled"},
		{"SELECT name, id % 5, COUNT(*), SUM(id) FROM facts GROUP BY 1, 2 ORDER BY 1, 2", "workers spilled"},
		{"SELECT band, name, COUNT(*) FROM (SELECT * FROM facts ORDER BY band DESC LIMIT 23999) f GROUP BY band, name ORDER BY band DESC, name", "spilled"},
		{"SELECT COUNT(DISTINCT name), SUM(DISTINCT many), COUNT(DISTINCT few, many), COUNT(*) FROM facts", "workers spilled"},
		{"SELECT name, COUNT(DISTINCT many) FROM facts GROUP BY name ORDER BY 1", "spilled"},
		{"SELECT name, LENGTH(GROUP_CONCAT(id)), LEFT(GROUP_CONCAT(id ORDER BY id DESC), 30) FROM facts GROUP BY name ORDER BY 1", "spilled"},
		{"SELECT a.id, b.name FROM facts a LEFT JOIN facts b ON a.many = b.id * 2 ORDER BY a.id", "workers spilled"},
		{"SELECT COUNT(*), SUM(b.id) FROM facts a JOIN facts b ON a.name = b.name AND a.price = b.price", "workers spilled"},
		{"SELECT a.few, SUM(b.price) FROM facts a JOIN facts b ON b.many = a.id WHERE a.id < 2500 GROUP BY 1 ORDER BY 1", "workers"},
		{"SELECT id, many + 9000 IN (SELECT NULLIF(id * 2, 4) FROM facts WHERE few > 0) FROM facts ORDER BY id", "workers spilled"},
		{"SELECT g.many, f.name FROM (SELECT many, MAX(id) AS top FROM facts GROUP BY many) g JOIN facts f ON f.id = g.top ORDER BY 1", ""},
		{`SELECT id, RANK() OVER (ORDER BY many), LAG(name, 3000) OVER (ORDER BY many, id),
			MIN(name) OVER (ORDER BY id ROWS BETWEEN 700 PRECEDING AND 2000 FOLLOWING) FROM facts ORDER BY id`, "spilled"},
		{`WITH RECURSIVE r (n) AS (SELECT id FROM facts WHERE id % 8 = 0 UNION SELECT n * 3 % 20011 FROM r WHERE n % 4 < 2)
			SELECT COUNT(*), COUNT(DISTINCT n), SUM(n) FROM r`, "spilled"},
	}
	want := make([][]string, len(queries))
	for _, c := range []struct {
		workMem int64
		workers []int
	}{{0, []int{1, 3}}, {64 << 10, []int{1}}} {
		f := newFixture(t, c.workMem)
		f.fillFacts()
		for _, workers := range c.workers {
			if useWorkers(t, workers); workers > 1 { // and the scans must see past another's changes
				other := f.connect(t)
				other.must("BEGIN")
				other.must("UPDATE facts SET many = 1, name = 'changed' WHERE id % 97 = 0")
				other.must("DELETE FROM facts WHERE id % 101 = 0")
			}
			for i, q := range queries {
				got := f.must(q.text + fmt.Sprint(" -- ", workers)) // another text, so that no executor is reused
				if want[i] == nil {
					want[i] = got
					continue
				}
				if !slices.Equal(got, want[i]) {
					t.Errorf("%s\nmemory %d, %d workers:\n got %.300s\nwant %.300s", q.text, c.workMem, workers, fmt.Sprint(got), fmt.Sprint(want[i]))
				}
				if word := map[bool]string{true: "workers", false: "spilled"}[workers > 1]; strings.Contains(q.shows, word) {
					f.expectInProfile(q.text, word)
				}
			}
		}
	}
}

func (c *client) expectInProfile(text, word string) {
	c.t.Helper()
	if profile := strings.Join(c.must("EXPLAIN ANALYZE "+text), "\n"); !strings.Contains(profile, word) {
		c.t.Errorf("%s\nhas no %q in its profile:\n%s", text, word, profile)
	}
}

func TestWorkersShareAnAggregateThatSpills(t *testing.T) {
	useWorkers(t, 2)
	f := newFixture(t, 8<<20)
	f.fillNumbers(30_000)
	// The group of zero is in every worker's own table, and most others end in the sorter.
	const text = `SELECT COUNT(*), SUM(size), MAX(size), SUM(total) FROM (SELECT COUNT(*) AS size, SUM(n) AS total
		FROM numbers GROUP BY LPAD(IF(n % 3 = 0, 0, n % 15000), 500, 'x')) g`
	f.expect(text, "10001 | 30000 | 10000 | 449985000")
	f.expectInProfile(text, "workers")
	f.expectInProfile(text, "spilled")
}

func TestProfileCountsRowsLoopsAndPages(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(1000)
	const text = "SELECT b.n FROM numbers a JOIN numbers b ON b.n = a.n * 2 WHERE a.n < 10 AND a.n % 2 = 0"
	for _, part := range []string{"rows=10 loops=1 ", "rows=5 loops=1 ", "rows=5 loops=5 time=0.000ms dram="} {
		f.expectInProfile(text, part)
	}
}

// faultyClock panics in a worker, which reads it under EXPLAIN ANALYZE.
type faultyClock struct{ stoppedClock }

func (c faultyClock) Now() time.Time {
	if strings.Contains(string(debug.Stack()), "(*pipeline).start") {
		panic("a bug in a worker")
	}
	return c.stoppedClock.Now()
}

func TestAPanicInAWorkerCostsOneStatement(t *testing.T) {
	useWorkers(t, 2)
	f := newFixture(t, 0)
	f.fillNumbers(30_000)
	db, err := sql.Open(f.store, sql.Options{FS: f.fs, Clock: faultyClock{}})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	c := &client{db.NewSession(), t}
	defer c.Close()
	for _, text := range []string{"SELECT n FROM numbers", "SELECT SUM(n) FROM numbers"} {
		if _, err := c.try("EXPLAIN ANALYZE " + text); code(err) != 1105 {
			t.Errorf("%s: got %v", text, err)
		}
	}
	c.expect("SELECT SUM(n) FROM numbers", "449985000")
}

func TestWorkersEndWithTheirStatement(t *testing.T) {
	useWorkers(t, 4)
	f := newFixture(t, 0)
	f.fillFacts()
	start := func(ctx context.Context, text string) func() error {
		stmt, err := f.Prepare(text)
		if err != nil {
			t.Fatal(err)
		}
		result, err := stmt.Run(ctx, nil)
		if err != nil || !result.Next() {
			t.Fatalf("%s: no row, %v", text, err)
		}
		return func() error {
			for ctx.Err() != nil && result.Next() {
				continue
			}
			return result.Close()
		}
	}
	hasWorkers := func() bool {
		stacks := make([]byte, 1<<20)
		return strings.Contains(string(stacks[:runtime.Stack(stacks, true)]), "exec.(*pipeline)")
	}
	const endless = "SELECT a.id, b.id FROM facts a, facts b WHERE a.few <> b.few"
	for _, wantCode := range []int{0, 1317} {
		ctx, cancel := context.WithCancel(t.Context())
		end := start(ctx, endless)
		if !hasWorkers() {
			t.Error("the statement has no workers")
		}
		if wantCode != 0 {
			cancel()
		}
		if err := end(); code(err) != wantCode || hasWorkers() {
			t.Errorf("got %v, want code %d; workers left: %v", err, wantCode, hasWorkers())
		}
		cancel()
	}
	for _, text := range []string{"SELECT id * 400000000000000 FROM facts", "SELECT few, SUM(id * 400000000000000) FROM facts GROUP BY few"} {
		if _, err := f.try(text); code(err) != 1690 || hasWorkers() {
			t.Errorf("%s: got %v; workers left: %v", text, err, hasWorkers())
		}
	}
}

func TestRecursionHasALimit(t *testing.T) {
	f := newFixture(t, 0)
	const count = "WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < %d) "
	f.expect(fmt.Sprintf(count, 1000)+"SELECT COUNT(*), SUM(n) FROM r", "1000 | 500500")
	f.expect(fmt.Sprintf(count, 5000)+"SELECT n FROM r LIMIT 2", "1", "2")
	if _, err := f.try(fmt.Sprintf(count, 1001) + "SELECT COUNT(*) FROM r"); code(err) != 3636 {
		t.Errorf("got %v", err)
	}
}

func TestLocksThatDoNotWait(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(4)
	f.must("BEGIN")
	f.must("SELECT n FROM numbers WHERE n = 0 FOR UPDATE")
	f.must("SELECT n FROM numbers WHERE n = 1 FOR SHARE")
	f.must("DELETE FROM numbers WHERE n = 2")
	other := f.connect(t)
	other.expect("SELECT n FROM numbers FOR UPDATE SKIP LOCKED", "3")
	other.expect("SELECT n FROM numbers FOR SHARE SKIP LOCKED", "1", "3")
	other.expect("SELECT n FROM numbers WHERE n = 1 FOR SHARE NOWAIT", "1")
	if _, err := other.try("SELECT n FROM numbers WHERE n = 1 FOR UPDATE NOWAIT"); code(err) != 3572 {
		t.Errorf("got %v", err)
	}
}
