package tpcc

import (
	"fmt"
	"math"
	"regexp"
	"strings"
)

// Dialect is a kind of SQL. The statements are written in MySQL's.
type Dialect int

const (
	// MySQL is also Tacet's.
	MySQL Dialect = iota
	// SQLite locks no rows, so a writer takes the database's lock as it begins. Its
	// connections must wait for that lock: a busy error ends the run.
	SQLite
)

var (
	secondaryKey = regexp.MustCompile(`,\s+KEY (\w+) (\(.*\))$`)
	decimalType  = regexp.MustCompile(`DECIMAL\(\d+,\d+\)`)
)

// create returns the SQL that defines a table. In either dialect the table is clustered on its primary key.
func (d Dialect) create(t table) string {
	if d == MySQL {
		return "CREATE TABLE " + t.name + " (" + t.columns + ")"
	}
	columns, after := decimalType.ReplaceAllString(t.columns, "REAL"), ""
	if strings.Contains(columns, "PRIMARY KEY") {
		after = " WITHOUT ROWID"
	}
	if key := secondaryKey.FindStringSubmatch(columns); key != nil {
		columns = strings.TrimSuffix(columns, key[0])
		after += "; CREATE INDEX " + key[1] + " ON " + t.name + " " + key[2]
	}
	return "CREATE TABLE " + t.name + " (" + columns + ")" + after
}

func (d Dialect) begin(writes bool) string {
	if d == SQLite && writes {
		return "BEGIN IMMEDIATE"
	}
	return "BEGIN"
}

func (d Dialect) statement(query string) string {
	if d == SQLite {
		return strings.TrimSuffix(query, " FOR UPDATE")
	}
	return query
}

// adapt replaces the destinations of decimals, in place, where they arrive as floats.
func (d Dialect) adapt(columns []any) {
	if d != SQLite {
		return
	}
	for i, column := range columns {
		switch column := column.(type) {
		case *cents:
			columns[i] = rounded{(*int64)(column), 100}
		case *rate:
			columns[i] = rounded{(*int64)(column), float64(whole)}
		}
	}
}

// rounded scans a float as the nearest multiple of 1/scale.
type rounded struct {
	units *int64
	scale float64
}

func (r rounded) Scan(src any) error {
	v, ok := src.(float64)
	if !ok {
		return fmt.Errorf("want a REAL, got %T %[1]v", src)
	}
	*r.units = int64(math.Round(v * r.scale))
	return nil
}
