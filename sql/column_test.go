package sql_test

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/tacetdb/tacet/sql"
)

func (c *client) describe(text string) ([]sql.Column, error) {
	stmt, err := c.Prepare(text)
	if err != nil {
		return nil, err
	}
	return stmt.Columns(c.t.Context())
}

func TestColumnsTellTheirOrigin(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT UNSIGNED AUTO_INCREMENT PRIMARY KEY, name VARCHAR(10) NOT NULL UNIQUE, d DECIMAL(6,2), at DATETIME(3), KEY (d, at))")
	f.must("CREATE VIEW v AS SELECT d AS price FROM t")
	columns, err := f.describe("SELECT a.id AS n, name, at, price, a.id + ? FROM t a, v LIMIT ?")
	if err != nil {
		t.Fatal(err)
	}
	want := []sql.Column{
		{
			Name: "n", TypeName: "UNSIGNED INT", Kind: sql.KindUint, Unsigned: true, Width: 10,
			Database: "main", Table: "a", OriginalTable: "t", OriginalName: "id", PrimaryKey: true, PartOfKey: true, AutoIncrement: true,
		},
		{
			Name: "name", TypeName: "VARCHAR", Kind: sql.KindText, Length: 10, Width: 40,
			Database: "main", Table: "a", OriginalTable: "t", OriginalName: "name", UniqueKey: true, PartOfKey: true, NoDefault: true,
		},
		{
			Name: "at", TypeName: "DATETIME", Kind: sql.KindDateTime, Nullable: true, Scale: 3, Width: 23,
			Database: "main", Table: "a", OriginalTable: "t", OriginalName: "at", PartOfKey: true,
		},
		{
			Name: "price", TypeName: "DECIMAL", Kind: sql.KindDecimal, Nullable: true, Length: 6, Scale: 2, Width: 8,
			Database: "main", Table: "v", OriginalTable: "v", OriginalName: "price", MultipleKey: true, PartOfKey: true,
		},
		{Name: "a.id + ?", TypeName: "UNSIGNED BIGINT", Kind: sql.KindUint, Nullable: true, Unsigned: true, Width: 20},
	}
	if !reflect.DeepEqual(columns, want) {
		t.Errorf(" got %+v\nwant %+v", columns, want)
	}
}

func TestColumnsAreKnownBeforeARun(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(2)
	for _, text := range []string{
		"SELECT * FROM numbers", "SHOW TABLES", "SHOW CREATE TABLE numbers", "SHOW WARNINGS", "SHOW PROCESSLIST", "DESCRIBE numbers",
		"EXPLAIN DELETE FROM numbers", "ANALYZE TABLE numbers", "UPDATE numbers SET n = n", "BEGIN", "COMMIT",
		"ALTER TABLE numbers ADD m INT", "SELECT * FROM numbers", "SELECT x FROM numbers", "EXPLAIN SELECT * FROM nowhere",
	} {
		columns, err := f.describe(text)
		result, _, runErr := f.run(t.Context(), text)
		if code(err) != code(runErr) || err == nil && !reflect.DeepEqual(columns, result.Columns()) {
			t.Errorf("%s: described as %+v, %v; ran as %+v, %v", text, columns, err, result, runErr)
		}
	}
}

func TestAppendTextAgreesWithString(t *testing.T) {
	f := newFixture(t, 0)
	decimal, _ := sql.Decimal("-0.050")
	r, err := f.Prepare(`SELECT ?, ?, ?, -5, ~0, 0.00, -12.034, 1234567890123456789012.5, 0.0000000000000000000001, 1e15, 1.5e-3, 0e0, CAST(0.1 AS FLOAT),
		DATE '0001-02-03', TIMESTAMP '1969-12-31 23:59:59.012', TIME '-838:00:01', TIME '00:00:00.000001', 'é'`)
	if err != nil {
		t.Fatal(err)
	}
	result, err := r.Run(t.Context(), []sql.Value{decimal, sql.Date(stoppedClock{}.Now()), sql.Duration(-90 * time.Minute)})
	if err != nil || !result.Next() {
		t.Fatal(err)
	}
	defer result.Close()
	if got := fmt.Sprint(result.Value(0), result.Value(1), result.Value(2)); got != "-0.050 2024-02-29 -01:30:00" {
		t.Errorf("the arguments came back as %s", got)
	}
	if got := result.Value(2).Duration(); got != -90*time.Minute {
		t.Errorf("the TIME came back as %v", got)
	}
	for i := range result.Columns() {
		if text, null := result.AppendText(nil, i); null || string(text) != result.Value(i).String() {
			t.Errorf("got %s, want %s", text, result.Value(i))
		}
	}
}

func TestWritesAreSummedUp(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (id INT PRIMARY KEY, n INT)")
	f.SetClient(sql.Client{FoundRows: true})
	for _, c := range [][2]string{
		{"INSERT INTO t VALUES (1, 1)", "1 "},
		{"INSERT IGNORE INTO t VALUES (1, 1), (2, 2)", "1 Records: 2  Duplicates: 1  Warnings: 1"},
		{"REPLACE INTO t VALUES (1, 0), (3, 3)", "3 Records: 2  Duplicates: 1  Warnings: 0"},
		{"UPDATE t SET n = 2", "3 Rows matched: 3  Changed: 2  Warnings: 0"},
		{"INSERT INTO t VALUES (1, 1) ON DUPLICATE KEY UPDATE n = 2", "1 "},
	} {
		r, _, err := f.run(t.Context(), c[0])
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(r.RowsAffected(), " ", r.Info()); got != c[1] {
			t.Errorf("%s: got %q, want %q", c[0], got, c[1])
		}
	}
}
