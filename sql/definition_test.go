package sql_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/tacetdb/tacet/sql"
	"github.com/tacetdb/tacet/storage"
)

// dump returns the definitions and rows of the current database, less the counters, which a crash may advance.
func (c *client) dump() string {
	var lines []string
	for _, name := range c.must("SHOW TABLES") {
		definition, _, _ := strings.Cut(c.must("SHOW CREATE TABLE " + name)[0], "ENGINE=")
		lines = append(append(lines, definition), slices.Sorted(slices.Values(c.must("SELECT * FROM "+name)))...)
	}
	return strings.Join(lines, "\n")
}

// cutPower abandons the database, and opens what survives of it.
func (f *fixture) cutPower(t *testing.T, seed uint64) {
	f.fs = f.fs.Crash(seed)
	for _, c := range f.clients {
		_ = c.Close() // like all that follows a power cut, this may fail
	}
	_ = f.store.Close()
	f.clients = nil
	f.open(t)
}

func TestDefinitionsAreAtomicAcrossPowerCuts(t *testing.T) {
	start := newFixture(t, 0)
	start.fillNumbers(1500)
	start.must("CREATE TABLE parent (id INT AUTO_INCREMENT PRIMARY KEY, pad VARCHAR(200), KEY (pad)) SELECT CONCAT(n, ?) AS pad FROM numbers", sql.Text(strings.Repeat("x", 150)))
	start.must("CREATE TABLE child (p INT REFERENCES parent (id)) SELECT n + 1 AS p FROM numbers WHERE n < 50")
	before, image := start.dump(), start.fs.Crash(0)
	start.cutPower(t, 0)
	for _, definition := range []string{
		"ALTER TABLE parent ADD c INT DEFAULT 7 FIRST, RENAME COLUMN id TO k, RENAME TO mother",
		"ALTER TABLE parent DROP KEY pad, ADD UNIQUE (pad, id), ADD CHECK (pad <> '')",
		"CREATE TABLE copy (PRIMARY KEY (pad)) SELECT * FROM parent",
		"RENAME TABLE parent TO spare, child TO parent, spare TO child",
		"TRUNCATE numbers",
		"DROP TABLE parent, child",
		"CREATE VIEW v AS SELECT * FROM child",
	} {
		t.Run(definition, func(t *testing.T) {
			var survivors []string
			for seed, done := uint64(1), false; !done; seed++ {
				f := &fixture{fs: image.Crash(0)}
				f.open(t)
				f.fs.CrashAfter(int(seed))
				_, err := f.try(definition)
				f.cutPower(t, seed)
				survivors, done = append(survivors, f.dump()), err == nil
				f.close(t)
			}
			after := survivors[len(survivors)-1]
			if after == before || len(survivors) == 1 {
				t.Fatalf("after %d cuts, an acknowledged change was lost or none was interrupted", len(survivors))
			}
			for i, survivor := range survivors {
				if survivor != before && survivor != after {
					t.Errorf("seed %d left neither the old state nor the new:\n%.1000s", i+1, survivor)
				}
			}
		})
	}
}

func TestAutoIncrementNeverRepeatsAfterPowerCuts(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY)")
	var highest int64
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		f.fs.CrashAfter(2 + random.IntN(30))
		for err := error(nil); err == nil; {
			text := [...]string{"DELETE FROM t", "ALTER TABLE t COMMENT 'x'", fmt.Sprintf("INSERT INTO t VALUES (%d)", highest+5000), "INSERT INTO t VALUES ()"}[min(random.IntN(6), 3)]
			var result *sql.Result
			if result, _, err = f.run(t.Context(), text); err == nil && result.LastInsertID() != 0 {
				if result.LastInsertID() <= highest {
					t.Fatalf("seed %d: %d was handed out after %d", seed, result.LastInsertID(), highest)
				}
				highest = result.LastInsertID()
				_, err = f.try("DELETE FROM t")
			}
		}
		f.cutPower(t, seed)
	}
	if highest == 0 {
		t.Error("no row was ever committed")
	}
}

