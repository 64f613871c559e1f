package sql_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tacetdb/tacet/sql"
)

// waiting starts a statement, and returns once it waits for a lock. finish returns its error number.
func (f *fixture) waiting(c *client, text string) (finish func() int) {
	waits := f.store.Stats().LockWaits
	finish = c.background(text)
	f.awaitWaits(waits + 1)
	return finish
}

func (c *client) background(text string) (finish func() int) {
	done := make(chan error, 1)
	go func() {
		_, err := c.try(text)
		done <- err
	}()
	return func() int { return code(<-done) }
}

func expectCode(t *testing.T, what string, got, want int) {
	t.Helper()
	if got != want {
		t.Errorf("%s: error %d, want %d", what, got, want)
	}
}

func twoTables(t *testing.T) (f *fixture, other *client) {
	f = newFixture(t, 0)
	f.must("CREATE TABLE a (n INT PRIMARY KEY)")
	f.must("CREATE TABLE b (n INT PRIMARY KEY)")
	f.must("INSERT INTO b VALUES (1)")
	return f, f.connect(t)
}

func TestTableLocksHoldOthersBackUntilReleased(t *testing.T) {
	for _, c := range []struct{ lock, waits string }{
		{"READ", "INSERT INTO a VALUES (1)"},
		{"READ", "ALTER TABLE a ADD c INT"},
		{"READ", "LOCK TABLES a WRITE"},
		{"WRITE", "SELECT * FROM a"},
		{"WRITE", "LOCK TABLES a READ"},
		{"WRITE", "DROP TABLE a"},
	} {
		f, other := twoTables(t)
		f.must("LOCK TABLES a " + c.lock)
		finish := f.waiting(other, c.waits)
		f.expect("SELECT * FROM a") // which must not queue behind the other
		if c.lock == "WRITE" {
			f.must("ALTER TABLE a DISABLE KEYS")
			f.must("INSERT INTO a VALUES (2)")
		}
		if err := f.Close(); err != nil {
			t.Fatal(err)
		}
		expectCode(t, c.waits, finish(), 0)
	}
}

func TestReadLockWaitsForWritersAndPrecedesLaterOnes(t *testing.T) {
	f, writer := twoTables(t)
	reader, late := f.connect(t), f.connect(t)
	writer.must("BEGIN")
	writer.must("INSERT INTO a VALUES (1)")
	locked := f.waiting(f.client, "LOCK TABLES a READ")
	inserted := f.waiting(late, "INSERT INTO a VALUES (3)")
	reader.expect("SELECT * FROM a")
	writer.must("INSERT INTO a VALUES (2)")
	writer.must("COMMIT")
	expectCode(t, "LOCK TABLES", locked(), 0)
	f.expect("SELECT * FROM a", "1", "2")
	f.must("UNLOCK TABLES")
	expectCode(t, "INSERT", inserted(), 0)
}

func TestJoinedWriteTakesTablesInTheOrderOfLockTables(t *testing.T) {
	for _, tables := range []string{"a, b", "b, a"} {
		f, writer := twoTables(t)
		f.must("INSERT INTO a VALUES (1)")
		f.must("LOCK TABLES a READ")
		finish := f.waiting(writer, "UPDATE "+tables+" SET a.n = 2, b.n = 2")
		dumper := f.connect(t)
		dumper.must("SET lock_wait_timeout = 1")
		dumper.must("LOCK TABLES b READ") // which the writer must not hold yet
		dumper.must("UNLOCK TABLES")
		f.must("UNLOCK TABLES")
		expectCode(t, "UPDATE", finish(), 0)
	}
}

func TestDeadlocksSpanKindsOfLocks(t *testing.T) {
	f, other := twoTables(t)
	f.must("DO GET_LOCK('x', 0)")
	other.must("LOCK TABLES a WRITE")
	finish := f.waiting(f.client, "SELECT * FROM a")
	expectCode(t, "GET_LOCK", other.background("DO GET_LOCK('x', -1)")(), 3058)
	other.must("UNLOCK TABLES")
	expectCode(t, "SELECT", finish(), 0)

	other.must("BEGIN")
	other.must("DELETE FROM b")
	finish = f.waiting(other, "DO GET_LOCK('x', -1)")
	expectCode(t, "DELETE", f.background("DELETE FROM b")(), 1213)
	locked := f.background("LOCK TABLES b READ") // which prevails
	expectCode(t, "GET_LOCK", finish(), 3058)
	other.must("COMMIT")
	expectCode(t, "LOCK TABLES", locked(), 0)
	finish = f.waiting(other, "DO GET_LOCK('x', -1)")
	if err := f.Reset(); err != nil {
		t.Fatal(err)
	}
	expectCode(t, "GET_LOCK", finish(), 0)
}

