package sql_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacetdb/tacet/sql"
)

// behind starts a statement that must wait for a lock. What it returns waits for the statement's error number.
func (f *fixture) behind(c *client, text string) func() int {
	waits, done := f.store.Stats().LockWaits, make(chan error, 1)
	go func() {
		_, err := c.try(text)
		done <- err
	}()
	f.awaitWaits(waits + 1)
	return func() int { return code(<-done) }
}

// In each case, second waits for the transaction of first, which runs then and ends.
func TestWriteAfterWaiting(t *testing.T) {
	const state = "SELECT p.id, u, c.id FROM p LEFT JOIN c ON c.p = p.id UNION ALL SELECT NULL, NULL, id FROM c WHERE p NOT IN (SELECT id FROM p) ORDER BY 1, 3"
	untouched := []string{"1 | 10 | 1", "2 | 20 | NULL"}
	for _, c := range []struct {
		name, action, first, second, end string
		code                             int
		want                             []string
	}{
		{"new child restricts", "RESTRICT", "INSERT INTO c VALUES (2, 2)", "DELETE FROM p WHERE id = 2", "COMMIT", 1451, []string{"1 | 10 | 1", "2 | 20 | 2"}},
		{"new child follows", "CASCADE", "INSERT INTO c VALUES (2, 2)", "DELETE FROM p WHERE id = 2", "COMMIT", 0, untouched[:1]},
		{"parent goes", "RESTRICT", "DELETE FROM p WHERE id = 2", "INSERT INTO c VALUES (2, 2)", "COMMIT", 1452, untouched[:1]},
		{"parent is undone", "RESTRICT", "INSERT INTO p VALUES (3, 30)", "INSERT INTO c VALUES (2, 3)", "ROLLBACK", 1452, untouched},
		{"child comes back", "RESTRICT", "DELETE FROM c", "DELETE FROM p WHERE id = 1", "ROLLBACK", 1451, untouched},
		{"child leaves", "CASCADE", "UPDATE c SET p = 2", "DELETE FROM p WHERE id = 1", "COMMIT", 0, []string{"2 | 20 | 1"}},
		{"child moves", "CASCADE", "UPDATE c SET id = 7", "DELETE FROM p WHERE id = 1", "COMMIT", 0, untouched[1:]},
		{"rival appears", "RESTRICT", "INSERT INTO p VALUES (3, 30)", "INSERT INTO p VALUES (4, 30) ON DUPLICATE KEY UPDATE u = 31", "COMMIT", 0, append(untouched, "3 | 31 | NULL")},
		{"rival yields its key", "RESTRICT", "SELECT * FROM p FOR UPDATE", "INSERT INTO p VALUES (4, 20) ON DUPLICATE KEY UPDATE u = 0", "UPDATE p SET u = 21 WHERE id = 2", 0, []string{"1 | 10 | 1", "2 | 21 | NULL", "4 | 20 | NULL"}},
		{"unique key moves", "RESTRICT", "UPDATE p SET id = 3 WHERE id = 2", "UPDATE p SET u = u + 1 WHERE u = 20", "COMMIT", 0, []string{"1 | 10 | 1", "3 | 21 | NULL"}},
		{"unique key is replaced", "RESTRICT", "REPLACE INTO p VALUES (3, 20)", "DELETE FROM p WHERE u = 20", "COMMIT", 0, untouched[:1]},
		{"unique key changes hands", "RESTRICT", "UPDATE p SET u = u + 10 ORDER BY u DESC", "UPDATE p SET u = 0 WHERE u = 20", "COMMIT", 0, []string{"1 | 0 | 1", "2 | 30 | NULL"}},
		{"unique key stays with a row that fails", "RESTRICT", "REPLACE INTO p VALUES (3, 20)", "DELETE FROM p WHERE u = 20 AND id + 0 < 3", "COMMIT", 0, []string{"1 | 10 | 1", "3 | 20 | NULL"}},
		{"subquery tests again", "RESTRICT", "UPDATE p SET u = 21 WHERE id = 2", "DELETE FROM p WHERE u IN (SELECT id * 20 FROM c)", "COMMIT", 0, []string{"1 | 10 | 1", "2 | 21 | NULL"}},
		{"join tests again", "RESTRICT", "UPDATE p SET u = 21 WHERE id = 2", "DELETE p FROM p JOIN c ON p.u = c.id * 20", "COMMIT", 0, []string{"1 | 10 | 1", "2 | 21 | NULL"}},
		{"subquery reads the new row", "RESTRICT", "UPDATE p SET u = 21 WHERE id = 2", "UPDATE p SET u = (SELECT id + u FROM c) WHERE id = 2", "COMMIT", 0, []string{"1 | 10 | 1", "2 | 22 | NULL"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := newFixture(t, 0)
			f.must("CREATE TABLE p (id INT PRIMARY KEY, u INT UNIQUE)")
			f.must("CREATE TABLE c (id INT PRIMARY KEY, p INT, FOREIGN KEY (p) REFERENCES p (id) ON DELETE " + c.action + ")")
			f.must("INSERT INTO p VALUES (1, 10), (2, 20)")
			f.must("INSERT INTO c VALUES (1, 1)")
			other := f.connect(t)
			other.must("START TRANSACTION WITH CONSISTENT SNAPSHOT")
			f.must("BEGIN")
			f.must(c.first)
			outcome := f.behind(other, c.second)
			f.must(c.end)
			f.must("COMMIT")
			if got := outcome(); got != c.code {
				t.Errorf("error %d, want %d", got, c.code)
			}
			other.must("COMMIT")
			f.expect(state, c.want...)
		})
	}
}

