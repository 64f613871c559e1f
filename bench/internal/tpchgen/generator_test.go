package tpchgen

import (
	"io"
	"regexp"
	"testing"
)

func TestCommentsMatchThePatternsOfTheQueries(t *testing.T) {
	for _, c := range []struct {
		table     Table
		scale     float64
		pattern   string
		low, high int
	}{
		{ordersTable, 0.01, "special.*requests", 120, 210}, // dbgen has 166
		{Tables[2], 1, "Customer.*Complaints", 5, 5},
	} {
		text, _ := io.ReadAll(Workload{Scale: c.scale}.Rows(c.table, func(int) {}))
		if n := len(regexp.MustCompile(c.pattern).FindAll(text, -1)); n < c.low || n > c.high {
			t.Errorf("%d rows match %s", n, c.pattern)
		}
	}
}

func TestEveryPartHasFourSuppliersAtEveryScale(t *testing.T) {
	for hundredths := 1; hundredths <= 20; hundredths++ {
		w := Workload{Scale: float64(hundredths) / 100}
		for part := 1; part <= w.parts(); part++ {
			if len(map[int]bool{w.supplierOf(part, 0): true, w.supplierOf(part, 1): true, w.supplierOf(part, 2): true, w.supplierOf(part, 3): true}) != 4 {
				t.Fatalf("scale %v: part %d has a supplier twice", w.Scale, part)
			}
		}
	}
}
