package sql_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// A table with prefix keys must answer as one without, in every kind of collation.
func TestPrefixKeysChangeNoAnswer(t *testing.T) {
	f, random := newFixture(t, 1<<20), rand.New(rand.NewPCG(1, 2))
	word := func() string {
		pieces, text := []string{"s", "S", "ss", "ß", "é", "e\u0301", " ", `\t`, "😀"}, ""
		for range random.IntN(5) {
			text += pieces[random.IntN(len(pieces))]
		}
		return "'" + text + "'"
	}
	for _, collation := range []string{"binary", "utf8mb4_bin", "utf8mb4_general_ci", "utf8mb4_unicode_ci", "utf8mb4_0900_as_cs"} {
		f.must("DROP TABLE IF EXISTS plain, keyed")
		both := func(text string) {
			t.Helper()
			if want, got := f.must(strings.ReplaceAll(text, "@", "plain")), f.must(strings.ReplaceAll(text, "@", "keyed")); !slices.Equal(got, want) {
				t.Fatalf("%s: %s\n got %q\nwant %q", collation, text, got, want)
			}
		}
		both("CREATE TABLE @ (id INT PRIMARY KEY, n INT, s TEXT COLLATE `" + collation + "`)")
		for id := range 500 {
			both(fmt.Sprintf("INSERT INTO @ VALUES (%d, %d, NULLIF(%s, 'ss'))", id, id%7, word()))
		}
		f.must("ALTER TABLE keyed ADD KEY one (s(2), n), ADD KEY two (n, s(1) DESC)")
		if plan := strings.Join(f.must("EXPLAIN SELECT id FROM keyed WHERE s = 'éS😀'"), "\n"); !strings.Contains(plan, "one") {
			t.Errorf("%s: the plan is\n%s", collation, plan)
		}
		for range 12 {
			for _, text := range []string{
				"SELECT id, s FROM @ WHERE s = ? ORDER BY id",
				"SELECT id FROM @ WHERE s IN (?, ?) AND n > 2 ORDER BY n, id",
				"SELECT id FROM @ WHERE n = 3 AND s > ? ORDER BY s DESC, id LIMIT 5",
				"SELECT MIN(s) = MAX(s), COUNT(DISTINCT s) FROM @ WHERE n = 1 AND (s = ? OR s IS NULL)",
				"SELECT COUNT(*) FROM @ a JOIN @ b ON a.s = b.s WHERE a.id = LENGTH(?)",
				"UPDATE @ SET s = CONCAT(s, ?) WHERE s = ? AND n = 2",
				"DELETE FROM @ WHERE s = ? AND n < 2",
			} {
				for strings.Contains(text, "?") {
					text = strings.Replace(text, "?", word(), 1)
				}
				both(text)
			}
		}
		both("SELECT * FROM @ ORDER BY id")
	}
}
