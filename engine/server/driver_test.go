package server_test

import (
	"database/sql"
	"flag"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	"golang.org/x/sync/errgroup"

	"github.com/tacetdb/tacet/engine/server"
)

func TestEveryTypeInBothProtocols(t *testing.T) {
	f := start(t, server.Options{})
	for i, c := range []struct{ declared, reported, value string }{
		{"TINYINT", "TINYINT", "-128"},
		{"TINYINT UNSIGNED", "UNSIGNED TINYINT", "255"},
		{"SMALLINT", "SMALLINT", "-32768"},
		{"MEDIUMINT", "MEDIUMINT", "-8388608"},
		{"INT UNSIGNED", "UNSIGNED INT", "4294967295"},
		{"BIGINT", "BIGINT", "-9223372036854775808"},
		{"BIGINT UNSIGNED", "UNSIGNED BIGINT", "18446744073709551615"},
		{"FLOAT", "FLOAT", "1.1"},
		{"DOUBLE", "DOUBLE", "-0.1"},
		{"DECIMAL(30,5)", "DECIMAL", "-1234567890123456789012345.50000"},
		{"YEAR", "YEAR", "2155"},
		{"DATE", "DATE", "2024-02-29"},
		{"DATETIME", "DATETIME", "9999-12-31 00:00:00"},
		{"DATETIME(6)", "DATETIME", "2024-02-29 00:00:00.000001"},
		{"TIMESTAMP(2)", "TIMESTAMP", "2024-02-29 23:59:58.50"},
		{"TIME", "TIME", "00:00:00"},
		{"TIME(3)", "TIME", "-837:59:58.120"},
		{"CHAR(3)", "CHAR", "é☃😀"},
		{"VARCHAR(300)", "VARCHAR", strings.Repeat("x", 251)},
		{"VARCHAR(1)", "VARCHAR", ""},
		{"MEDIUMTEXT", "TEXT", strings.Repeat("x", 1<<16)},
		{"BINARY(2)", "BINARY", "\x00\xff"},
		{"VARBINARY(9)", "VARBINARY", "\xfb"},
		{"BLOB", "BLOB", "\xfe\x00"},
		{"ENUM('a','b')", "ENUM", "b"},
		{"BIT(9)", "BIT", "\x01\x02"},
	} {
		table := fmt.Sprint("t", i)
		f.exec(fmt.Sprintf("CREATE TABLE %s (id INT PRIMARY KEY, v %s NULL)", table, c.declared))
		_, err := f.db.Exec("INSERT INTO "+table+" VALUES (1, ?), (2, ?)", c.value, nil)
		f.must(err)
		for condition, args := range map[string][]any{"0": nil, "?": {0}} {
			rows, err := f.db.Query("SELECT v, id, id, id, id, id, v FROM "+table+" WHERE id > "+condition, args...)
			f.must(err)
			types, err := rows.ColumnTypes()
			f.must(err)
			equal(t, types[0].DatabaseTypeName(), c.reported)
			equal(t, f.readRows(rows), c.value+",1,1,1,1,1,"+c.value+";NULL,2,2,2,2,2,NULL")
		}
	}
	equal(t, f.rows(f.db, "SELECT NULL, ?", nil), "NULL,NULL")
}

func TestFoundRows(t *testing.T) {
	f := start(t, server.Options{})
	f.digits()
	for parameters, want := range map[string]int64{"": 0, "clientFoundRows=true": 10} {
		result, err := f.open(parameters).Exec("UPDATE d SET n = n")
		f.must(err)
		n, err := result.RowsAffected()
		f.must(err)
		equal(t, n, want)
	}
}

func TestPacketsOfManyFrames(t *testing.T) {
	if testing.Short() {
		t.Skip("it sends a hundred megabytes")
	}
	f := start(t, server.Options{MaxPacket: 20 << 20})
	const full = 1<<24 - 1
	// A request and a row that fill a frame exactly, and a cell whose length takes eight bytes.
	for _, n := range []int{full - len("\x03SELECT '' v"), full - 4, full + 1} {
		value := strings.Repeat("0123456789", n/10+1)[:n]
		equal(t, f.rows(f.db, "SELECT '"+value+"' v"), value)
	}
	value := strings.Repeat("0123456789", 1_700_000)
	equal(t, f.rows(f.db, "SELECT ? v", value), value)
	equal(t, f.rows(f.open("maxAllowedPacket=1000000"), "SELECT ? v", value), value) // as long data
	_, err := f.db.Exec("SELECT '" + value + value + "'")
	wantCode(t, err, 1153)
	equal(t, f.rows(f.open("maxAllowedPacket=0"), "SELECT @@max_allowed_packet"), "20971520")
}

