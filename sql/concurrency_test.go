package sql_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/tacetdb/tacet/sql"
)

type outcome struct {
	rows []string
	err  error
}

// blocked starts a statement, and returns once it is waiting for a lock.
func (f *fixture) blocked(ctx context.Context, c *client, text string) <-chan outcome {
	waits, done := f.store.Stats().LockWaits, make(chan outcome, 1)
	go func() {
		_, rows, err := c.run(ctx, text)
		done <- outcome{rows, err}
	}()
	f.awaitWaits(waits + 1)
	return done
}

// inParallel runs work on n clients, and fails on their errors.
func (f *fixture) inParallel(n int, work func(c *client, i int) error) {
	var wg sync.WaitGroup
	for i := range n {
		c := f.connect(f.t)
		wg.Go(func() {
			if err := errors.Join(work(c, i), c.Close()); err != nil {
				f.t.Error(err)
			}
		})
	}
	wg.Wait()
}

func (c *client) tryAll(texts ...string) error {
	for _, text := range texts {
		if _, err := c.try(text); err != nil {
			return fmt.Errorf("%s: %w", text, err)
		}
	}
	return nil
}

func TestNoUpdateIsLost(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT PRIMARY KEY, tag INT, n INT, KEY (tag), KEY (n))")
	f.must("INSERT INTO t VALUES (1, 7, 0)")
	paths := []string{"id = 1", "tag = 7", "n >= 0", "id + 0 = 1"}
	f.inParallel(8, func(c *client, i int) error {
		for range 100 {
			if err := c.tryAll("BEGIN", "SELECT * FROM t", "UPDATE t SET n = n + 1 WHERE "+paths[i%len(paths)], "COMMIT"); err != nil {
				return err
			}
		}
		return nil
	})
	f.expect("SELECT n FROM t", "800")
	f.expect("SELECT id FROM t WHERE n = 800", "1")
}

func TestWriteRechecksTheRowItWaitedFor(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT PRIMARY KEY, state INT, KEY (state))")
	f.must("INSERT INTO t VALUES (1, 0), (2, 0)")
	f.must("BEGIN")
	f.must("UPDATE t SET state = 1 WHERE id = 1")
	done := f.blocked(t.Context(), f.connect(t), "DELETE FROM t WHERE state = 0")
	f.must("COMMIT")
	if got := <-done; got.err != nil {
		t.Fatal(got.err)
	}
	f.expect("SELECT * FROM t", "1 | 1")
}

func TestDeadlockUndoesTheWholeTransaction(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT PRIMARY KEY, owner INT)")
	f.must("INSERT INTO t VALUES (1, 0), (2, 0)")
	other := f.connect(t)
	for i, c := range []*client{f.client, other} {
		c.must("BEGIN")
		c.must(fmt.Sprintf("UPDATE t SET owner = owner + %d WHERE id = %d", 10*(i+1), i+1))
	}
	done := f.blocked(t.Context(), other, "UPDATE t SET owner = owner + 20 WHERE id = 1")
	if _, err := f.try("UPDATE t SET owner = 10 WHERE id = 2"); code(err) != 1213 || f.State().InTransaction {
		t.Fatalf("got %v, in transaction: %t", err, f.State().InTransaction)
	}
	if got := <-done; got.err != nil {
		t.Fatal(got.err)
	}
	other.must("COMMIT")
	f.expect("SELECT owner FROM t", "20", "20")
}

func TestLimitForUpdateMovesOnAndLocksOneRow(t *testing.T) {
	for _, order := range []string{"id", "n"} { // from the index, and from a sort
		f := newFixture(t, 0)
		f.must("CREATE TABLE queue (id INT PRIMARY KEY, n INT)")
		f.must("INSERT INTO queue VALUES (1, 1), (2, 2), (3, 3)")
		take := "SELECT id FROM queue ORDER BY " + order + " LIMIT 1 FOR UPDATE"
		second, third := f.connect(t), f.connect(t)
		f.must("BEGIN")
		f.expect(take, "1")
		second.must("BEGIN")
		done := f.blocked(t.Context(), second, take)
		f.must("DELETE FROM queue WHERE id = 1")
		f.must("COMMIT")
		if got := <-done; got.err != nil || !slices.Equal(got.rows, []string{"2"}) {
			t.Fatalf("got %v", got)
		}
		third.must("SET innodb_lock_wait_timeout = 1")
		third.expect("SELECT id FROM queue WHERE id = 3 FOR UPDATE", "3")
	}
}

