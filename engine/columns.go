package engine

import (
	dbsql "database/sql"
	"database/sql/driver"
	"math"
	"reflect"
	"time"

	"github.com/tacetdb/tacet/sql"
)

var (
	_ driver.RowsColumnTypeDatabaseTypeName = (*rows)(nil)
	_ driver.RowsColumnTypeNullable         = (*rows)(nil)
	_ driver.RowsColumnTypePrecisionScale   = (*rows)(nil)
	_ driver.RowsColumnTypeLength           = (*rows)(nil)
	_ driver.RowsColumnTypeScanType         = (*rows)(nil)
)

func (r *rows) Columns() []string {
	names := make([]string, len(r.columns))
	for i, c := range r.columns {
		names[i] = c.Name
	}
	return names
}

func (r *rows) ColumnTypeDatabaseTypeName(i int) string { return r.columns[i].TypeName }

func (r *rows) ColumnTypeNullable(i int) (nullable, ok bool) { return r.columns[i].Nullable, true }

// ColumnTypePrecisionScale describes a DECIMAL. For a time, both are the digits of its seconds' fraction.
func (r *rows) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	switch c := r.columns[i]; c.Kind {
	case sql.KindDecimal:
		return c.Length, int64(c.Scale), true
	case sql.KindDateTime, sql.KindTime:
		return int64(c.Scale), int64(c.Scale), true
	}
	return 0, 0, false
}

// ColumnTypeLength gives the declared length of a string, in characters or bytes.
func (r *rows) ColumnTypeLength(i int) (length int64, ok bool) {
	switch c := r.columns[i]; {
	case c.Kind != sql.KindText && c.Kind != sql.KindBytes, c.TypeName == "BIT":
		return 0, false
	case c.Length == 0:
		return math.MaxInt64, true
	default:
		return c.Length, true
	}
}

// ColumnTypeScanType gives a type that holds every value of the column, NULL included.
func (r *rows) ColumnTypeScanType(i int) reflect.Type {
	switch c := r.columns[i]; c.Kind {
	case sql.KindInt:
		return scanType[int64](c.Nullable)
	case sql.KindUint:
		return scanType[uint64](c.Nullable)
	case sql.KindFloat:
		return scanType[float64](c.Nullable)
	case sql.KindBytes:
		return reflect.TypeFor[[]byte]()
	case sql.KindDate, sql.KindDateTime:
		return scanType[time.Time](c.Nullable)
	default:
		return scanType[string](c.Nullable)
	}
}

func scanType[T int64 | uint64 | float64 | string | time.Time](nullable bool) reflect.Type {
	if nullable {
		return reflect.TypeFor[dbsql.Null[T]]()
	}
	return reflect.TypeFor[T]()
}
