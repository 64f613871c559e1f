package sql

import (
	"math"
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Kind is the class of a Value. Later releases may add kinds; String reads any of them.
type Kind uint8

// The kinds.
const (
	KindNull     Kind = iota
	KindInt           // a signed integer, a BOOL or a YEAR
	KindUint          // an unsigned integer
	KindFloat         // a FLOAT or a DOUBLE
	KindDecimal       // a DECIMAL; String gives it exactly
	KindText          // a character string in UTF-8, or a member of an ENUM
	KindBytes         // a binary string or a BIT; String gives its bytes
	KindDate          // a DATE
	KindDateTime      // a DATETIME or a TIMESTAMP
	KindTime          // a TIME
)

// kinds keeps the numbers above apart from the executor's, which may change.
var kinds = [...]Kind{
	types.Null: KindNull, types.Int: KindInt, types.Uint: KindUint, types.Float: KindFloat, types.Decimal: KindDecimal,
	types.Text: KindText, types.Enum: KindText, types.Bytes: KindBytes, types.Bit: KindBytes,
	types.Date: KindDate, types.DateTime: KindDateTime, types.Time: KindTime,
}

// Value is an argument or a cell of a result. It is immutable, and the zero
// Value is NULL. Its accessors convert a value of another kind as MySQL would, to the
// nearest that they can return, and return zero for NULL. Compare values through
// them: == also tells types and scales apart.
type Value struct{ v types.Value }

// Int returns a signed integer.
func Int(n int64) Value { return Value{types.NewInt(n)} }

// Uint returns an unsigned integer.
func Uint(n uint64) Value { return Value{types.NewUint(n)} }

// Float returns a DOUBLE. A statement refuses NaN and the infinities.
func Float(f float64) Value { return Value{types.NewFloat(f)} }

// Decimal returns the DECIMAL that s spells, or an error if there is none.
func Decimal(s string) (Value, error) {
	if _, ok := types.ParseExact(s); !ok {
		return Value{}, public(sqlerr.WrongArguments.New("Incorrect arguments to EXECUTE: '%.80s' is no DECIMAL", s))
	}
	v, _ := types.ParseDecimal(s)
	return Value{v}, nil
}

// Text returns a character string. Where it meets an exact number, a quoted number is read exactly.
func Text(s string) Value { return Value{types.NewText(s)} }

// Bytes returns a binary string, a copy of b.
func Bytes(b []byte) Value { return Value{types.NewBytes(string(b))} }

// Time returns the instant t as a DATETIME in UTC, to the microsecond.
func Time(t time.Time) Value { return Value{types.NewDateTime(t)} }

// Date returns the DATE that t has in its own location.
func Date(t time.Time) Value {
	year, month, day := t.Date()
	midnight := types.NewDateTime(time.Date(year, month, day, 0, 0, 0, 0, time.UTC))
	return Value{types.FromRaw(types.DateOnly, midnight.Int(), "")}
}

// Duration returns d as a TIME, to the microsecond. A statement refuses one beyond 838:59:59.
func Duration(d time.Duration) Value {
	t := types.TimeOf(0)
	if d.Microseconds()%types.Second != 0 {
		t.Scale = types.MaxFraction
	}
	return Value{types.FromRaw(t, d.Microseconds(), "")}
}

// Kind returns the class of v.
func (v Value) Kind() Kind { return kinds[v.v.Kind()] }

// Int returns v as a signed integer.
func (v Value) Int() int64 { return v.as(types.BigInt).Int() }

// Uint returns v as an unsigned integer.
func (v Value) Uint() uint64 { return uint64(v.as(types.BigUint).Int()) }

// Float returns v as a float.
func (v Value) Float() float64 { return v.as(types.Double).Float() }

// Time returns v as a time in UTC. A TIME is no instant: read it with Duration.
func (v Value) Time() time.Time {
	if t := v.as(types.DateTimeOf(types.MaxFraction)); !t.IsNull() {
		return t.Time()
	}
	return time.Time{}
}

// Duration returns v as a TIME.
func (v Value) Duration() time.Duration {
	return time.Duration(v.as(types.TimeOf(types.MaxFraction)).Int()) * time.Microsecond
}

// String returns MySQL's text form of v, and for NULL "NULL".
func (v Value) String() string { return v.v.String() }

func (v Value) as(t types.Type) types.Value {
	if v.v.Kind() == t.Kind {
		return v.v
	}
	converted, _ := types.Convert(v.v, t)
	return converted
}

// check refuses an argument that SQL has no value for.
func (v Value) check() error {
	valid := true
	switch v.v.Kind() {
	case types.Float:
		valid = !math.IsNaN(v.v.Float()) && !math.IsInf(v.v.Float(), 0)
	case types.Date:
		_, loss := types.Convert(types.NewDateTime(v.v.Time()), types.DateTimeOf(0))
		valid = loss == types.Intact
	case types.DateTime, types.Time:
		_, loss := types.Convert(v.v, v.v.Type())
		valid = loss == types.Intact
	}
	if !valid {
		return sqlerr.WrongArguments.New("Incorrect arguments to EXECUTE: %s is out of range", v)
	}
	return nil
}
