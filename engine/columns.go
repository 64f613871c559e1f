package engine

import (
	"database/sql/driver"

	"github.com/tacetdb/tacet/sql"
)

var _ driver.RowsColumnTypePrecisionScale = (*rows)(nil)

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