// Each statement has a snapshot of its own, so only the locks make the two counts agree.
func TestReadLocksGiveAConsistentView(t *testing.T) {
	f, _ := twoTables(t)
	f.must("DELETE FROM b")
	var writers sync.WaitGroup
	for w := range 4 {
		c, tables := f.connect(t), []string{"a", "b", "a"}[w%2:]
		writers.Go(func() {
			for n := w; n < 800; n += 4 {
				for _, text := range []string{"BEGIN", fmt.Sprintf("INSERT INTO %s VALUES (%d)", tables[0], n), fmt.Sprintf("INSERT INTO %s VALUES (%d)", tables[1], n), "COMMIT"} {
					if _, err := c.try(text); code(err) == 1213 {
						break
					} else if err != nil {
						t.Error(err)
					}
				}
			}
		})
	}
	defer writers.Wait()
	for range 100 {
		f.must("LOCK TABLES a READ, b READ")
		f.expect("SELECT COUNT(*) FROM b", f.must("SELECT COUNT(*) FROM a")...)
		f.must("UNLOCK TABLES")
	}
}

func TestKill(t *testing.T) {
	f, victim := twoTables(t)
	disconnects := 0
	victim.SetClient(sql.Client{User: "ann", Host: "192.0.2.1:7", Disconnect: func() { disconnects++ }})
	victim.must("BEGIN")
	victim.must("INSERT INTO a VALUES (1)")
	finish := victim.background("SELECT SLEEP(600)")
	for !slices.Contains(f.must("SHOW PROCESSLIST"), "2 | ann | 192.0.2.1:7 | main | Query | 0 | executing | SELECT SLEEP(600)") {
		time.Sleep(time.Millisecond)
	}
	f.must("KILL QUERY 2")
	expectCode(t, "SLEEP", finish(), 1317)
	f.must("KILL QUERY 2") // of an idle session, which the next statement must not feel
	victim.expect("SELECT n, USER() FROM a", "1 | ann@192.0.2.1")

	f.must("LOCK TABLES b WRITE")
	finish = f.waiting(victim, "DELETE FROM b")
	f.must("KILL 2")
	expectCode(t, "DELETE", finish(), 1317)
	expectCode(t, "COMMIT", victim.background("COMMIT")(), 1317)
	f.must("LOCK TABLES a WRITE")
	f.expect("SELECT * FROM a")
	if disconnects != 1 {
		t.Errorf("%d disconnects", disconnects)
	}
}

