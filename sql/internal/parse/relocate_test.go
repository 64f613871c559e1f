package parse

import (
	"strings"
	"testing"
)

func TestRelocate(t *testing.T) {
	// Each ^ marks a table of the database where the query was written.
	for _, marked := range []string{
		"SELECT a, b FROM ^t, ^`u``v` x JOIN (^w, e.t LEFT JOIN ^y USING (a, b)) ON a IN (b, c), ^z ORDER BY a, b",
		"SELECT EXTRACT(day FROM d), TRIM(a FROM b), t.from, 'FROM x' FROM ^day t USE INDEX FOR JOIN (a, b), ^u GROUP BY a, b",
		"SELECT (SELECT 1 FROM DUAL), a FROM (SELECT a, b FROM ^t) d (a, b), LATERAL (SELECT a, b FROM ^u) e WINDOW v AS (), w AS ()",
		"WITH t (a) AS (SELECT a FROM ^t), u AS (SELECT a FROM t, ^u) SELECT 1 FROM t, u, ^v, e.t x",
		"WITH RECURSIVE t AS (SELECT 1 FROM ^u UNION SELECT 1 FROM t) SELECT 1 FROM t",
		"SELECT 1 FROM (WITH t AS (SELECT 1) SELECT 1 FROM t) d, ^t GROUP BY a WITH ROLLUP UNION TABLE ^u",
		"SELECT 1. FROM ^t",
		"SELECT STRAIGHT_JOIN a FROM ^t STRAIGHT_JOIN ^u, (VALUES ROW(a, b), ROW(c, d)) v",
	} {
		text, want := strings.ReplaceAll(marked, "^", ""), strings.ReplaceAll(marked, "^", "`d`.")
		if got := Relocate(text, "d", "e"); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	for text, want := range map[string]string{
		"SELECT d.t.a, d.a, d.t.* FROM d.t, `d`.order, u d": "SELECT `t`.a, d.a, `t`.* FROM `t`, `order`, u d",
		"SELECT d.t.a FROM d.t, e.t, u":                     "SELECT d.t.a FROM d.t, e.t, `d`.u",
		"SELECT (SELECT d.t.a FROM (TABLE u) t) FROM t":     "SELECT (SELECT d.t.a FROM (TABLE `d`.u) t) FROM `d`.t",
		"WITH t AS (SELECT 1) SELECT 1 FROM d.t x, t, u":    "WITH t AS (SELECT 1) SELECT 1 FROM d.t x, t, `d`.u",
	} {
		if got := Relocate(text, "d", "d"); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
