package sql_test

import (
	"math"
	"testing"
	"time"

	"github.com/tacetdb/tacet/sql"
)

func TestValuesComeBackAsTheyWent(t *testing.T) {
	f := newFixture(t, 0)
	f.must("CREATE TABLE t (i BIGINT, u BIGINT UNSIGNED, g DOUBLE, d DECIMAL(30,2), b BLOB, at DATETIME(6), z INT)")
	at := time.Date(1960, 1, 2, 3, 4, 5, 6000, time.FixedZone("", 3600))
	const exact = "1234567890123456789012345.67"
	f.must("INSERT INTO t VALUES (?, ?, ?, ?, ?, ?, ?)", sql.Int(math.MinInt64), sql.Uint(math.MaxUint64),
		sql.Float(0.1), sql.Text(exact), sql.Bytes([]byte{0, 0xFF}), sql.Time(at), sql.Value{})
	stmt, err := f.Prepare("SELECT * FROM t WHERE at = ?")
	if err != nil || stmt.NumParams() != 1 {
		t.Fatal(err)
	}
	if _, err := stmt.Run(t.Context(), []sql.Value{sql.Time(at.AddDate(9000, 0, 0))}); code(err) != 1210 {
		t.Errorf("a year past 9999: got %v", err)
	}
	result, err := stmt.Run(t.Context(), []sql.Value{sql.Time(at)})
	if err != nil || !result.Next() {
		t.Fatal("no row", err)
	}
	var row []sql.Value
	for i, column := range result.Columns() {
		if row = append(row, result.Value(i)); column.Name != "z" && row[i].Kind() != column.Kind {
			t.Errorf("%s has kind %d, and its column %d", column.Name, row[i].Kind(), column.Kind)
		}
	}
	if result.Next() || result.Err() != nil {
		t.Fatal("more rows", result.Err())
	}
	if row[0].Int() != math.MinInt64 || row[1].Uint() != math.MaxUint64 || row[2].Float() != 0.1 || row[3].String() != exact ||
		row[3].Float() != 1234567890123456789012345.67 || row[4].String() != "\x00\xFF" || !row[5].Time().Equal(at) || row[6].Kind() != sql.KindNull {
		t.Errorf("got %q", row)
	}
}
