package engine_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/internal/format"
)

func insist(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fileSet has the contents of files, by their paths from the root.
type fileSet map[string][]byte

func filesOf(t *testing.T, fs device.FS) fileSet {
	files := fileSet{}
	var visit func(name string)
	visit = func(name string) {
		if f, err := fs.Open("/"+name, 0); err == nil {
			files[name] = must(io.ReadAll(io.NewSectionReader(f, 0, must(f.Size()))))
			insist(t, f.Close())
			return
		}
		for _, child := range must(fs.List("/" + name)) {
			visit(path.Join(name, child))
		}
	}
	visit("")
	return files
}

func (files fileSet) mount(t *testing.T) *device.MemFS {
	fs := device.NewMemFS()
	for name, contents := range files {
		insist(t, fs.MkdirAll(path.Dir("/"+name)))
		f := must(fs.Open("/"+name, device.Create))
		must(f.WriteAt(contents, 0))
		insist(t, errors.Join(f.Sync(), f.Close()))
	}
	return fs
}

func readFixture(t *testing.T, number int) fileSet {
	in, files := tar.NewReader(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(fixturePath(number))))))), fileSet{}
	for {
		header, err := in.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		insist(t, err)
		files[header.Name] = make([]byte, header.Size)
		must(io.ReadFull(in, files[header.Name]))
	}
}

// fixture is a session of an open database.
type fixture struct {
	*testing.T
	engine *engine.Engine
	db     *sql.DB
	conn   *sql.Conn
}

func openFixture(t *testing.T, o engine.Options) fixture {
	e, err := engine.Open("/db", o)
	insist(t, err)
	return fixture{T: t, engine: e, db: e.DB()}.another()
}

func (f fixture) another() fixture {
	f.conn = must(f.db.Conn(f.Context()))
	return f
}

func (f fixture) close() {
	f.Helper()
	insist(f.T, errors.Join(f.conn.Close(), f.db.Close(), check(f.engine), f.engine.Close()))
}

func (f fixture) run(statements ...string) {
	f.Helper()
	for _, s := range statements {
		if _, err := f.conn.ExecContext(f.Context(), s); err != nil {
			f.Fatalf("%.200s: %v", s, err)
		}
	}
}

func (f fixture) rows(query string) (all [][]string) {
	f.Helper()
	rows, err := f.conn.QueryContext(f.Context(), query)
	if err != nil {
		f.Fatalf("%.200s: %v", query, err)
	}
	defer rows.Close()
	for rows.Next() {
		row := make([]string, len(must(rows.Columns())))
		targets := make([]any, len(row))
		for i := range row {
			targets[i] = (*cellText)(&row[i])
		}
		insist(f.T, rows.Scan(targets...))
		all = append(all, row)
	}
	insist(f.T, rows.Err())
	return all
}

// cellText scans a value as a keptTable spells it.
type cellText string

func (c *cellText) Scan(value any) error {
	switch v := value.(type) {
	case nil:
		*c = null
	case []byte:
		*c = cellText(v)
	case time.Time:
		*c = cellText(strings.TrimSuffix(v.Format("2006-01-02 15:04:05.999999"), " 00:00:00"))
	default:
		*c = cellText(fmt.Sprint(v))
	}
	return nil
}

// expect compares the rows of a query, in any order.
func (f fixture) expect(query string, want [][]string) {
	f.Helper()
	got, want := f.rows(query), slices.Clone(want)
	slices.SortFunc(got, slices.Compare)
	slices.SortFunc(want, slices.Compare)
	if len(got) != len(want) {
		f.Errorf("%.200s: got %d rows, want %d", query, len(got), len(want))
		return
	}
	for i := range got {
		if !slices.Equal(got[i], want[i]) {
			f.Errorf("%.200s: got the row\n%.70q, want\n%.70q", query, got[i], want[i])
			return
		}
	}
}

func (f fixture) expectRows(tables []keptTable) {
	for _, k := range tables {
		f.expect("SELECT * FROM "+k.name, k.rows)
	}
}

// expectLookups seeks up to 20 rows through an index, once for the index's own columns and once for all.
func (f fixture) expectLookups(k keptTable, index string) {
	columns, planned := k.indexes[index], false
	keyOf := func(row []string) (key []string) {
		for _, c := range columns {
			key = append(key, row[c])
		}
		return key
	}
	for i := 0; i < len(k.rows); i += len(k.rows)/20 + 1 {
		key := keyOf(k.rows[i])
		var names, tests []string
		for p, c := range columns {
			test := " = " + k.columns[c].spell(key[p])
			if key[p] == null {
				test = " IS NULL"
			}
			names, tests = append(names, k.columns[c].name), append(tests, k.columns[c].name+test)
		}
		from := " FROM " + k.name + " WHERE " + strings.Join(tests, " AND ")
		want := slices.DeleteFunc(slices.Clone(k.rows), func(row []string) bool { return !slices.Equal(keyOf(row), key) })
		covered := "SELECT " + strings.Join(names, ", ") + from
		f.expect(covered, slices.Repeat([][]string{key}, len(want)))
		f.expect("SELECT *"+from, want)
		if !planned {
			plan := fmt.Sprint(f.rows("EXPLAIN " + covered))
			planned = strings.Contains(plan, index)
		}
	}
	if !planned {
		f.Errorf("no lookup in %s went through %s", k.name, index)
	}
}

