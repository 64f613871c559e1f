package sql_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/tacetdb/tacet/device"
)

// serve makes every file that c loads read as content.
func (c *client) serve(content string) {
	c.SetFiles(func(string, bool) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(content)), nil })
}

func TestLoadData(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, s VARCHAR(4) UNIQUE, n INT NOT NULL DEFAULT 7, CONSTRAINT small CHECK (n < 99))")
	const into, csv = "INFILE 'f' INTO TABLE t ", `FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '"' `
	for _, c := range []struct{ clauses, content, want string }{
		{into + "(s)", "a\n\\N\n", "1 | a | 7; 2 | NULL | 7"},
		{into, "", ""},
		{into + csv + `LINES TERMINATED BY '\r\n' IGNORE 1 LINES`, "id,s,n\r\n2,\"a,\"\"\",1\r\n1,NULL,\"2\"", `1 | NULL | 2; 2 | a," | 1`},
		{into + "FIELDS TERMINATED BY '|'", "1|a|2|\n", "1 | a | 2"},
		{into + "(id, @skipped, @N) SET s = CONCAT(id, @n), n = @n * 2", "1\tx\t4\n", "1 | 14 | 8"},
		{into + "(id, n) SET n = n + DEFAULT(n)", "1\t2\n", "1 | NULL | 9"},
		{"LOCAL INFILE 'f' IGNORE INTO TABLE t", "1\ta\t1\n2\ta\t2\n3\tb\t99\n", "1 | a | 1"},
		{"INFILE 'f' REPLACE INTO TABLE t", "1\ta\t1\n2\ta\t2\n", "2 | a | 2"},

		{"LOCAL " + into, "1\ta\t1\n3\tb\t1\n2\ta\t2\n", "Error 1062 (23000): Duplicate entry 'a' for key 't.s' at row 3"},
		{into + csv + "IGNORE 1 LINES", "title\n1,\"a\nb\",1\n2,b,x\n", "Error 1366 (HY000): Incorrect int value: 'x' for column 'n' at row 2 (line 4)"},
		{into, "1\ta\t1\n2\tb\n", "Error 1261 (01000): Row 2 doesn't contain data for all columns"},
		{into, "1\ta\t1\t\t\n", "Error 1262 (01000): Row 1 was truncated; it contained more data than there were input columns"},
		{into, "1\ta\t\\N\n", "Error 1263 (22004): NULL supplied to NOT NULL column 'n' at row 1"},
		{into, "1\tabcde\t1\n", "Error 1406 (22001): Data too long for column 's' at row 1"},
		{into, "1\ta\t99\n", "Error 3819 (HY000): Check constraint 'small' is violated at row 1"},
		{into + csv, "1,a,1\n2,\"b,1\n", "Error 1024 (HY000): Error reading file 'f': a quoted field is not closed at row 2"},
		{into + "FIELDS TERMINATED BY ''", "", "Error 1235 (42000): Tacet does not support LOAD DATA without distinct terminators for fields and lines"},
	} {
		f.serve(c.content)
		_, err := f.try("LOAD DATA " + c.clauses)
		got := strings.Join(f.must("SELECT * FROM t ORDER BY id"), "; ")
		if err != nil {
			got += err.Error()
		}
		if got != c.want {
			t.Errorf("%s of %q\n got %s\nwant %s", c.clauses, c.content, got, c.want)
		}
		f.must("DELETE FROM t")
	}
}

func TestLoadReportsOnlyTheIdsThatItMakes(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY)")
	for _, c := range []struct {
		content string
		want    int64
	}{{"5\n", 0}, {"8\n\\N\n20\n", 9}} {
		f.serve(c.content)
		result, _, err := f.run(t.Context(), "LOAD DATA INFILE 'f' INTO TABLE t")
		if err != nil {
			t.Fatal(err)
		}
		if got := result.LastInsertID(); got != c.want {
			t.Errorf("%q: got the id %d, want %d", c.content, got, c.want)
		}
	}
}

