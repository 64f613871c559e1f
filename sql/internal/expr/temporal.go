package expr

import (
	"strings"
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// These functions read the clock, and make and combine instants and durations.
func init() {
	dateTime := func(args []*Expr) types.Type { return types.DateTimeOf(fractionOf(args...)) }
	timeOnly := func(args []*Expr) types.Type { return types.TimeOf(fractionOf(args...)) }
	ofSeconds := func(result func([]*Expr) types.Type) func([]*Expr) types.Type {
		return func(args []*Expr) types.Type { return result([]*Expr{asNumber(args[len(args)-1])}) }
	}
	seconds := func(args []*Expr) types.Type {
		if scale := int(fractionOf(args...)); scale > 0 {
			return types.DecimalOf(12+scale, scale)
		}
		return types.BigInt
	}
	register(
		current("now current_timestamp localtime localtimestamp utc_timestamp sysdate", types.DateTime),
		current("curtime current_time utc_time", types.Time),
		define("curdate current_date utc_date", date, now).withEnv(),
		macro("date", 1, 1, func(_ *builder, args []*Expr) *Expr { return Cast(args[0], types.DateOnly) }),
		macro("time", 1, 1, func(_ *builder, args []*Expr) *Expr { return Cast(args[0], timeOnly(args)) }),
		define("timestamp", anything, timestamp, instant, optional, duration).typed(dateTime),
		define("addtime", anything, addTime(1), anything, anything).typed(timeSumType),
		define("subtime", anything, addTime(-1), anything, anything).typed(timeSumType),
		define("timediff", anything, timeDifference, anything, anything).typed(timeOnly),
		define("maketime", anything, makeTime, integer, integer, number).typed(ofSeconds(timeOnly)),
		define("sec_to_time", anything, func(a *arguments) types.Value { return a.duration(a.micros(0)) }, number).typed(ofSeconds(timeOnly)),
		define("time_to_sec", integer, func(a *arguments) types.Value { return types.NewInt(a.int(0) / types.Second) }, duration),
		define("unix_timestamp", anything, unixTimestamp, optional, instant).typed(seconds).withEnv(),
		define("from-seconds", anything, fromUnixTime, number).typed(ofSeconds(dateTime)),
		macro("from_unixtime", 1, 2, func(b *builder, args []*Expr) *Expr {
			if len(args) == 1 {
				return b.call("from-seconds", args[0])
			}
			return b.call("date_format", b.call("from-seconds", args[0]), args[1])
		}),
		define("convert_tz", anything, convertZone, instant, label, label).typed(func(args []*Expr) types.Type { return dateTime(args[:1]) }),
	)
}

// fractionOf returns the most digits that any of args can have in a fraction of a second.
func fractionOf(args ...*Expr) (digits uint8) {
	for _, e := range args {
		scale := e.Type.Scale
		if e.Op == OpConst && e.Type.Kind.IsString() {
			v, _ := types.ReadTime(e.Value)
			scale = v.Type().Scale
		} else if e.Type.Kind.IsString() || e.Type.Kind == types.Float {
			scale = types.MaxFraction
		}
		digits = max(digits, min(scale, types.MaxFraction))
	}
	return digits
}

// current defines a function that reads the clock to an optional precision.
func current(names string, kind types.Kind) *Function {
	f := define(names, anything, now, optional, anything).withEnv()
	f.resolve = func(call *Expr) error {
		call.Type = types.Type{Kind: kind}
		for _, arg := range call.Args {
			if arg.Value.Kind() != types.Int || uint64(arg.Value.Int()) > types.MaxFraction {
				return sqlerr.PrecisionTooBig.New("The precision of %s must be a number from 0 to %d", strings.ToUpper(f.name), types.MaxFraction)
			}
			call.Type.Scale = uint8(arg.Value.Int())
		}
		return nil
	}
	return f
}

func now(a *arguments) types.Value {
	v := a.env.Now()
	if a.call.Type.Kind == types.Time {
		v = durationOf(types.TimeOfDay(v.Int()))
	}
	v, _ = types.Nearest(v, a.call.Type) // which rounds times down
	return v
}

func instantOf(micros int64) types.Value  { return types.FromRaw(shapeTypes[instant], micros, "") }
func durationOf(micros int64) types.Value { return types.FromRaw(shapeTypes[duration], micros, "") }

// duration returns a result that is cut to the range of TIME.
func (a *arguments) duration(micros int64) types.Value {
	return a.convert(durationOf(micros), a.call.Type)
}

// instant returns a result that is NULL outside the calendar.
func (a *arguments) instant(micros int64) types.Value {
	v, loss := types.Convert(instantOf(micros), a.call.Type)
	if loss != types.Intact {
		return a.overflow()
	}
	return v
}

// micros returns an argument that counts seconds.
func (a *arguments) micros(i int) int64 {
	return a.convert(a.values[i], types.DecimalOf(18, types.MaxFraction)).Int()
}

// dated returns an argument as a DATE or a DATETIME, whichever it is written as.
func (a *arguments) dated(i int) types.Value {
	if v := a.values[i]; v.Kind() == types.Time {
		return a.convert(v, types.DateTimeOf(v.Type().Scale))
	}
	return a.read(i, types.ReadDateTime)
}

// timed returns an argument as a TIME, unless it has a date.
func (a *arguments) timed(i int) types.Value { return a.read(i, types.ReadTime) }

func (a *arguments) read(i int, read func(types.Value) (types.Value, types.Loss)) types.Value {
	if a.values[i].Kind().IsTemporal() {
		return a.values[i]
	}
	v, loss := read(a.values[i])
	if loss != types.Intact {
		a.warn(sqlerr.WrongValue.New("Incorrect datetime value: '%.128s'", a.text(i)))
	}
	return v
}

// clock is a temporal value taken apart. A TIME has no date, and any number of hours.
type clock struct {
	fields   [microField + 1]int
	negative bool
}

func clockOf(v types.Value) (c clock) {
	n := v.Int()
	if v.Kind().HasDate() {
		year, month, day := v.Time().Date()
		c.fields[yearField], c.fields[monthField], c.fields[dayField], n = year, int(month), day, types.TimeOfDay(n)
	}
	c.negative, n = n < 0, max(n, -n)
	for field := hourField; field <= microField; field++ {
		c.fields[field], n = int(n/fieldSizes[field]), n%fieldSizes[field]
	}
	return c
}

func timestamp(a *arguments) types.Value { return a.instant(a.int(0) + a.intOr(1, 0)) }

func timeSumType(args []*Expr) types.Type {
	switch kind := args[0].Type.Kind; {
	case kind.HasDate():
		return types.DateTimeOf(fractionOf(args...))
	case kind == types.Time:
		return types.TimeOf(fractionOf(args...))
	}
	return types.VarChar
}

func addTime(sign int64) func(*arguments) types.Value {
	return func(a *arguments) types.Value {
		start, step := a.timed(0), a.timed(1)
		if start.IsNull() || step.Kind() != types.Time {
			return null
		}
		end := start.Int() + sign*a.convert(step, shapeTypes[duration]).Int()
		t := a.call.Type
		if t.Kind.IsString() {
			t = types.Type{Kind: start.Kind(), Scale: uint8(bit(end%types.Second != 0)) * types.MaxFraction}
		}
		return a.convert(a.convert(types.FromRaw(t, end, ""), t), a.call.Type)
	}
}

func timeDifference(a *arguments) types.Value {
	x, y := a.timed(0), a.timed(1)
	if x.Kind() == types.Date && !a.values[1].Kind().IsTemporal() {
		y = a.dated(1)
	} else if y.Kind() == types.Date && !a.values[0].Kind().IsTemporal() {
		x = a.dated(0)
	}
	if x.IsNull() || x.Kind() != y.Kind() {
		return null
	}
	return a.duration(x.Int() - y.Int())
}

func makeTime(a *arguments) types.Value {
	const pastAnyTime = 1000
	hours, minutes, micros := min(max(a.int(0), -pastAnyTime), pastAnyTime), a.int(1), a.micros(2)
	if minutes < 0 || minutes > 59 || micros < 0 || micros >= types.Minute {
		return null
	}
	if micros += minutes * types.Minute; hours < 0 {
		micros = -micros
	}
	return a.duration(hours*types.Hour + micros)
}

var unixTimeEnd = time.Date(3001, 1, 19, 0, 0, 0, 0, time.UTC).UnixMicro()

func unixTimestamp(a *arguments) types.Value {
	if !a.has(0) {
		return types.NewInt(a.env.Now().Int() / types.Second)
	}
	micros := a.int(0) * bit(types.Second <= a.int(0) && a.int(0) < unixTimeEnd)
	return a.convert(types.NewDecimal(micros, types.MaxFraction), a.call.Type)
}

func fromUnixTime(a *arguments) types.Value {
	if micros := a.micros(0); 0 <= micros && micros < unixTimeEnd {
		return a.instant(micros)
	}
	return null
}

// convertZone knows offsets and UTC, and leaves alone what lies outside the Unix era.
func convertZone(a *arguments) types.Value {
	var offsets [2]int64
	for i := range offsets {
		zone := a.text(1 + i)
		offset, known := types.ReadOffset(zone)
		if offsets[i] = offset; !known && !strings.EqualFold(zone, "UTC") && !strings.EqualFold(zone, "SYSTEM") {
			return a.fail(sqlerr.Unsupported("the time zone '%.64s'", zone))
		}
	}
	if utc := a.int(0) - offsets[0]; 0 < utc && utc < unixTimeEnd {
		return a.instant(utc + offsets[1])
	}
	return a.instant(a.int(0))
}