// expectCollations seeks other spellings, which the name of a collation says that it finds or not.
func (f fixture) expectCollations() {
	for i, name := range keptCollations {
		ignoresCase, isASCII := strings.HasSuffix(name, "_ci"), strings.HasPrefix(name, "ascii")
		for word, found := range map[string]bool{
			"APPLE":  ignoresCase,
			"apple ": name != "binary" && !strings.Contains(name, "0900"),
			"cafe":   ignoresCase && !isASCII && !strings.Contains(name, "_as_"),
		} {
			for _, table := range []string{"ascending", "prefixes"} {
				f.expect(fmt.Sprintf("SELECT COUNT(*) = 1 FROM wörter.%s WHERE c%d = '%s'", table, i, word),
					rowsOf(map[bool]string{true: "1", false: "0"}[found]))
			}
		}
	}
}

var nextAutoIncrement = regexp.MustCompile(` AUTO_INCREMENT=\d+`)

// definitions leaves out where AUTO_INCREMENT goes on, which a crash moves.
func (f fixture) definitions() (all [][]string) {
	for _, database := range f.rows("SHOW DATABASES") {
		if database[0] == "information_schema" {
			continue
		}
		all = append(all, f.rows("SHOW CREATE DATABASE "+database[0])...)
		for _, table := range f.rows("SHOW TABLES FROM " + database[0]) {
			shown := f.rows("SHOW CREATE TABLE " + database[0] + "." + table[0])[0]
			shown[1] = nextAutoIncrement.ReplaceAllString(shown[1], "")
			all = append(all, shown)
		}
	}
	return all
}

// expectDefinitions compares with a new database that was given the same statements.
func (f fixture) expectDefinitions(h *history) {
	fresh := openFixture(f.T, engine.Options{FS: device.NewMemFS(), Pool: 8 * engine.MiB})
	defer fresh.close()
	fresh.run(slices.Concat(h.settled, h.committed)...)
	if got, want := f.definitions(), fresh.definitions(); !slices.EqualFunc(got, want, slices.Equal) {
		f.Errorf("the definitions are\n%s\nand not\n%s", got, want)
	}
}

func (f fixture) expectConstraints() {
	for statement, want := range map[string]int{
		"INSERT INTO shop.customers (id) VALUES (40)":                     1062,
		"INSERT INTO shop.customers (email) VALUES ('ZOE@example.org')":   1062,
		"INSERT INTO shop.customers (card) VALUES ('2222-other')":         1062,
		"INSERT INTO padded VALUES ('a', 3)":                              1062,
		"INSERT INTO shop.customers (email) VALUES ('nobody')":            3819,
		"UPDATE shop.orders SET amount = 0":                               3819,
		"UPDATE shop.orders SET amount = NULL":                            1048,
		"INSERT INTO shop.orders VALUES (5, '2024-01-01', NULL, NULL, 1)": 1452,
		"INSERT INTO notes VALUES (5, '')":                                1452,
		"DELETE FROM shop.products WHERE code = 'AB'":                     1451,
		"DELETE FROM shop.customers WHERE id = 40":                        1451,
		"INSERT INTO ascending (id, c33) VALUES (99, 'c')":                1265,
		"SELECT * FROM dropped":                                           1146,
	} {
		if _, err := f.conn.ExecContext(f.Context(), statement); code(err) != want {
			f.Errorf("%s: got %v, want error %d", statement, err, want)
		}
	}
	f.run("BEGIN", "UPDATE shop.customers SET id = 4 WHERE id = 3")
	f.expect("SELECT customer, payer FROM shop.orders", rowsOf("1|\\N\n1|\\N\n4|40\n40|\\N"))
	f.run("ROLLBACK", "BEGIN", "DELETE FROM shop.customers WHERE id = 3")
	f.expect("SELECT customer, payer FROM shop.orders", rowsOf("1|\\N\n1|\\N\n40|\\N"))
	f.run("ROLLBACK", "BEGIN", "INSERT INTO shop.defaults () VALUES ()", "INSERT INTO shop.customers () VALUES ()", "INSERT INTO recent () VALUES ()")
	f.expect("SELECT id, i, u, f, d, wide, s, blank, b, day, span, e, bits, computed, nothing, made IS NULL, changed FROM shop.defaults",
		rowsOf("500|-7|18446744073709551615|0.1|1.25|-12345678901234567890123456789.5|né||A\xff|1969-07-20|-01:02:03.4|y|A|a2|\\N|0|\\N"))
	f.run("UPDATE shop.defaults SET i = 0")
	f.expect("SELECT changed IS NULL FROM shop.defaults", rowsOf("0"))
	f.expect("SELECT (SELECT MAX(id) > 40 FROM shop.customers), (SELECT MAX(id) > 1 FROM recent)", rowsOf("1|1"))
	f.run("ROLLBACK")
}

