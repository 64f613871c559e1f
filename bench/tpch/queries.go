package tpch

import (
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

const queryCount = 22

type query struct{ name, text string }

// newQuery substitutes the parameters, which come from this package's own lists.
func newQuery(number int, parameters ...string) query {
	var pairs []string
	for i, p := range parameters {
		pairs = append(pairs, "$"+strconv.Itoa(i+1), p)
	}
	return query{fmt.Sprintf("Q%02d", number), strings.NewReplacer(pairs...).Replace(strings.TrimRight(templates[number], ";\r\n"))}
}

// stream returns the 22 queries of one stream in one round.
func (w Workload) stream(round, stream int) (queries []query) {
	r := newRandom()
	r.restart(w.Seed, 'q', round<<20+stream)
	parameters := w.drawParameters(r)
	for _, i := range r.Perm(queryCount) {
		queries = append(queries, newQuery(i+1, parameters[i+1]...))
	}
	return queries
}

// drawParameters follows clause 2.4.n.3 for each query n.
func (w Workload) drawParameters(r *random) [queryCount + 1][]string {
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
