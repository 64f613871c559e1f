package engine_test

import (
	"testing"

	"github.com/tacetdb/tacet/engine"
)

func TestListedRowsAreReadTogether(t *testing.T) {
	e, db := open(t, engine.Options{})
	must(db.Exec("CREATE TABLE wide (id INT PRIMARY KEY, body TEXT)"))
	must(db.Exec(`INSERT INTO wide WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900)
		SELECT i, REPEAT('x', 3000) FROM n`))
	must(db.Exec("SELECT SUM(LENGTH(body)) FROM wide WHERE id IN (300, 400)")) // has the planner size the table
	for _, query := range []string{
		"SELECT SUM(LENGTH(body)) FROM wide WHERE id IN (10, 20, 30, 40, 50, 60, 70, 80, 90, 100)",
		"SELECT SUM(LENGTH(body)) FROM wide WHERE id IN (15, 25, 35, 45, 55, 65, 75, 85, 95, 105) FOR UPDATE",
	} {
		before, sum := e.Stats().IO.Disk, 0
		if err := db.QueryRow(query).Scan(&sum); err != nil || sum != 30000 {
			t.Fatalf("%s: %d, %v", query, sum, err)
		}
		if after := e.Stats().IO.Disk; after.Reads-before.Reads < 10 || after.ReadBatches-before.ReadBatches > 4 {
			t.Errorf("%s: %d pages were read in %d batches", query, after.Reads-before.Reads, after.ReadBatches-before.ReadBatches)
		}
	}
}
