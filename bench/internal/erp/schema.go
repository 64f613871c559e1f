// Package erp is the star schema of section 5.1 of Canim, Mihaila, Bhattacharjee, Ross
// and Lang, "SSD Bufferpool Extensions for Database Systems". It speaks MySQL's dialect
// through database/sql, and knows no engine.
//
// The paper gives the shape: a fact table of 24 columns, with 7 dimensions and 16
// measures, an index on each dimension and a unique one on all; and a dozen queries, two
// of them long, whose working set is about 30% of the database. It gives no column, row
// or query, so those are this package's own. The facts are sales over four years, and the
// queries look at the last two.
//
// The paper's facts lie in a heap. Here the primary key is the day and the line within
// it, which keeps them in the order of their arrival.
package erp

import (
	"context"
	"database/sql"
	"fmt"
	"iter"
	"math/rand/v2"
	"strconv"
	"strings"
)

const (
	factsAtScaleOne    = 16_000_000
	minScale, maxScale = 0.001, 100
)

// Workload describes one database. Load, Run and Check must be given the same.
type Workload struct {
	// Scale is the share of the paper's 16 million facts.
	Scale float64
	// Seed decides the facts, the queries' parameters and their order in each stream.
	Seed uint64
}

// Validate reports a scale that is out of range.
func (w Workload) Validate() error {
	if !(w.Scale >= minScale && w.Scale <= maxScale) {
		return fmt.Errorf("the scale must be between %v and %v, not %v", minScale, maxScale, w.Scale)
	}
	return nil
}

// The fiscal calendar, in days.
const (
	week    = 7
	period  = 4 * week
	quarter = 13 * week
	year    = 4 * quarter
	days    = 4 * year
)

// A dimension's members are numbered from 0, and each level groups neighbours among them.
type dimension struct {
	name    string
	members int
	levels  []level
}

type level struct {
	column string
	size   int // in members
}

// The dimensions do not grow with the scale. The calendar comes first.
var dimensions = [...]dimension{
	{"calendar", days, []level{{"fiscal_week", week}, {"fiscal_period", period}, {"fiscal_quarter", quarter}, {"fiscal_year", year}}},
	{"customer", 2000, []level{{"account", 2}, {"city", 20}, {"country", 200}}},
	{"product", 2000, []level{{"model", 2}, {"brand", 20}, {"category", 200}}},
	{"vendor", 1000, []level{{"contract", 1}, {"industry", 100}}},
	{"employee", 1000, []level{{"desk", 1}, {"office", 50}}},
	{"plant", 50, []level{{"region", 10}}},
	{"channel", 8, []level{{"medium", 2}}},
}

var measures = [...]string{
	"quantity", "list_price", "discount", "rebate", "revenue", "tax", "freight", "duty",
	"material", "labour", "overhead", "commission", "warranty", "refunds", "weight", "volume",
}

type fact struct {
	line  int
	keys  [len(dimensions)]int
	cents [len(measures)]int64
}

// facts yields the rows in key order. No two have the same members.
func (w Workload) facts() iter.Seq[*fact] {
	return func(yield func(*fact) bool) {
		r, f := rand.New(rand.NewPCG(w.Seed, 0)), new(fact)
		for day := range days {
			seen := map[[len(dimensions)]int]bool{}
			for len(seen) < int(w.Scale*factsAtScaleOne/days+0.5) {
				f.keys[0] = day
				for d := 1; d < len(dimensions); d++ {
					f.keys[d] = r.IntN(dimensions[d].members)
				}
				if seen[f.keys] {
					continue
				}
				for m := range f.cents {
					f.cents[m] = r.Int64N(10_000_000)
				}
				if f.line, seen[f.keys] = len(seen), true; !yield(f) {
					return
				}
			}
		}
	}
}

func appendCents(text []byte, cents int64) []byte {
	return append(strconv.AppendInt(text, cents/100, 10), '.', byte('0'+cents/10%10), byte('0'+cents%10))
}

// Load creates, fills and indexes the tables, and tells progress the share done.
func (w Workload) Load(ctx context.Context, db *sql.DB, progress func(share float64)) error {
	if err := w.Validate(); err != nil {
		return err
	}
	for statement, share := range w.script() {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("%.40s: %w", statement, err)
		}
		progress(share)
	}
	return nil
}

// script yields the statements of the load, each with the share that is done after it.
func (w Workload) script() iter.Seq2[string, float64] {
	const rowsShare, statementBytes = 0.6, 64 << 10
	var tables, keys, indexes []string
	for _, d := range dimensions {
		tables, keys = append(tables, d.script()...), append(keys, d.name+"_id")
		indexes = append(indexes, fmt.Sprintf("CREATE INDEX sales_%s ON sales (%[1]s_id)", d.name))
	}
	indexes = append(indexes, "CREATE UNIQUE INDEX sales_members ON sales ("+strings.Join(keys, ", ")+")")
	const key, measure = " INT NOT NULL, ", " DECIMAL(15,2) NOT NULL, "
	tables = append(tables, "CREATE TABLE sales (line"+key+strings.Join(keys, key)+key+
		strings.Join(measures[:], measure)+measure+"PRIMARY KEY (calendar_id, line))")

	return func(yield func(string, float64) bool) {
		for _, statement := range tables {
			if !yield(statement, 0) {
				return
			}
		}
		var rows []byte
		insert := func() string { return "INSERT INTO sales VALUES " + string(rows[1:]) }
		for f := range w.facts() {
			if len(rows) > statementBytes {
				if !yield(insert(), rowsShare*float64(f.keys[0])/days) {
					return
				}
				rows = rows[:0]
			}
			rows = f.appendRow(append(rows, ','))
		}
		for i, statement := range append([]string{insert()}, indexes...) {
			if !yield(statement, rowsShare+(1-rowsShare)*float64(i)/float64(len(indexes))) {
				return
			}
		}
	}
}

func (f *fact) appendRow(text []byte) []byte {
	text = strconv.AppendInt(append(text, '('), int64(f.line), 10)
	for _, key := range f.keys {
		text = strconv.AppendInt(append(text, ','), int64(key), 10)
	}
	for _, cents := range f.cents {
		text = appendCents(append(text, ','), cents)
	}
	return append(text, ')')
}

func (d dimension) script() []string {
	create := "CREATE TABLE " + d.name + " (id INT PRIMARY KEY, name VARCHAR(20) NOT NULL"
	for _, l := range d.levels {
		create += ", " + l.column + " INT NOT NULL"
	}
	rows := make([]string, d.members)
	for id := range rows {
		rows[id] = fmt.Sprintf("(%d, '%s %[1]d'", id, d.name)
		for _, l := range d.levels {
			rows[id] += ", " + strconv.Itoa(id/l.size)
		}
	}
	return []string{create + ")", "INSERT INTO " + d.name + " VALUES " + strings.Join(rows, "), ") + ")"}
}
