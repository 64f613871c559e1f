package sql

import (
	"math"
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// Kind is the class of a Value.
type Kind uint8

// The kinds. A value of an ENUM is text, one of a BIT bytes, and one of a YEAR an integer.
const (
	KindNull     = Kind(types.Null)
	KindInt      = Kind(types.Int)
	KindUint     = Kind(types.Uint)
	KindFloat    = Kind(types.Float)
	KindDecimal  = Kind(types.Decimal)
	KindText     = Kind(types.Text)
	KindBytes    = Kind(types.Bytes)
	KindDate     = Kind(types.Date)
	KindDateTime = Kind(types.DateTime)
	KindTime     = Kind(types.Time)
)

// Value is an argument or a cell of a result. It is immutable, and the zero Value is NULL.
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
func (v Value) Kind() Kind { return Kind(v.v.Kind()) }

// The accessors convert a value of another kind as MySQL would, to the nearest
// that they can return. They return zero for NULL.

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