// Each transaction adds a row and counts it in another. No change may lose, repeat or split one.
func TestDefinitionsBesideWritersAndReaders(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE total (id INT PRIMARY KEY, n INT)")
	f.must("CREATE TABLE event (id INT AUTO_INCREMENT PRIMARY KEY, writer INT)")
	var stop atomic.Bool
	var committed atomic.Int64
	var workers sync.WaitGroup
	work := func(step func(c *client) error) {
		c := f.connect(t)
		workers.Go(func() {
			for !stop.Load() {
				if err := step(c); err != nil && code(err) != 1213 && code(err) != 1412 {
					t.Error(err)
					stop.Store(true)
				}
			}
		})
	}
	for w := range 3 {
		f.must("INSERT INTO total VALUES (?, 0)", sql.Int(int64(w)))
		work(func(c *client) error {
			for _, text := range []string{"BEGIN", "INSERT INTO event (writer) VALUES (#)", "UPDATE total SET n = n + 1 WHERE id = #", "COMMIT"} {
				if _, err := c.try(strings.ReplaceAll(text, "#", strconv.Itoa(w))); err != nil {
					return err
				}
			}
			committed.Add(1)
			return nil
		})
	}
	const balance = "SELECT (SELECT COUNT(*) FROM event WHERE writer >= 0) - (SELECT SUM(n) FROM total)"
	work(func(c *client) error {
		rows, err := c.try(balance)
		if err == nil && rows[0] != "0" {
			return fmt.Errorf("the tables differ by %s", rows[0])
		}
		_, failure := c.try("SELECT * FROM information_schema.tables")
		return errors.Join(err, failure)
	})
	for range 6 {
		for _, text := range []string{
			"ALTER TABLE event ADD pad CHAR(3) DEFAULT 'pad' FIRST, ADD KEY w (writer)",
			"ALTER TABLE event ADD CONSTRAINT k FOREIGN KEY (writer) REFERENCES total (id)",
			"RENAME TABLE total TO spare, spare TO total",
			"ALTER TABLE total FORCE",
			"ALTER TABLE event DROP FOREIGN KEY k, DROP KEY w",
			"ALTER TABLE event DROP pad",
		} {
			for seen := committed.Load(); committed.Load() == seen && !stop.Load(); {
				runtime.Gosched()
			}
			if _, err := f.try(text); err != nil {
				t.Errorf("%s: %v", text, err)
			}
		}
	}
	stop.Store(true)
	workers.Wait()
	f.expect(balance, "0")
	f.expect("SELECT COUNT(*) FROM event", strconv.FormatInt(committed.Load(), 10))
}

func TestShowCreateRoundTrips(t *testing.T) {
	f := newFixture(t, 0)
	const columns = "SELECT * FROM information_schema.columns WHERE table_schema = 'main'"
	for _, definition := range []string{
		"TABLE `a``b` (`c``d` INT UNSIGNED PRIMARY KEY AUTO_INCREMENT COMMENT 'it''s \\\\ \\n', `x)` TINYINT DEFAULT -1 CHECK (`x)` <> ')')) AUTO_INCREMENT=5 COMMENT '\\0\\''",
		"TABLE numbers (a FLOAT DEFAULT 1.2345678, b DOUBLE DEFAULT 1e300, c DECIMAL(40,20) DEFAULT -12345678901234567890.5, d BIT(4) DEFAULT 5, e BOOL DEFAULT TRUE, f MEDIUMINT)",
		"TABLE strings (a CHAR(3) DEFAULT '', b VARBINARY(4) DEFAULT x'00ff27', c BINARY(2) DEFAULT 'a', d MEDIUMTEXT DEFAULT ('x'), e TINYBLOB, f ENUM('a''b', 'c\\\\') DEFAULT 'a''b', " +
			"g VARCHAR(3) CHARACTER SET latin1 DEFAULT 'é', h LONGTEXT COLLATE utf8mb4_bin, UNIQUE u (a DESC, b) COMMENT 'c') COLLATE utf8mb4_general_ci",
		"TABLE times (a DATE DEFAULT '2020-01-02', b DATETIME(6) DEFAULT NOW(6) ON UPDATE NOW(6), c TIMESTAMP NULL, d TIME(2) DEFAULT '-1:02:03.5', e YEAR DEFAULT 1999, f DATE DEFAULT (CURDATE()))",
		"TABLE child (p INT UNSIGNED REFERENCES `a``b` (`c``d`) ON DELETE SET NULL ON UPDATE RESTRICT)",
		"TABLE computed SELECT 1 AS a, 1.5 AS b, 'x' AS c, NULL AS d, NOW() AS e, 1 = 1 AS f, 1e0 AS g, x'00' AS h, CONCAT(f, g) AS i, f AS j, COUNT(*) AS k FROM strings GROUP BY f, g",
		"VIEW v AS SELECT t.*, 1 + 1 FROM `a``b` t",
	} {
		f.must("CREATE " + definition)
		object := strings.Join(strings.Fields(definition)[:2], " ")
		shown, described := f.must("SHOW CREATE "+object), f.must(columns)
		f.must("DROP " + object)
		f.must(strings.Split(shown[0], " | ")[1])
		f.close(t)
		f.open(t)
		f.expect("SHOW CREATE "+object, shown...)
		f.expect(columns, described...)
	}
}

// The stored form is a promise to existing databases: changing this text takes a new format number.
func TestCatalogFormat(t *testing.T) {
	f := newFixture(t, 0)
	f.must(`CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, a INT DEFAULT 5 CHECK (a > 0) REFERENCES t (id) ON DELETE CASCADE,
		b VARCHAR(3) DEFAULT 'x' COMMENT 'c', c DATETIME DEFAULT NOW() ON UPDATE NOW(), d DATE DEFAULT (CURDATE()), UNIQUE (b DESC) COMMENT 'u') COMMENT 't'`)
	f.must("CREATE VIEW v AS SELECT a FROM t")
	tree, err := f.store.Tree(storage.CatalogTree)
	if err != nil {
		t.Fatal(err)
	}
	tx := f.store.Begin(storage.ReadCommitted)
	view := tx.Latest()
	cursor := view.Cursor(tree)
	var stored strings.Builder
	for cursor.Scan(nil, nil); cursor.Next(); {
		fmt.Fprintf(&stored, "%q %s\n", cursor.Key(), cursor.Value())
	}
	view.Close()
	if err := errors.Join(cursor.Err(), tx.Rollback()); err != nil {
		t.Fatal(err)
	}
	datadriven.RunTest(t, "internal/catalog/testdata/format", func(*testing.T, *datadriven.TestData) string { return stored.String() })
}