const (
	bulkTable = "CREATE TABLE t (id INT PRIMARY KEY, u INT UNIQUE, pad TEXT, KEY (u DESC, id))"
	bulkLoad  = "LOAD DATA INFILE 'f' INTO TABLE t"
	bulkSum   = "SELECT COUNT(*), SUM(id = -u), SUM(LENGTH(pad)) FROM t"
	bulkRows  = 6000
	bulkWhole = "6000 | 6000 | 239760"
	bulkNone  = "0 | NULL | NULL"
)

// bulkFile has a row for each of ids, of which a few are larger than a page.
func bulkFile(ids []int) string {
	var text strings.Builder
	for _, id := range ids {
		pad := 20
		if id%500 == 0 {
			pad = 10000
		}
		fmt.Fprintf(&text, "%d\t%d\t%s\n", id, -id, strings.Repeat("x", pad))
	}
	return text.String()
}

func bulkOrders() map[string][]int {
	shuffled := rand.New(rand.NewPCG(1, 1)).Perm(bulkRows)
	sorted := slices.Sorted(slices.Values(shuffled))
	return map[string][]int{"sorted": sorted, "shuffled": shuffled, "stragglers": slices.Concat(sorted[:50], sorted[900:], sorted[50:900])}
}

func TestBulkLoad(t *testing.T) {
	for name, ids := range bulkOrders() {
		t.Run(name, func(t *testing.T) {
			f, content := newFixture(t, 256<<10), bulkFile(ids)
			f.must(bulkTable)
			f.must("CREATE TABLE other (n INT)")

			f.SetFiles(func(string, bool) (io.ReadCloser, error) {
				return io.NopCloser(io.MultiReader(strings.NewReader(content), iotest.ErrReader(io.ErrUnexpectedEOF))), nil
			})
			if _, err := f.try(bulkLoad); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("a truncated file gave %v", err)
			}
			f.must("BEGIN")
			for _, last := range []string{"7\t1\t", "-1\t-7\t"} {
				f.serve(content + last)
				if _, err := f.try(bulkLoad); code(err) != 1062 || !strings.HasSuffix(err.Error(), "at row 6001") {
					t.Errorf("the duplicate %q gave %v", last, err)
				}
				f.expect(bulkSum, bulkNone)
			}
			f.serve(content)
			f.must(bulkLoad)
			f.expect(bulkSum, bulkWhole)
			f.must("ROLLBACK")
			f.expect(bulkSum, bulkNone)

			older := f.connect(t)
			older.must("BEGIN")
			older.must("SELECT * FROM other")
			f.must(bulkLoad)
			f.expect(bulkSum, bulkWhole)
			older.expect(bulkSum, bulkNone)
		})
	}
}

// Blocks are converted out of turn, yet the first fault of the file is the one reported.
func TestLoadKeepsTheOrderOfItsFile(t *testing.T) {
	const rows, load = 20_000, "LOAD DATA INFILE 'f' INTO TABLE t FIELDS ENCLOSED BY '\"' (n, s)"
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, n INT NOT NULL CHECK (n >= 0), s TEXT)")
	file := func(changed map[int]string) string {
		var text strings.Builder
		for row := 1; row <= rows; row++ {
			text.WriteString(cmp.Or(changed[row], fmt.Sprintf("%d\tsome text to fill the blocks", row)) + "\n")
		}
		return text.String()
	}
	const twoLines = "7000\t\"a\nb\""
	f.serve(file(map[int]string{7000: twoLines}))
	f.must(load)
	f.expect("SELECT COUNT(*), SUM(id = n) FROM t", "20000 | 20000")
	f.must("TRUNCATE t")
	for want, changed := range map[string]map[int]string{
		"is violated at row 9000 (line 9001)":        {7000: twoLines, 9000: "-1\t", 9001: "x\t", 12000: "1"},
		"'x' for column 'n' at row 9000":             {9000: "x\t", 9001: "-1\t", 12000: "y\t"},
		"Row 15000 doesn't contain data":             {15000: "1", 15001: "x\t"},
		"is not closed at row 19000 (line 19001)":    {7000: twoLines, 19000: "1\t\"open"},
		"NOT NULL column 'n' at row 17000 (line 170": {7000: twoLines, 17000: "NULL\t", 19000: "1\t\"open"},
	} {
		f.serve(file(changed))
		if _, err := f.try(load); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		f.expect("SELECT COUNT(*) FROM t", "0")
	}
}

