package sql_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// windowRow has a partition, a key to order by, and a value. Negative numbers are NULL.
type windowRow struct{ id, part, key, value int }

func orNull(n int) string {
	if n < 0 {
		return "NULL"
	}
	return fmt.Sprint(n)
}

// far is the distance of an unbounded end.
const far = 1 << 30

func boundText(distance int) string {
	side := map[bool]string{true: " PRECEDING", false: " FOLLOWING"}[distance < 0]
	switch distance {
	case 0:
		return "CURRENT ROW"
	case far, -far:
		return "UNBOUNDED" + side
	}
	return fmt.Sprint(max(distance, -distance), side)
}

// frameModel computes, from the definition, what TestFramesAgreeWithTheirDefinition selects.
func frameModel(rows []windowRow, byValue bool, direction, from, to int) []string {
	rows = slices.SortedStableFunc(slices.Values(rows), func(a, b windowRow) int { return cmp.Or(a.part-b.part, direction*(a.key-b.key)) })
	place := func(i int) int {
		switch {
		case !byValue:
			return i
		case rows[i].key < 0:
			return -direction * far / 2
		}
		return direction * rows[i].key
	}
	lines := make([]string, len(rows))
	for i, row := range rows {
		count, sum, most, size, second := 0, 0, -1, 0, -1
		from, to := from, to
		if byValue && row.key < 0 { // any bounded distance from NULL is NULL
			from, to = from/far*far, to/far*far
		}
		for j, other := range rows {
			if distance := place(j) - place(i); other.part != row.part || distance < from || distance > to {
				continue
			}
			if size++; size == 2 {
				second = other.key
			}
			if other.value >= 0 {
				count, sum, most = count+1, sum+other.value, max(most, other.value)
			}
		}
		if count == 0 {
			sum = -1
		}
		lines[row.id] = fmt.Sprint(count, " | ", orNull(sum), " | ", orNull(most), " | ", orNull(second))
	}
	return lines
}

func TestFramesAgreeWithTheirDefinition(t *testing.T) {
	const seed = 1
	r := rand.New(rand.NewPCG(seed, 0))
	var rows []windowRow
	var values []string
	for id := range 1300 {
		row := windowRow{id, r.IntN(9) / 8 * r.IntN(30), max(r.IntN(420)-20, -1), max(r.IntN(1100)-100, -1)}
		rows, values = append(rows, row), append(values, fmt.Sprintf("(%d, %d, %s, %s)", id, row.part, orNull(row.key), orNull(row.value)))
	}
	fixtures := []*fixture{newFixture(t, 0), newFixture(t, 1)}
	for _, f := range fixtures {
		f.must("CREATE TABLE t (id INT PRIMARY KEY, p INT, k INT, v INT)")
		f.must("INSERT INTO t VALUES " + strings.Join(values, ", "))
	}
	for _, frame := range [][2]int{{-far, 0}, {-far, far}, {0, far}, {0, 0}, {-3, 2}, {-150, -40}, {5, 300}, {-far, -2}, {7, far}} {
		for variant := range 4 {
			byValue, direction := variant&1 != 0, 1-variant&2
			window := "ORDER BY k" + map[int]string{-1: " DESC"}[direction] + map[bool]string{true: " RANGE", false: ", id ROWS"}[byValue]
			text := fmt.Sprintf("SELECT COUNT(v) OVER w, SUM(v) OVER w, MAX(v) OVER w, NTH_VALUE(k, 2) OVER w FROM t WINDOW w AS (PARTITION BY p %s BETWEEN %s AND %s) ORDER BY id",
				window, boundText(frame[0]), boundText(frame[1]))
			want := frameModel(rows, byValue, direction, frame[0], frame[1])
			for _, f := range fixtures {
				for id, got := range f.must(text) {
					if got != want[id] {
						t.Fatalf("seed %d, memory %d: %s\nrow %+v: got %s, want %s", seed, f.workMem, text, rows[id], got, want[id])
					}
				}
			}
		}
	}
}

func TestRanksAndNeighbours(t *testing.T) {
	f := newFixture(t, 0)
	f.fillNumbers(6)
	f.expect(`SELECT ROW_NUMBER() OVER w, RANK() OVER w, DENSE_RANK() OVER w, PERCENT_RANK() OVER w, CUME_DIST() OVER w, NTILE(3) OVER w,
		LAG(n) OVER w, LEAD(n, 2, -n) OVER w, FIRST_VALUE(n) OVER w, LAST_VALUE(n) OVER w
		FROM numbers WINDOW w AS (PARTITION BY n DIV 5 ORDER BY n DIV 2) ORDER BY n`,
		"1 | 1 | 1 | 0 | 0.4 | 1 | NULL | 2 | 0 | 1",
		"2 | 1 | 1 | 0 | 0.4 | 1 | 0 | 3 | 0 | 1",
		"3 | 3 | 2 | 0.5 | 0.8 | 2 | 1 | 4 | 0 | 3",
		"4 | 3 | 2 | 0.5 | 0.8 | 2 | 2 | -3 | 0 | 3",
		"5 | 5 | 3 | 1 | 1 | 3 | 3 | -4 | 0 | 4",
		"1 | 1 | 1 | 0 | 1 | 1 | NULL | -5 | 5 | 5")
}
