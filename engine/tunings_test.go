package engine_test

import (
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
)

// mixedWorkload returns the statements for each time that the database is opened.
func mixedWorkload(seed uint64) (sessions [2][]string) {
	const items, groups = 1500, 40
	random := rand.New(rand.NewPCG(seed, 0))
	var script []string
	add := func(format string, args ...any) { script = append(script, fmt.Sprintf(format, args...)) }
	text := func(bytes int) string { return fmt.Sprintf("REPEAT('%08x', %d)", random.Uint32(), bytes/8) }
	change := func() {
		switch id := random.IntN(items); random.IntN(5) {
		case 0:
			add("REPLACE INTO item VALUES (%d, %d, 0, %s)", id, random.IntN(groups), text(random.IntN(1800)))
		case 1:
			add("UPDATE item SET n = n + id, body = %s WHERE id BETWEEN %d AND %d", text(random.IntN(1800)), id, id+8)
		case 2:
			add("DELETE FROM item WHERE id BETWEEN %d AND %d", id, id+3)
		case 3:
			add("REPLACE INTO doc VALUES (%d, %s)", id%groups, text(10000+random.IntN(50000)))
		default:
			add("UPDATE item SET n = n + 1 WHERE grp = %d", id%groups)
		}
	}
	work := func() {
		for round := range 12 {
			add("BEGIN")
			for range 5 {
				change()
			}
			add("SELECT id, n, CRC32(body) FROM item WHERE grp = %d ORDER BY id", random.IntN(groups))
			add("%s", [...]string{"ROLLBACK", "COMMIT", "COMMIT"}[round%3])
		}
		add("SELECT d.id, CRC32(d.body), COUNT(*), SUM(i.n) FROM doc d JOIN item i ON i.grp = d.id GROUP BY d.id ORDER BY d.id")
		add("SELECT id, grp, n, CRC32(body) FROM item ORDER BY id")
	}

	add("CREATE TABLE item (id INT PRIMARY KEY, grp INT, n INT, body VARCHAR(2000))")
	add("CREATE TABLE doc (id INT PRIMARY KEY, body MEDIUMTEXT)")
	for first := 0; first < items; first += 100 {
		var rows []string
		for id := first; id < first+100; id++ {
			rows = append(rows, fmt.Sprintf("(%d, %d, 0, %s)", id, random.IntN(groups), text(1400)))
		}
		add("INSERT INTO item VALUES %s", strings.Join(rows, ", "))
	}
	add("CREATE INDEX by_group ON item (grp)")
	work()
	sessions[0], script = script, nil
	add("CREATE INDEX by_n ON item (n)")
	work()
	add("SELECT n, id FROM item WHERE n > 1 ORDER BY n, id")
	for range 4 { // the same misses again and again, for the history prefetcher
		for id := 0; id < items; id += 9 {
			add("SELECT COUNT(*), COALESCE(SUM(CRC32(body)), 0) FROM item WHERE id = %d", id*7%items)
		}
	}
	sessions[1] = script
	return sessions
}

// outcome sums up the result of one statement.
func outcome(t *testing.T, conn *sql.Conn, statement string) (string, error) {
	if !strings.HasPrefix(statement, "SELECT") {
		result, err := conn.ExecContext(t.Context(), statement)
		if err != nil {
			return "", err
		}
		n, err := result.RowsAffected()
		return fmt.Sprint(n, " rows changed"), err
	}
	rows, err := conn.QueryContext(t.Context(), statement)
	if err != nil {
		return "", err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	values, targets := make([]string, len(columns)), make([]any, len(columns))
	for i := range values {
		targets[i] = &values[i]
	}
	sum, n := crc32.NewIEEE(), 0
	for ; err == nil && rows.Next(); n++ {
		err = rows.Scan(targets...)
		fmt.Fprintln(sum, values)
	}
	if err == nil && n == 0 {
		t.Errorf("%s finds nothing, and so compares nothing", statement)
	}
	return fmt.Sprintf("%d rows with the checksum %x", n, sum.Sum32()), errors.Join(err, rows.Err())
}

// runMixed returns each statement with its outcome, and the pool's counts after the reopening.
func runMixed(t *testing.T, sessions [2][]string, o engine.Options) (outcomes []string, pool buffer.Stats) {
	o.FS, o.EmulateDisk, o.Sync = device.NewMemFS(), "sata", "off"
	run := func(script []string) {
		e := must(engine.Open("/db", o))
		e.SetDelays(false)
		db := e.DB()
		conn := must(db.Conn(t.Context()))
		defer func() { insist(t, errors.Join(conn.Close(), db.Close(), check(e), e.Close())) }()
		for _, statement := range script {
			result, err := outcome(t, conn, statement)
			if err != nil {
				t.Fatalf("%.80s: %v", statement, err)
			}
			outcomes = append(outcomes, fmt.Sprintf("%.80s: %s", statement, result))
		}
		pool = e.Stats().Storage.Pool
	}
	for _, script := range sessions {
		run(script)
	}
	return outcomes, pool
}

var allTunings = flag.Bool("tunings.all", false, "run every combination of policy, ACE and prefetcher")

func TestNoTuningOfThePoolChangesAnAnswer(t *testing.T) {
	sessions := mixedWorkload(1)
	want, roomy := runMixed(t, sessions, engine.Options{Pool: 32 * engine.MiB})
	if roomy.Evictions > 0 {
		t.Fatal("the pool that gives the right answers should hold everything")
	}
	for i, policy := range buffer.PolicyNames() {
		for j, o := range []engine.Options{{ACE: 1}, {ACE: 9, ACETiming: "demand"}, {ACE: 9}} {
			for k, prefetch := range buffer.PrefetchNames() {
				// By default each policy still meets each kind of ACE and each prefetcher.
				if !*allTunings && (i/3+j)%3 != k || testing.Short() && i%3 != j {
					continue
				}
				o := o
				o.Pool, o.Policy, o.Prefetch = engine.MiB, policy, prefetch
				t.Run(fmt.Sprintf("%s,ace=%d,demand=%v,prefetch=%s", policy, o.ACE, o.ACETiming != "", prefetch), func(t *testing.T) {
					t.Parallel()
					got, pool := runMixed(t, sessions, o)
					for n := range want {
						if got[n] != want[n] {
							t.Fatalf("statement %d\n got %s\nwant %s", n+1, got[n], want[n])
						}
					}
					if pool.Evictions < 500 || pool.PagesWritten < 100 || (pool.PrefetchesUsed > 0) != (k > 0) ||
						o.ACE > 1 && pool.PagesWritten < 2*pool.WriteBatches {
						t.Errorf("the workload did not exercise the pool: %+v", pool)
					}
				})
			}
		}
	}
}
