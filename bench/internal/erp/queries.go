package erp

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// Queries is the number of queries in a stream.
const Queries = len(reports)

// A report sums measures over the last days, for one value of each level in where.
type report struct {
	days                int
	where, groups, sums string
}

// The first two read all of the last two years. The others drill down to a few members, or to the latest weeks.
var reports = [...]report{
	{2 * year, "medium region", "fiscal_period category country", "quantity list_price discount rebate revenue tax"},
	{2 * year, "category country", "fiscal_quarter industry office", "revenue freight duty material labour overhead"},
	{2 * year, "account medium", "fiscal_year category", "revenue discount rebate"},
	{2 * year, "model region", "fiscal_quarter country", "quantity refunds warranty"},
	{2 * year, "contract category", "fiscal_year region", "material freight duty"},
	{2 * year, "desk country", "fiscal_quarter medium", "revenue commission"},
	{year, "account category", "fiscal_period brand", "quantity list_price"},
	{year, "model country", "city medium", "revenue tax"},
	{year, "contract region", "fiscal_period category", "weight volume"},
	{year, "desk medium", "fiscal_period country", "commission discount"},
	{quarter, "brand region", "fiscal_week industry", "quantity labour overhead"},
	{period, "city medium", "fiscal_week office", "revenue refunds"},
}

// An attribute is a level, with its dimension's place in a fact.
type attribute struct {
	level
	dimension int
}

func (a attribute) of(f *fact) int { return f.keys[a.dimension] / a.size }

func attributes(columns string) (found []attribute) {
	for _, column := range strings.Fields(columns) {
		for i, d := range dimensions {
			if at := slices.IndexFunc(d.levels, func(l level) bool { return l.column == column }); at >= 0 {
				found = append(found, attribute{d.levels[at], i})
			}
		}
	}
	return found
}

// A query is a report with its parameters. It can be put as SQL, or answered from the generator.
type query struct {
	name          string
	firstDay      int
	where, groups []attribute
	values        []int // of where
	sums          []int // places in measures
}

func (r report) query(name string, random *rand.Rand) query {
	q := query{name: name, firstDay: days - r.days, where: attributes(r.where), groups: attributes(r.groups)}
	for _, a := range q.where {
		q.values = append(q.values, random.IntN(dimensions[a.dimension].members/a.size))
	}
	for _, measure := range strings.Fields(r.sums) {
		q.sums = append(q.sums, slices.Index(measures[:], measure))
	}
	return q
}

func (w Workload) queries() (queries []query) {
	random := rand.New(rand.NewPCG(w.Seed, 1))
	for i, r := range reports {
		queries = append(queries, r.query(fmt.Sprintf("Q%02d", i+1), random))
	}
	return queries
}

func (q query) text() string {
	tables, conditions := []string{"sales"}, []string{fmt.Sprint("calendar_id >= ", q.firstDay)}
	for _, a := range slices.Concat(q.where, q.groups) {
		if name := dimensions[a.dimension].name; !slices.Contains(tables, name) {
			tables, conditions = append(tables, name), append(conditions, name+".id = "+name+"_id")
		}
	}
	for i, a := range q.where {
		conditions = append(conditions, fmt.Sprint(a.column, " = ", q.values[i]))
	}
	var columns []string
	for _, a := range q.groups {
		columns = append(columns, a.column)
	}
	groups, sums := strings.Join(columns, ", "), "COUNT(*)"
	for _, m := range q.sums {
		sums += ", SUM(" + measures[m] + ")"
	}
	return fmt.Sprintf("SELECT %s, %s FROM %s WHERE %s GROUP BY %[1]s ORDER BY %[1]s",
		groups, sums, strings.Join(tables, ", "), strings.Join(conditions, " AND "))
}

// ask returns the database's answer, with spaces between the values of a row.
func (q query) ask(ctx context.Context, db *sql.DB) (answer []string, err error) {
	rows, err := db.QueryContext(ctx, q.text())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", q.name, err)
	}
	defer rows.Close()
	values, targets := make([]string, len(q.groups)+1+len(q.sums)), []any{}
	for i := range values {
		targets = append(targets, &values[i])
	}
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		answer = append(answer, strings.Join(values, " "))
	}
	return answer, rows.Err()
}

// Run runs concurrent streams, each of which has every query once, in an order of its own.
// Another round has other orders. It calls done, concurrently, after each query.
func (w Workload) Run(ctx context.Context, db *sql.DB, streams, round int, done func(query string, latency time.Duration)) error {
	group, ctx := errgroup.WithContext(ctx)
	queries, random := w.queries(), rand.New(rand.NewPCG(w.Seed, 2+uint64(round)))
	for range streams {
		order := random.Perm(Queries)
		group.Go(func() error {
			for _, i := range order {
				start := time.Now()
				if _, err := queries[i].ask(ctx, db); err != nil {
					return err
				}
				done(queries[i].name, time.Since(start))
			}
			return nil
		})
	}
	return group.Wait()
}

// A tally has the count and the sums of each group.
type tally map[[3]int][]int64

func (t tally) add(q query, f *fact) {
	if f.keys[0] < q.firstDay {
		return
	}
	for i, a := range q.where {
		if a.of(f) != q.values[i] {
			return
		}
	}
	var group [3]int
	for i, a := range q.groups {
		group[i] = a.of(f)
	}
	if t[group] == nil {
		t[group] = make([]int64, 1+len(q.sums))
	}
	totals := t[group]
	totals[0]++
	for i, m := range q.sums {
		totals[1+i] += f.cents[m]
	}
}

func (t tally) answer(q query) (rows []string) {
	for _, group := range slices.SortedFunc(maps.Keys(t), func(a, b [3]int) int { return slices.Compare(a[:], b[:]) }) {
		var row []byte
		for _, value := range group[:len(q.groups)] {
			row = fmt.Append(row, value, " ")
		}
		row = strconv.AppendInt(row, t[group][0], 10)
		for _, cents := range t[group][1:] {
			row = appendCents(append(row, ' '), cents)
		}
		rows = append(rows, string(row))
	}
	return rows
}

// Check compares the answer to each query, and the totals of all facts, with those
// that follow from the generator without SQL. It returns the first difference in each.
func (w Workload) Check(ctx context.Context, db *sql.DB) (violations []string, err error) {
	totals := report{days: days, groups: "fiscal_year", sums: strings.Join(measures[:], " ")}
	queries := append(w.queries(), totals.query("the totals", nil))
	tallies := make([]tally, len(queries))
	for i := range tallies {
		tallies[i] = tally{}
	}
	for f := range w.facts() {
		if f.line == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		for i, q := range queries {
			tallies[i].add(q, f)
		}
	}
	for i, q := range queries {
		got, err := q.ask(ctx, db)
		if err != nil {
			return nil, err
		}
		const end = "no more rows"
		got, want := append(got, end), append(tallies[i].answer(q), end)
		for row := range want {
			if got[row] != want[row] {
				violations = append(violations, fmt.Sprintf("%s: row %d is %q instead of %q", q.name, row+1, got[row], want[row]))
				break
			}
		}
	}
	return violations, nil
}
