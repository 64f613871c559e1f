package tpchgen

import (
	"context"
	"database/sql"
	_ "embed"
	"fmt"
	"strconv"
	"strings"
	"time"
)

//go:embed queries.sql
var queryFile string

// templates has the text of query n at n; before them is the file's comment.
var templates = strings.Split(queryFile, "\n\n")

// QueryCount is the length of a stream.
const QueryCount = 22

// Query is a text with its parameters in place, named Q01 to Q22.
type Query struct{ Name, Text string }

// Run fetches the answer and drops it.
func (q Query) Run(ctx context.Context, db *sql.DB) error {
	rows, err := db.QueryContext(ctx, q.Text)
	if err == nil {
		defer rows.Close()
		for rows.Next() { // which fetches the values
		}
		err = rows.Err()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", q.Name, err)
	}
	return nil
}

// NewQuery substitutes the parameters, which come from this package's own lists.
func NewQuery(number int, parameters ...string) Query {
	var pairs []string
	for i, p := range parameters {
		pairs = append(pairs, "$"+strconv.Itoa(i+1), p)
	}
	return Query{fmt.Sprintf("Q%02d", number), strings.NewReplacer(pairs...).Replace(strings.TrimRight(templates[number], ";\r\n"))}
}

// Stream returns the 22 queries of one stream in one round.
func (w Workload) Stream(round, stream int) (queries []Query) {
	r := newRandom()
	r.restart(w.Seed, 'q', round<<20+stream)
	parameters := w.drawParameters(r)
	for _, i := range r.Perm(QueryCount) {
		queries = append(queries, NewQuery(i+1, parameters[i+1]...))
	}
	return queries
}

// drawParameters follows clause 2.4.n.3 for each query n.
func (w Workload) drawParameters(r *random) [QueryCount + 1][]string {
	number := func(low, high int) string { return strconv.Itoa(r.between(low, high)) }
	numbers := func(count, low, high int, separator string) string {
		return strings.ReplaceAll(strings.Trim(fmt.Sprint(r.distinct(count, low, high)), "[]"), " ", separator)
	}
	two := func(items []string) []string {
		picks := r.distinct(2, 0, len(items)-1)
		return []string{items[picks[0]], items[picks[1]]}
	}
	month := func(first, last int) string { // counted from January 1993, which is 1
		return time.Date(1993, time.Month(r.between(first, last)), 1, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	}
	year := func() string { return number(1993, 1997) + "-01-01" }
	nation := r.IntN(len(nations))
	return [...][]string{
		1:  {number(60, 120)},
		2:  {number(1, 50), r.pick(metals), r.pick(regions)},
		3:  {r.pick(segments), fmt.Sprintf("1995-03-%02d", r.between(1, 31))},
		4:  {month(1, 58)},
		5:  {r.pick(regions), year()},
		6:  {year(), "0.0" + number(2, 9), number(24, 25)},
		7:  two(nations),
		8:  {nations[nation], regions[regionOf[nation]], r.pick(partTypes)},
		9:  {r.pick(colours)},
		10: {month(2, 25)},
		11: {r.pick(nations), strconv.FormatFloat(0.0001/w.Scale, 'f', 10, 64)},
		12: append(two(modes), year()),
		13: {r.pick(list("special,pending,unusual,express")), r.pick(list("packages,requests,accounts,deposits"))},
		14: {month(1, 60)},
		15: {month(1, 58)},
		16: {r.pick(brands), r.pick(finishes), numbers(8, 1, 50, ", ")},
		17: {r.pick(brands), r.pick(containers)},
		18: {number(312, 315)},
		19: {number(1, 10), number(10, 20), number(20, 30), r.pick(brands), r.pick(brands), r.pick(brands)},
		20: {r.pick(colours), year(), r.pick(nations)},
		21: {r.pick(nations)},
		22: {numbers(7, 10, 34, "', '")},
	}
}