// Rows that need no test and no id are encoded ahead.
func TestRowsEncodedAheadAreThoseOfInserts(t *testing.T) {
	const columns = "(id INT PRIMARY KEY, d DECIMAL(6,2), f DOUBLE, day DATE, s VARCHAR(9), KEY (day, d), UNIQUE (s))"
	f := newFixture(t, 256<<10)
	var text strings.Builder
	for id := range 5000 {
		fmt.Fprintf(&text, "%d\t-%d.%d\t%de-3\t%s\té%[1]d\n", id, id%77, id%1003, id, []string{"2024-02-29", "1969-1-1", `\N`}[id%3])
	}
	for _, name := range []string{"ahead", "inserted"} {
		f.must("CREATE TABLE " + name + columns)
	}
	f.serve(text.String() + "5000\t10000\t0\t\\N\t\n5001\t0\t0\t\\N\ta\n")
	if _, err := f.try("LOAD DATA INFILE 'f' INTO TABLE ahead"); code(err) != 1264 || !strings.HasSuffix(err.Error(), "at row 5001") {
		t.Errorf("a value out of range gave %v", err)
	}
	f.serve(text.String())
	f.must("LOAD DATA INFILE 'f' INTO TABLE ahead")
	f.expect("SELECT ROW_COUNT()", "5000")
	f.must("LOAD DATA INFILE 'f' IGNORE INTO TABLE inserted (id, @d, f, @day, s) SET d = @d, day = @day")
	f.must("ALTER TABLE ahead ADD INDEX (f), ADD UNIQUE (d DESC, id), ADD INDEX (s(2))") // the fixture checks them
	if !slices.Equal(f.must("SELECT * FROM ahead ORDER BY id"), f.must("SELECT * FROM inserted ORDER BY id")) {
		t.Error("the tables differ")
	}
}

// Recovery must not empty a tree for a build that was undone before other rows came.
func TestRowsAfterAnUndoneBuildSurvive(t *testing.T) {
	f := newFixture(t, 256<<10)
	f.must(bulkTable)
	f.serve(bulkFile(bulkOrders()["stragglers"]))
	for _, text := range []string{
		"BEGIN", "SAVEPOINT s", bulkLoad, "DELETE FROM t WHERE id % 3 = 0", "ROLLBACK TO s", bulkLoad, "ROLLBACK TO s",
		"INSERT INTO t VALUES (1, -1, 'x')", "COMMIT",
	} {
		f.must(text)
	}
	f.cutPower(t, 1)
	f.expect(bulkSum, "1 | 1 | 1")

	f.must("TRUNCATE t")
	f.must("CREATE TABLE other (n INT)")
	f.serve(bulkFile(bulkOrders()["sorted"]))
	for _, text := range []string{"BEGIN", "SAVEPOINT s", bulkLoad, "ROLLBACK TO s", bulkLoad, "UPDATE t SET u = id WHERE id % 7 = 0"} {
		f.must(text)
	}
	f.connect(t).must("INSERT INTO other VALUES (1)") // makes the log durable
	f.cutPower(t, 2)
	f.expect(bulkSum, bulkNone)
}

func TestLoadSharesItsTable(t *testing.T) {
	f := newFixture(t, 256<<10)
	f.must(bulkTable)
	other := f.connect(t)
	other.must("SET innodb_lock_wait_timeout = 1")

	f.must("BEGIN")
	f.must("INSERT INTO t SELECT 1, 1, ''")
	other.expect(bulkSum, bulkNone) // few rows take no lock on the table
	f.must("ROLLBACK")

	other.must("BEGIN")
	other.expect(bulkSum, bulkNone)
	f.serve(bulkFile(bulkOrders()["sorted"]))
	f.must(bulkLoad) // nor do many wait for one
	f.expect(bulkSum, bulkWhole)
	other.expect(bulkSum, bulkNone)
}

