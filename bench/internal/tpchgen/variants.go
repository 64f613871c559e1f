package tpchgen

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// The two workloads of section 4.2 of Canim, Mihaila, Bhattacharjee, Ross and Lang,
// "SSD Bufferpool Extensions for Database Systems". Another round draws other parameters.

// KeyRanges has queries 2, 5, 9, 11 and 17 in turn, each on a range of keys at a uniformly random place.
func (w Workload) KeyRanges(count, round int) []Query { return w.variant(count, round, w.keyRange) }

// ZipfDates has queries 1, 6, 14 and 15 in turn, each on one month of shipments. The
// kth latest month is chosen 1/k times as often as the latest. See ClusterByShipDate.
func (w Workload) ZipfDates(count, round int) []Query { return w.variant(count, round, w.zipfDate) }

func (w Workload) variant(count, round int, draw func(r *random, turn int) Query) (queries []Query) {
	r := newRandom()
	r.restart(w.Seed, 'v', round)
	for turn := range count {
		queries = append(queries, draw(r, turn))
	}
	return queries
}

// narrowestRange is the share of the keys in the paper's example: 10,000 at scale 10. It says
// only that other ranges are larger. Here they are up to ten times as wide, evenly in the logarithm.
const narrowestRange = 1.0 / 6000

func (w Workload) keyRange(r *random, turn int) Query {
	// Each range goes before a join condition that names its key. Query 11 has that twice.
	v := [...]struct {
		number    int
		key, join string
		keys      int
	}{
		{2, "p_partkey", "p_partkey = ps_partkey AND s_suppkey = ps_suppkey AND p_size", w.parts()},
		{5, "o_orderkey", "l_orderkey = o_orderkey", 4 * w.Orders()},
		{9, "p_partkey", "p_partkey = l_partkey", w.parts()},
		{11, "ps_partkey", "ps_suppkey = s_suppkey", w.parts()},
		{17, "p_partkey", "p_partkey = l_partkey", w.parts()},
	}[turn%5]
	width := int(math.Ceil(float64(v.keys) * narrowestRange * math.Pow(10, r.Float64())))
	first := r.between(1, v.keys-width+1)
	q := NewQuery(v.number, w.drawParameters(r)[v.number]...)
	q.Text = strings.ReplaceAll(q.Text, v.join, fmt.Sprintf("%s BETWEEN %d AND %d AND %s", v.key, first, first+width-1, v.join))
	q.Text = lastOrderDate.ReplaceAllString(q.Text, "") // as in the paper's example
	return q
}

var (
	lastOrderDate = regexp.MustCompile(` AND o_orderdate < .* YEAR`)
	shipDates     = regexp.MustCompile(`l_shipdate [<>]= .*`)
)

// fullMonths are those from May 1992 to July 1998. Fewer lines are shipped before and after.
const fullMonths = 75

func (w Workload) zipfDate(r *random, turn int) Query {
	rank := r.between(1, fullMonths)
	for r.IntN(rank) != 0 {
		rank = r.between(1, fullMonths)
	}
	first := time.Date(1998, time.August-time.Month(rank), 1, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	number := [...]int{1, 6, 14, 15}[turn%4]
	q := NewQuery(number, w.drawParameters(r)[number]...)
	q.Text = shipDates.ReplaceAllString(q.Text, fmt.Sprintf("l_shipdate >= DATE '%s' AND l_shipdate < DATE '%[1]s' + INTERVAL '1' MONTH", first))
	return q
}

// ClusterByShipDate rebuilds lineitem in the order of its ship dates, with its index.
func ClusterByShipDate(ctx context.Context, db *sql.DB) error {
	const key = "l_shipdate, l_orderkey, l_linenumber"
	for _, statement := range []string{
		"RENAME TABLE lineitem TO unclustered",
		strings.Replace(linesTable.Create(), "KEY (l_orderkey, l_linenumber)", "KEY ("+key+")", 1),
		"INSERT INTO lineitem SELECT * FROM unclustered ORDER BY " + key,
		"DROP TABLE unclustered",
		linesIndex,
	} {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("%.40s: %w", statement, err)
		}
	}
	return nil
}