func TestQueueHandsEachRowOutOnce(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(400)
	f.must("CREATE TABLE taken (n INT PRIMARY KEY)")
	f.inParallel(6, func(c *client, _ int) error {
		for {
			if err := c.tryAll("BEGIN"); err != nil {
				return err
			}
			rows, err := c.try("SELECT n FROM numbers ORDER BY n LIMIT 1 FOR UPDATE")
			if len(rows) == 0 {
				return err
			}
			if err := c.tryAll("DELETE FROM numbers WHERE n = "+rows[0], "INSERT INTO taken VALUES ("+rows[0]+")", "COMMIT"); err != nil {
				return err
			}
		}
	})
	f.expect("SELECT COUNT(*) FROM taken", "400")
}

func TestCancelEndsOnlyTheStatement(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(2000)
	f.must("BEGIN")
	f.must("DELETE FROM numbers WHERE n = 5")
	other := f.connect(t)
	other.must("BEGIN")
	other.must("DELETE FROM numbers WHERE n = 1999")
	ctx, cancel := context.WithCancel(t.Context())
	done := f.blocked(ctx, other, "DELETE FROM numbers WHERE n < 10")
	cancel()
	if got := <-done; code(got.err) != 1317 || !errors.Is(got.err, context.Canceled) {
		t.Fatalf("got %v", got.err)
	}
	other.expect("SELECT COUNT(*) FROM numbers", "1999")

	ctx, cancel = context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, _, err := other.run(ctx, "SELECT COUNT(*) FROM numbers a, numbers b, numbers c, numbers d"); code(err) != 1317 {
		t.Fatalf("got %v", err)
	}
}

func TestEachStatementFollowsItsOwnContext(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(3)
	other := f.connect(t)
	for _, cancelsEarlier := range []bool{true, false} {
		f.must("BEGIN")
		f.must("SELECT * FROM numbers FOR UPDATE")
		earlier, cancelEarlier := context.WithCancel(t.Context())
		if _, _, err := other.run(earlier, "SELECT 1"); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		done, want := f.blocked(ctx, other, "SELECT * FROM numbers FOR UPDATE"), error(nil)
		if cancelsEarlier {
			cancelEarlier()
			f.must("COMMIT")
		} else {
			cancel()
			want = context.Canceled
		}
		if got := <-done; !errors.Is(got.err, want) {
			t.Errorf("got %v, want %v", got.err, want)
		}
		cancelEarlier()
		cancel()
	}
}

func TestDefinitionWaitsForTransactions(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(3)
	f.must("BEGIN")
	f.must("SELECT * FROM numbers")
	dropped := f.blocked(t.Context(), f.connect(t), "DROP TABLE numbers")
	late := f.blocked(t.Context(), f.connect(t), "SELECT * FROM numbers")
	f.expect("SELECT COUNT(*) FROM numbers", "3")
	f.must("COMMIT")
	if drop, read := <-dropped, <-late; drop.err != nil || code(read.err) != 1146 {
		t.Fatalf("DROP: %v; SELECT: %v", drop.err, read.err)
	}
}

func TestIndexBuiltDuringWritesMissesNoRow(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT PRIMARY KEY, v INT)")
	const writers, rows = 4, 300
	f.inParallel(writers+1, func(c *client, i int) (err error) {
		for n := 0; i < writers && n < rows && err == nil; n++ {
			_, err = c.try("INSERT INTO t VALUES (?, 1)", sql.Int(int64(n*writers+i)))
		}
		for n := 0; i == writers && n < 20 && err == nil; n++ {
			err = c.tryAll("DROP INDEX IF EXISTS v ON t", "CREATE INDEX v ON t (v)")
		}
		return err
	})
	f.expect("EXPLAIN SELECT COUNT(*) FROM t WHERE v = 1", "Aggregate count(1)", "  Scan t.v: v = 1")
	f.expect("SELECT COUNT(*) FROM t WHERE v = 1", strconv.Itoa(writers*rows))
}

func TestUnreadResultHoldsTheSession(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(100)
	f.must("BEGIN")
	stmt, err := f.Prepare("SELECT n FROM numbers FOR UPDATE")
	if err != nil {
		t.Fatal(err)
	}
	result, err := stmt.Run(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := f.try("SELECT 1"); code(err) != 2014 {
		t.Errorf("got %v", err)
	}
	if err := result.Close(); err != nil {
		t.Fatal(err)
	}
	done := f.blocked(t.Context(), f.connect(t), "DELETE FROM numbers WHERE n = 99") // so Close has locked it
	f.must("COMMIT")
	if got := <-done; got.err != nil {
		t.Fatal(got.err)
	}
}