func TestUnreadableTextFailsOnlyItsUses(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE c (a INT, CONSTRAINT k CHECK (a > 777))")
	f.must("CREATE TABLE d (a INT, b DOUBLE DEFAULT (RAND() + 777))")
	f.must("CREATE TABLE gone (a INT CHECK (a > 777), b DOUBLE DEFAULT (RAND() + 777))")
	f.must("CREATE VIEW v AS SELECT 777 AS a")
	f.must("CREATE VIEW w AS SELECT 777 AS a")
	tree, err := f.store.Tree(storage.CatalogTree)
	if err != nil {
		t.Fatal(err)
	}
	tx, spoiled := f.store.Begin(storage.ReadCommitted), map[string]string{}
	view := tx.Latest()
	cursor := view.Cursor(tree)
	for cursor.Scan(nil, nil); cursor.Next(); {
		if record := string(cursor.Value()); strings.Contains(record, "777") {
			spoiled[string(cursor.Key())] = strings.ReplaceAll(record, "777", "FROM")
		}
	}
	view.Close()
	for key, record := range spoiled {
		err = errors.Join(err, tx.Update(t.Context(), tree, []byte(key), []byte(record)))
	}
	if err := errors.Join(err, cursor.Err(), tx.Commit()); err != nil {
		t.Fatal(err)
	}
	report, err := f.db.Check(t.Context(), sql.CheckOptions{})
	var named []string
	for _, p := range report.Problems {
		named = append(named, p.Table)
		if !strings.Contains(p.String(), p.Table) || !strings.Contains(p.Text, "cannot be read") {
			t.Errorf("problem %q does not tell what cannot be read", p)
		}
	}
	if got, want := strings.Join(named, " "), "main.c main.d main.gone main.gone main.v main.w"; got != want || err != nil {
		t.Errorf("the check names %q (%v), want %q", got, err, want)
	}
	if err := errors.Join(f.Close(), f.db.Close(), f.store.Close()); err != nil {
		t.Fatal(err)
	}
	f.clients = nil
	f.open(t)
	for text, want := range map[string]int{"SELECT * FROM v": 1356, "INSERT INTO c VALUES (800)": 1064, "INSERT INTO d (a) VALUES (1)": 1067} {
		if _, err := f.try(text); code(err) != want || !strings.Contains(err.Error(), "cannot be read") {
			t.Errorf("%s: got %v, want error %d", text, err, want)
		}
	}
	for text := range strings.SplitSeq(`SELECT * FROM c; INSERT INTO d VALUES (1, 2); SHOW CREATE TABLE gone; SHOW CREATE VIEW v;
		SELECT * FROM information_schema.COLUMNS; SELECT * FROM information_schema.VIEWS; SHOW TABLE STATUS;
		DROP VIEW v; CREATE OR REPLACE VIEW w AS SELECT 1; DROP TABLE gone; ALTER TABLE c DROP CHECK k; ALTER TABLE d ALTER b SET DEFAULT 1;
		SELECT * FROM w; INSERT INTO c VALUES (1); INSERT INTO d (a) VALUES (1)`, ";") {
		f.must(text)
	}
}

func TestSyntaxErrorsTellWhere(t *testing.T) {
	f := newFixture(t, 0)
	for _, marked := range []string{
		"^SELEC 1",
		"SELECT 'é' /* é */ FROM\n  ^WHERE \"x\"",
		"SELECT 1 +^",
		"SELECT 1 FROM ^FROM '" + strings.Repeat("x", 3000) + "'",
		"CREATE TABLE t (a INT DEFAULT (1 + ^))",
	} {
		_, err := f.try(strings.Replace(marked, "^", "", 1))
		if e, ok := errors.AsType[*sql.Error](err); !ok || e.Code != 1064 || e.Offset != 1+strings.Index(marked, "^") {
			t.Errorf("%.60q: got %#v", marked, err)
		}
	}
}

func TestExplainAnalyzeCountsRowsAndChangesNothing(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(100)
	for _, text := range []string{"SELECT n FROM numbers WHERE n % 4 = 0", "DELETE FROM numbers WHERE n % 4 = 0"} {
		lines := strings.Join(f.must("EXPLAIN ANALYZE "+text), "\n")
		if !strings.Contains(lines, "rows=25") || !strings.Contains(lines, "rows=100") {
			t.Errorf("%s:\n%s", text, lines)
		}
	}
	f.expect("SELECT COUNT(*) FROM numbers", "100")
}