func TestBuildExcludesOtherWriters(t *testing.T) {
	f := newFixture(t, 0)
	f.must(bulkTable)
	f.serve(bulkFile(bulkOrders()["shuffled"]))
	f.must("BEGIN")
	f.must(bulkLoad)
	outcome := f.behind(f.connect(t), "INSERT INTO t VALUES (-1, 1, '')")
	f.must("COMMIT")
	if got := outcome(); got != 0 {
		t.Errorf("the insert failed with %d", got)
	}
	f.expect(bulkSum, "6001 | 6001 | 239760")
}

func TestBulkLoadIsAtomicAcrossPowerCuts(t *testing.T) {
	content, outcomes := bulkFile(bulkOrders()["stragglers"]), map[string]int{}
	for cut, acknowledged := 1, false; !acknowledged; cut += 1 + cut/4 {
		f := &fixture{fs: device.NewMemFS(), workMem: 256 << 10}
		f.open(t)
		f.must(bulkTable)
		f.serve(content)
		f.fs.CrashAfter(cut)
		_, err := f.try(bulkLoad)
		acknowledged = err == nil
		survivors := []*device.MemFS{f.fs.Crash(1), f.fs.Crash(uint64(1 + cut))}
		_, _, _ = f.Close(), f.db.Close(), f.store.Close() // the power is off
		for _, fs := range survivors {
			f = &fixture{fs: fs}
			f.open(t)
			got := f.must(bulkSum)[0]
			if outcomes[got]++; got != bulkWhole && (acknowledged || got != bulkNone) {
				t.Errorf("cut %d: the table has %s after %v", cut, got, err)
			}
			if err := f.inspect(); err != nil {
				t.Errorf("cut %d: %v", cut, err)
			}
			f.close(t)
		}
	}
	if len(outcomes) != 2 {
		t.Errorf("outcomes: %v", outcomes)
	}
}

func BenchmarkLoadData(b *testing.B) {
	const rows = 300_000
	var text strings.Builder
	for i := range rows {
		fmt.Fprintf(&text, "%d|%d|%d|%d|%d|%d.%02d|0.0%d|0.0%d|N|O|199%d-03-13|1996-0%d-12|1996-03-2%d|DELIVER IN PERSON|TRUCK|a comment of ordinary size|\n",
			i/4, i*7919%200000, i*31%10000, i%4, i%50, i*13%90000, i%100, i%10, i%9, i%9, 1+i%9, i%9)
	}
	f := newFixture(b, 0)
	f.serve(text.String())
	for b.Loop() {
		f.must(`CREATE TABLE item (o BIGINT, part INT, supplier INT, line INT, quantity DECIMAL(15,2), price DECIMAL(15,2),
			discount DECIMAL(15,2), tax DECIMAL(15,2), flag CHAR(1), status CHAR(1), shipped DATE, due DATE, received DATE,
			instruction CHAR(25), mode CHAR(10), note VARCHAR(44), PRIMARY KEY (o, line))`)
		f.must("LOAD DATA INFILE 'f' INTO TABLE item FIELDS TERMINATED BY '|'")
		f.must("CREATE INDEX supply ON item (part, supplier)")
		f.must("DROP TABLE item")
	}
	b.ReportMetric(rows*float64(b.N)/b.Elapsed().Seconds(), "rows/s")
}

func TestCancellingEndsAMergeOfSeveralPasses(t *testing.T) {
	f := newFixture(t, 64<<10)
	f.fillNumbers(20_000)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var reads atomic.Int64
	f.fs.SetFault(func(op device.Op, path string) error {
		if op == device.OpRead && strings.Contains(path, "spill") {
			reads.Add(1)
			cancel()
		}
		return nil
	})
	if _, _, err := f.run(ctx, "CREATE INDEX backward ON numbers (n DESC)"); code(err) != 1317 || reads.Load() != 1 {
		t.Errorf("%d runs were read, and then: %v", reads.Load(), err)
	}
}
