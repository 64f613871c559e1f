package main

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An answer is a query's rows, as text that does not depend on the driver.
type answer [][]string

func query(ctx context.Context, db *sql.DB, text string) (a answer, err error) {
	rows, err := db.QueryContext(ctx, text)
	if err != nil {
		return nil, fmt.Errorf("%.60s: %w", text, err)
	}
	defer rows.Close()
	columns, err := rows.Columns()
	for err == nil && rows.Next() {
		values, cells := make([]string, len(columns)), make([]any, len(columns))
		for i := range cells {
			cells[i] = (*cell)(&values[i])
		}
		a, err = append(a, values), rows.Scan(cells...)
	}
	if err != nil {
		return nil, err
	}
	return a, rows.Err()
}

type cell string

// Scan drops the spaces with which PostgreSQL pads a CHAR.
func (c *cell) Scan(src any) error {
	switch v := src.(type) {
	case []byte:
		src = string(v)
	case time.Time:
		src = v.Format(time.DateOnly)
	}
	*c = cell(strings.TrimRight(fmt.Sprint(src), " "))
	return nil
}

// compareCells allows for the places to which the engines round a quotient, and for a float's precision.
func compareCells(a, b string) int {
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	switch {
	case errA != nil || errB != nil:
		return strings.Compare(a, b)
	case math.Abs(x-y) <= 1e-4+1e-14*math.Abs(x):
		return 0
	case x < y:
		return -1
	}
	return 1
}

// sameRows ignores the order, which the queries leave open among ties.
func sameRows(a, b answer) error {
	if len(a) != len(b) {
		return fmt.Errorf("%d rows against %d", len(a), len(b))
	}
	compare := func(a, b []string) int { return slices.CompareFunc(a, b, compareCells) }
	a, b = slices.SortedFunc(slices.Values(a), compare), slices.SortedFunc(slices.Values(b), compare)
	for i := range a {
		if compare(a[i], b[i]) != 0 {
			return fmt.Errorf("the row %q against %q", a[i], b[i])
		}
	}
	return nil
}