func TestDriverLoadsAndRunsScripts(t *testing.T) {
	f := start(t, server.Options{})
	mysql.RegisterReaderHandler("numbers", func() io.Reader { return strings.NewReader(strings.Repeat("2\n", 20_000)) })
	rows, err := f.open("multiStatements=true").Query(
		"CREATE TABLE t (n INT); LOAD DATA LOCAL INFILE 'Reader::numbers' INTO TABLE t; SELECT SUM(n) FROM t; SELECT 'end'")
	f.must(err)
	equal(t, f.readRows(rows), "40000")
	equal(t, rows.NextResultSet(), true)
	equal(t, f.readRows(rows), "end")
}

func TestFiveHundredConnections(t *testing.T) {
	const n = 500
	f := start(t, server.Options{})
	f.exec("CREATE TABLE t (n INT PRIMARY KEY)")
	transactions := make([]*sql.Tx, n)
	all := func(do func(i int) error) {
		var g errgroup.Group
		for i := range n {
			g.Go(func() error { return do(i) })
		}
		f.must(g.Wait())
	}
	all(func(i int) (err error) {
		if transactions[i], err = f.db.Begin(); err == nil {
			_, err = transactions[i].Exec("INSERT INTO t VALUES (?)", i)
		}
		return err
	})
	equal(t, f.metric("Threads_connected"), n)
	all(func(i int) error { return transactions[i].Commit() })
	equal(t, f.rows(f.db, "SELECT COUNT(*) FROM t"), fmt.Sprint(n))
}

var resultDigits = flag.Int("result-digits", 6, "TestLongResultInFlatMemory reads ten to this power of rows")

func TestLongResultInFlatMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("it sends a hundred megabytes")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2)) // each worker has buffers of its own
	f := start(t, server.Options{})
	f.digits()
	c := f.login(0)
	for name, command := range map[string]func(string) string{
		"text":   func(query string) string { return "\x03" + query },
		"binary": func(query string) string { return execute(c.prepare(query), "") },
	} {
		var before, now runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		c.send(command("SELECT d0.n, d1.n * 1.5, DATE '2024-01-01' + INTERVAL d2.n DAY, 'forty bytes of text to make the row long'" + product(*resultDigits)))
		c.definitions(int(c.read()[0]))
		rows, peak := 0, before.HeapInuse
		for ; c.skipRow(); rows++ {
			if rows%50_000 == 0 {
				runtime.ReadMemStats(&now)
				peak = max(peak, now.HeapInuse)
			}
		}
		runtime.ReadMemStats(&now)
		growth, allocations := peak-before.HeapInuse, now.Mallocs-before.Mallocs
		t.Logf("%s: %d rows, %d allocations, heap grew by %d KiB at most", name, rows, allocations, growth>>10)
		equal(t, fmt.Sprint(rows), "1"+strings.Repeat("0", *resultDigits))
		if growth > 16<<20 || allocations > uint64(rows/100+5000) {
			t.Errorf("%s: the server's memory depends on the rows", name)
		}
	}
}

// skipRow discards a packet without allocating, and reports whether it was neither EOF nor ERR.
func (c *raw) skipRow() bool {
	head, err := c.in.Peek(5)
	if err != nil {
		c.Fatal(err)
	}
	isRow := head[4] < 0xfe
	if _, err = c.in.Discard(4 + int(le.Uint32(head)&(1<<24-1))); err != nil {
		c.Fatal(err)
	}
	return isRow
}

// BenchmarkPointSelect includes a client that allocates nothing.
func BenchmarkPointSelect(b *testing.B) {
	f := start(b, server.Options{})
	f.digits()
	c := f.login(clientDeprecateEOF)
	for name, command := range map[string]string{
		"text":     "\x03SELECT n FROM d WHERE n = 7",
		"prepared": execute(c.prepare("SELECT n FROM d WHERE n = ?"), "\x00\x01\x01\x00\x07"),
	} {
		request := frame(0, command)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := c.conn.Write(request); err != nil {
					b.Fatal(err)
				}
				for c.skipRow() {
				}
			}
		})
	}
}