func TestStatsAndBoundedWarnings(t *testing.T) {
	f, _ := twoTables(t)
	f.fillNumbers(2000)
	before, closed := f.db.Stats(), f.connect(t)
	closed.must("SELECT 1")
	for range 2 { // its statement is counted once
		if err := closed.Close(); err != nil {
			t.Fatal(err)
		}
	}
	f.must("SELECT 1 / (n - n) FROM numbers")
	if kept := len(f.must("SHOW WARNINGS")); kept != 1024 || f.State().Warnings != 2000 {
		t.Errorf("%d of %d warnings are kept", kept, f.State().Warnings)
	}
	f.must("DELETE FROM numbers WHERE n < 5")
	for _, text := range []string{"SELEC", "SET @a = (SELECT missing)"} {
		if _, err := f.try(text); err == nil || f.State().Warnings != 1 {
			t.Errorf("%s: %v, with %d warnings", text, err, f.State().Warnings)
		}
	}
	s := f.db.Stats()
	got := []int64{s.Sessions, s.Running, s.Selects - before.Selects, s.Deletes, s.Errors, s.RowsWritten - before.RowsWritten}
	if want := []int64{2, 0, 2, 1, 2, 5}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFailedPrepareSparesAnOpenResult(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(5000)
	r, err := f.Run(t.Context(), "SELECT n FROM numbers")
	if err != nil {
		t.Fatal(err)
	}
	_, err = f.Prepare("SELEC")
	expectCode(t, "Prepare", code(err), 1064)
	rows := 0
	for r.Next() {
		rows++
	}
	if err := r.Close(); err != nil || rows != 5000 {
		t.Errorf("%d rows, then %v", rows, err)
	}
}

func TestDefinedVariable(t *testing.T) {
	f, size := newFixture(t, 0), int64(1)
	f.db.Define("Size", sql.Global{Get: func() sql.Value { return sql.Int(size) }, Set: func(v sql.Value) error {
		if v.Int() < 0 {
			return errors.New("it is negative")
		}
		size = v.Int()
		return nil
	}})
	f.must("SET GLOBAL size = 2")
	for text, want := range map[string]int{"SET size = 3": 1229, "SET GLOBAL size = -1": 1231, "SET GLOBAL size = 4, version = ''": 1238} {
		expectCode(t, text, f.background(text)(), want)
	}
	f.expect("SELECT @@size, @@global.size", "2 | 2")
	f.expect("SHOW VARIABLES LIKE 'size'", "size | 2")
}

func TestSplit(t *testing.T) {
	for _, want := range [][]string{
		{"a", " b"},
		{`'x;\';' ";" ` + "`\\`", "b"},
		{"a -- ;\n # ;\n /* ; */ --1", "b"},
		{"/*! a '*/;' */", "/**/b"},
		{"a", "'open;"},
		{"a", "/* open;"},
	} {
		var got []string
		for text := strings.Join(want, ";"); text != ""; {
			first, rest := sql.Split(text)
			got, text = append(got, first), rest
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if first, rest := sql.Split("a; ;\n"); first != "a" || rest != "" {
		t.Errorf("got %q and %q", first, rest)
	}
}

// A name or a value that is cut from a statement's text would keep all of that alive, past every limit.
func TestSessionKeepsNoStatementAlive(t *testing.T) {
	f, padding := newFixture(t, 0), strings.Repeat("x", 256<<10)
	heap := func() int {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // for what pools held
		runtime.ReadMemStats(&m)
		return int(m.HeapAlloc)
	}
	f.must("BEGIN")
	for _, form := range []string{"SET @a¤ = LEFT('§', 1)", "SET @b¤ = 1 /* § */", "SAVEPOINT s¤ /* § */", "USE main /* § */"} {
		const times = 16
		before := heap()
		for n := range times {
			f.must(strings.NewReplacer("¤", fmt.Sprint(n), "§", padding).Replace(form))
			f.must(fmt.Sprintf("SELECT %d AS %s", n, form[:3]+"_")) // cached under the database's name
		}
		if grown := heap() - before; grown > times*len(padding)/2 {
			t.Errorf("%s: the heap grew by %d bytes", form, grown)
		}
	}
}

func TestSavepointsAreBounded(t *testing.T) {
	f, long := newFixture(t, 0), strings.Repeat("s", 3<<20)
	f.must("BEGIN")
	f.must("SAVEPOINT a" + long)
	f.must("SAVEPOINT b" + long)
	expectCode(t, "a third", f.background("SAVEPOINT c"+long)(), 3170)
	f.must("SAVEPOINT A" + long) // which replaces the first
}

// Past a few thousand, a transaction locks a row by writing it unchanged.
func TestReadLockAdmitsAnyNumberOfSharedRowLocks(t *testing.T) {
	f, other := twoTables(t)
	f.fillNumbers(5000)
	f.must("LOCK TABLES numbers READ")
	other.must("SET innodb_lock_wait_timeout = 1")
	if rows := other.must("SELECT n FROM numbers FOR SHARE"); len(rows) != 5000 {
		t.Errorf("%d rows", len(rows))
	}
	expectCode(t, "FOR UPDATE", other.background("SELECT n FROM numbers FOR UPDATE NOWAIT")(), 3572)
}

func TestLockedTableCanBeAlteredWhileAnotherDefinitionWaitsForIt(t *testing.T) {
	f, other := twoTables(t)
	f.must("LOCK TABLES b WRITE")
	finish := f.waiting(other, "ALTER TABLE b ADD d INT DEFAULT 4")
	f.must("TRUNCATE b")
	f.must("ALTER TABLE b ADD c INT")
	f.must("INSERT INTO b VALUES (2, 3)")
	f.must("UNLOCK TABLES")
	expectCode(t, "ALTER TABLE", finish(), 0)
	f.expect("SELECT * FROM b", "2 | 3 | 4")
}