// rewrite takes every row out of its table and its indexes, puts it back, and adds one without a primary key.
func (f fixture) rewrite(h *history) {
	f.run("SET foreign_key_checks = 0")
	for i, k := range h.tables {
		if k.name == "main.notes" {
			added := rowsOf("1|new")
			f.run(k.insert(added))
			h.tables[i].rows = append(k.rows, added...)
		} else if k.indexes != nil {
			f.run("DELETE FROM "+k.name, k.insert(k.rows))
		}
	}
}

func TestFormat1OpensWhole(t *testing.T) {
	files := readFixture(t, 1)
	t.Run("without its tier", func(t *testing.T) {
		f := openFixture(t, fixtureOptions(files.mount(t), false))
		defer f.close()
		f.expectRows(format1().tables)
	})
	h, o := format1(), fixtureOptions(files.mount(t), true)
	f := openFixture(t, o)
	f.expectRows(h.tables)
	if tier := f.engine.Stats().SSD; tier.Restored == 0 || tier.Hits == 0 || tier.Errors > 0 {
		t.Errorf("the tier did not start warm: %+v", tier)
	}
	for _, k := range h.tables {
		for index := range k.indexes {
			f.expectLookups(k, index)
		}
	}
	f.expectCollations()
	f.expectDefinitions(h)
	f.expectConstraints()
	f.close()

	f = openFixture(t, o)
	f.rewrite(h)
	f.close()
	f = openFixture(t, o)
	defer f.close()
	f.expectRows(h.tables)
}

func TestEveryFormatHasAFixture(t *testing.T) {
	for number := 1; number <= format.Number; number++ {
		if _, err := os.Stat(fixturePath(number)); err != nil {
			t.Error(err)
		}
	}
}

// TestFormat1HasEveryLogRecord reads the log as docs/formats.md describes it, without the engine.
func TestFormat1HasEveryLogRecord(t *testing.T) {
	files, le := readFixture(t, 1), binary.LittleEndian
	control := files["db/tacet.control"]
	redoPoint, start, sectors := le.Uint64(control[24:]), le.Uint64(control[40:]), uint64(le.Uint32(control[76:])/512)
	var stream []byte
	for n := start / 496; len(stream)%496 == 0; n++ {
		sector := files[fmt.Sprintf("db/wal/%012x.wal", n/sectors)][4096+n%sectors*512:]
		if le.Uint64(sector[4:])&(1<<48-1) != n {
			break
		}
		stream = append(stream, sector[16:][:le.Uint16(sector[10:])]...)
	}
	number := func(b *[]byte) uint64 {
		n, size := binary.Uvarint(*b)
		*b = (*b)[size:]
		return n
	}
	field := func(b *[]byte) (f []byte) {
		n := number(b)
		f, *b = (*b)[:n], (*b)[n:]
		return f
	}
	found, open := map[string]bool{}, map[uint64][]uint64{}
	for rest := stream[start%496:]; len(rest) > 0; {
		lsn, record := start-start%496+uint64(len(stream)-len(rest)), field(&rest)
		switch kind := number(&record); kind {
		case 1:
			for lsn >= redoPoint && len(record) > 0 {
				number(&record)
				for ops := field(&record); len(ops) > 0; _, _, _ = number(&ops), field(&ops), field(&ops) {
					found[fmt.Sprint("redo ", number(&ops))] = true
				}
			}
		case 2:
			found["checkpoint"] = true
		case 3:
			tx := number(&record)
			found[map[bool]string{true: "end", false: "end with garbage"}[number(&record) == 0]] = true
			for _, kind := range open[tx] {
				found[fmt.Sprint("ended ", kind)] = true
			}
			delete(open, tx)
		default:
			tx := number(&record)
			open[tx] = append(open[tx], kind)
			found["undo before the checkpoint"] = found["undo before the checkpoint"] || lsn < redoPoint
		}
	}
	for _, kind := range slices.Concat(slices.Collect(maps.Values(open))...) {
		found[fmt.Sprint("unfinished ", kind)] = true
	}
	for want := range strings.SplitSeq("redo 0,redo 1,redo 2,redo 3,redo 4,redo 5,checkpoint,end,end with garbage,undo before the checkpoint,"+
		"ended 4,ended 5,ended 6,ended 7,ended 8,unfinished 4,unfinished 5,unfinished 6,unfinished 7,unfinished 8", ",") {
		if !found[want] {
			t.Errorf("the log lacks: %s", want)
		}
	}
}