// race runs work in four sessions, half of them at each isolation level.
func (f *fixture) race(work func(c *client, random *rand.Rand)) {
	var wg sync.WaitGroup
	for i := range uint64(4) {
		c := f.connect(f.t)
		c.must("SET SESSION TRANSACTION ISOLATION LEVEL " + []string{"REPEATABLE READ", "READ COMMITTED"}[i%2])
		wg.Go(func() { work(c, rand.New(rand.NewPCG(i, 0))) })
	}
	wg.Wait()
}

func TestNoOrphanCommits(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE a (id INT PRIMARY KEY, k INT UNIQUE)")
	f.must("CREATE TABLE b (id INT PRIMARY KEY, k INT, FOREIGN KEY (k) REFERENCES a (k) ON DELETE CASCADE ON UPDATE CASCADE)")
	f.must("CREATE TABLE c (id INT PRIMARY KEY, b INT, FOREIGN KEY (b) REFERENCES b (id) ON UPDATE SET NULL)")
	statements := []string{
		"INSERT INTO a VALUES (?, ?)", "REPLACE INTO a VALUES (?, ?)", "UPDATE a SET k = ? WHERE id = ?", "DELETE FROM a WHERE id = ? AND k <> ?",
		"INSERT INTO b VALUES (?, ?)", "UPDATE b SET k = ? WHERE id = ?", "UPDATE b SET id = ? WHERE id = ?",
		"INSERT IGNORE INTO c VALUES (?, ?)", "UPDATE c SET id = ? WHERE id = ?", "DELETE FROM c WHERE id IN (?, ?)",
	}
	const orphans = `SELECT b.id FROM b LEFT JOIN a ON a.k = b.k WHERE b.k IS NOT NULL AND a.id IS NULL
		UNION ALL SELECT c.id FROM c LEFT JOIN b ON b.id = c.b WHERE c.b IS NOT NULL AND b.id IS NULL`
	var refused atomic.Int64
	f.race(func(c *client, random *rand.Rand) {
		for range 1000 {
			c.must("BEGIN")
			c.must("SELECT COUNT(*) FROM b") // takes the snapshot, which the checks must not go by
			for range 3 {
				text := statements[random.IntN(len(statements))]
				switch _, err := c.try(text, sql.Int(random.Int64N(5)), sql.Int(random.Int64N(5))); code(err) {
				case 1451, 1452:
					refused.Add(1)
				case 0, 1062, 1213:
				default:
					t.Errorf("%s: %v", text, err)
				}
			}
			c.must([]string{"COMMIT", "COMMIT", "ROLLBACK"}[random.IntN(3)])
			c.expect(orphans)
		}
	})
	if refused.Load() == 0 {
		t.Error("no statement met a foreign key")
	}
}

func TestConcurrentUpsertsLoseNothing(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, u INT UNIQUE, n INT)")
	f.must("CREATE TABLE r (id INT PRIMARY KEY, u INT UNIQUE)")
	var added, grown atomic.Int64
	f.race(func(c *client, random *rand.Rand) {
		for i := range int64(1000) {
			c.must("INSERT INTO t (u, n) VALUES (?, 1) ON DUPLICATE KEY UPDATE n = n + 1", sql.Int(i/4))
			added.Add(1)
			// Two replacements may each hold a row that the other has to remove.
			result, _, err := c.run(t.Context(), "REPLACE INTO r VALUES (?, ?)", sql.Int(random.Int64N(6)), sql.Int(random.Int64N(6)))
			if err == nil {
				grown.Add(2 - result.RowsAffected())
			} else if code(err) != 1213 {
				t.Error(err)
			}
		}
	})
	f.expect("SELECT SUM(n), COUNT(*) FROM t", fmt.Sprint(added.Load(), " | 250"))
	f.expect("SELECT COUNT(*) FROM r", strconv.FormatInt(grown.Load(), 10))
}

func TestWideCascade(t *testing.T) {
	f := newFixture(t, 1<<20)
	f.fillNumbers(20000)
	f.must("CREATE TABLE t (id INT PRIMARY KEY, up INT, FOREIGN KEY (up) REFERENCES t (id) ON DELETE CASCADE)")
	f.must("INSERT INTO t SELECT n, IF(n < 2, NULL, n % 2) FROM numbers ORDER BY n")
	f.must("DELETE FROM t WHERE id = 0")
	f.expect("SELECT COUNT(*), SUM(id % 2) FROM t", "10000 | 10000")
}
