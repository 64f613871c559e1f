package tpch

import (
	"database/sql"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tacetdb/tacet/bench/internal/benchtest"
	"github.com/tacetdb/tacet/bench/internal/tpchgen"
	"github.com/tacetdb/tacet/engine"
)

// validation has the parameters of clause 2.4.n.4 for each query n.
var validation = [...]string{
	1: "90", "15|BRASS|EUROPE", "BUILDING|1995-03-15", "1993-07-01", "ASIA|1994-01-01", "1994-01-01|0.06|24", "FRANCE|GERMANY",
	"BRAZIL|AMERICA|ECONOMY ANODIZED STEEL", "green", "1993-10-01", "GERMANY|0.0001", "MAIL|SHIP|1994-01-01", "special|requests",
	"1995-09-01", "1996-01-01", "Brand#45|MEDIUM POLISHED|49, 14, 23, 45, 19, 3, 36, 9", "Brand#23|MED BOX", "300",
	"1|10|20|Brand#12|Brand#23|Brand#34", "forest|1994-01-01|CANADA", "SAUDI ARABIA", "13', '31', '23', '29', '30', '18', '17",
}

func answer(db *sql.DB, text string) (table [][]string, err error) {
	rows, err := db.Query(text)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, _ := rows.Columns()
	for rows.Next() {
		row := make([]any, len(columns))
		for i := range row {
			row[i] = &row[i]
		}
		if err := rows.Scan(row...); err != nil {
			return nil, err
		}
		cells := make([]string, len(row))
		for i, value := range row {
			switch v := value.(type) {
			case nil:
				cells[i] = "NULL"
			case time.Time:
				cells[i] = v.Format(time.DateOnly)
			default:
				cells[i] = fmt.Sprint(v)
			}
		}
		table = append(table, cells)
	}
	return table, rows.Err()
}

// sameCell compares numbers to four decimals.
func sameCell(got, want string) bool {
	a, errA := strconv.ParseFloat(got, 64)
	b, errB := strconv.ParseFloat(want, 64)
	return got == want || errA == nil && errB == nil && math.Abs(a-b) < 1e-4
}

// Both the reference texts and this package's must give the reference answers.
func TestAnswers(t *testing.T) {
	for name, o := range map[string]engine.Options{"large": {Pool: 256 * engine.MiB}, "1MiB": {Pool: engine.MiB, WorkMem: engine.MiB}} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name == "large" {
				t.Skip("the small pool covers more code")
			}
			o.Sync = "off"
			db := benchtest.Open(t, o)
			if err := load(t.Context(), db, func(table tpchgen.Table) io.Reader { return sharedFile(t, "sf0.01/"+table.Name+".tbl.gz") }); err != nil {
				t.Fatal(err)
			}
			for n := 1; n <= tpchgen.QueryCount; n++ {
				want := split(sharedFile(t, fmt.Sprintf("answers-sf0.01/q%02d.tsv", n)), "\t")
				reference, _ := io.ReadAll(sharedFile(t, fmt.Sprintf("queries/q%02d.sql", n)))
				texts := []string{tpchgen.NewQuery(n, strings.Split(validation[n], "|")...).Text, string(reference)}
				if testing.Short() {
					texts = texts[:1]
				}
				for _, text := range texts {
					got, err := answer(db, text)
					if err != nil || !slices.EqualFunc(got, want, func(a, b []string) bool { return slices.EqualFunc(a, b, sameCell) }) {
						t.Errorf("Q%d: %v\n got %.300s\nwant %.300s", n, err, fmt.Sprint(got), fmt.Sprint(want))
					}
				}
			}
		})
	}
}

func TestStreamsRunBesideRefreshes(t *testing.T) {
	db, w, ctx := benchtest.Open(t, engine.Options{Sync: "off"}), Workload{Scale: 0.01, Seed: 2}, t.Context()
	if err := w.Load(ctx, db, nil); err != nil {
		t.Fatal(err)
	}
	var steps atomic.Int64
	o := RunOptions{Streams: 2, Refreshes: 3, Observe: func(Outcome) { steps.Add(1) }}
	if err := w.Run(ctx, db, o); err != nil || steps.Load() != 50 {
		t.Fatalf("%d steps: %v", steps.Load(), err)
	}
	// 45 orders have moved from the first 8 keys of 32 to the next 8.
	got, err := answer(db, "SELECT COUNT(*), MIN(o_orderkey) FROM orders WHERE (o_orderkey - 1) % 32 >= 8")
	if fmt.Sprint(got) != "[[45 9]]" {
		t.Errorf("new orders: %v, %v", got, err)
	}
	for want, damage := range []string{
		"UPDATE orders SET o_comment = 'harmless' WHERE o_orderkey = 9",
		"UPDATE lineitem SET l_tax = l_tax + 0.01 WHERE l_orderkey = 9",
		"DELETE FROM lineitem WHERE l_orderkey = 10",
		"DELETE FROM orders WHERE o_orderkey = 11",
	} {
		if _, err := db.Exec(damage); err != nil {
			t.Fatal(err)
		}
		if violations, err := w.Check(ctx, db); len(violations) != want || err != nil {
			t.Errorf("after %s: %v, %v", damage, violations, err)
		}
	}
}
