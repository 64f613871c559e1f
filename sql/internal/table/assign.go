package table

import (
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Assign converts v for a column in MySQL's strict mode: rounding is allowed,
// any other loss is an error. row, from one, is for the message.
func Assign(column *catalog.Column, v types.Value, row int64) (types.Value, error) {
	if v.IsNull() && !column.Nullable {
		return v, sqlerr.NullValue.New("Column '%s' cannot be null", column.Name)
	}
	converted, loss := types.Store(v, column.Type)
	if loss == types.Intact {
		return converted, nil
	}
	switch reported(loss, v, column.Type) {
	case types.OutOfRange:
		return v, sqlerr.OutOfRange.New("Out of range value for column '%s' at row %d", column.Name, row)
	case types.TooLong:
		return v, sqlerr.DataTooLong.New("Data too long for column '%s' at row %d", column.Name, row)
	case types.Trailing:
		return v, sqlerr.Truncated.New("Data truncated for column '%s' at row %d", column.Name, row)
	}
	class := sqlerr.WrongColumnValue
	if column.Type.Kind.IsTemporal() {
		class = sqlerr.WrongValue
	}
	return v, class.New("Incorrect %s value: '%.128s' for column '%s' at row %d",
		strings.ToLower(column.Type.Name()), strings.ToValidUTF8(v.String(), "?"), column.Name, row)
}

// reported returns the loss that MySQL names for a string that is not quite a number.
func reported(loss types.Loss, v types.Value, t types.Type) types.Loss {
	switch {
	case t.Kind == types.Float && loss == types.Invalid:
		return types.Trailing
	case t.Kind == types.Decimal && v.Kind().IsString():
		if _, loss := types.ParseDecimal(v.String()); loss != types.Intact {
			return types.Invalid
		}
	}
	return loss
}
