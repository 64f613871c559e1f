package expr

import (
	"strconv"
	"strings"
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// The fields of an instant, from the largest.
const (
	yearField = iota
	monthField
	dayField
	hourField
	minuteField
	secondField
	microField
)

// fieldSizes are in months down to monthField, and then in microseconds.
var fieldSizes = [...]int64{12, 1, types.Day, types.Hour, types.Minute, types.Second, 1}

// unit is a unit of INTERVAL or EXTRACT: a run of fields, or a multiple of one.
type unit struct {
	first, last int
	multiple    int64
}

var units = func() map[string]unit {
	units := map[string]unit{"QUARTER": {monthField, monthField, 3}, "WEEK": {dayField, dayField, 7}}
	names := strings.Fields("YEAR MONTH DAY HOUR MINUTE SECOND MICROSECOND")
	for first, name := range names {
		units[name] = unit{first, first, 1}
		for last := first + 1; last < len(names); last++ { // the grammar admits only some
			units[name+"_"+names[last]] = unit{first, last, 1}
		}
	}
	return units
}()

func (u unit) inMonths() bool { return u.last <= monthField }

// unitAt returns the unit that an argument names, which the grammar makes a constant.
func unitAt(args []*Expr, i int) unit { return units[args[i].Value.String()] }

// withUnit refuses a call that got past the grammar's special form, as a quoted name does.
func (f *Function) withUnit(at int) *Function {
	resolve := f.resolve
	f.resolve = func(call *Expr) error {
		if unitAt(call.Args, at).multiple == 0 {
			return sqlerr.Syntax.New("You have an error in your SQL syntax: %s needs a unit of time", strings.ToUpper(f.name))
		}
		return resolve(call)
	}
	return f
}

func init() {
	register(
		define("date_add adddate", anything, addInterval(1), anything, anything, anything).typed(intervalSumType).withUnit(2),
		define("date_sub subdate", anything, addInterval(-1), anything, anything, anything).typed(intervalSumType).withUnit(2),
		macro("timestampadd", 3, 3, func(b *builder, args []*Expr) *Expr { return b.call("date_add", args[2], args[1], args[0]) }),
		define("timestampdiff", integer, unitsBetween, anything, instant, instant).withUnit(0),
		macro("extract", 2, 2, func(b *builder, args []*Expr) *Expr {
			if u := unitAt(args, 0); u.first == u.last && u.last <= dayField && u.multiple > 0 {
				return b.call(strings.ToLower(args[0].Value.String()), args[1])
			}
			return b.call("extract-fields", args...)
		}),
		define("extract-fields", integer, extract, anything, anything).withUnit(0),
	)
}

// intervalSumType keeps a DATE a DATE if it can. From a string comes a string, since only its value tells.
func intervalSumType(args []*Expr) types.Type {
	t, u := args[0].Type, unitAt(args, 2)
	if u.last == microField {
		t.Scale = types.MaxFraction
	} else if u.first == secondField {
		t.Scale = max(t.Scale, fractionOf(asNumber(args[1])))
	}
	switch {
	case !t.Kind.IsTemporal():
		return types.VarChar
	case t.Kind == types.Date && u.last <= dayField:
		return types.DateOnly
	case t.Kind == types.Time && u.first > dayField:
		return types.TimeOf(t.Scale)
	}
	return types.DateTimeOf(t.Scale)
}

func (a *arguments) overflow() types.Value {
	return a.warn(sqlerr.DateOverflow.New("Datetime function: datetime field overflow"))
}

// The longest interval that can lead from one valid date to another.
const (
	maxMonths = 12 * 10_000
	maxMicros = 366 * 10_000 * types.Day
)

func addInterval(sign int64) func(*arguments) types.Value {
	return func(a *arguments) types.Value {
		u, t := unitAt(a.call.Args, 2), a.call.Type
		start := a.values[0]
		if t.Kind != types.Time {
			if start = a.dated(0); start.IsNull() {
				return null
			}
		}
		amount, ok := a.interval(u)
		if !ok || u.inMonths() && max(amount, -amount) > maxMonths {
			return a.overflow()
		}
		end := start.Int() + sign*amount
		if u.inMonths() {
			end = addMonths(start.Time(), int(sign*amount))
		}
		if t.Kind.IsString() {
			if t = start.Type(); t.Kind == types.DateTime || u.last > dayField {
				t = types.DateTimeOf(uint8(bit(end%types.Second != 0)) * types.MaxFraction)
			}
		}
		v, loss := types.Convert(types.FromRaw(t, end, ""), t)
		if loss != types.Intact {
			return a.overflow()
		}
		return a.convert(v, a.call.Type)
	}
}

// addMonths stops at the end of a month that is too short.
func addMonths(t time.Time, months int) int64 {
	year, month, day := t.Date()
	last := time.Date(year, month+time.Month(months)+1, 0, 0, 0, 0, 0, time.UTC)
	return last.UnixMicro() - int64(max(last.Day()-day, 0))*types.Day + types.TimeOfDay(t.UnixMicro())
}

// interval returns argument 1 in months or in microseconds.
func (a *arguments) interval(u unit) (amount int64, ok bool) {
	v, _ := a.values[1].Number()
	switch {
	case u.first != u.last:
		return u.read(a.text(1))
	case u.first == secondField:
		if v.Kind() == types.Decimal {
			v = v.Truncate(types.MaxFraction)
		}
		v = a.convert(v, types.DecimalOf(18, types.MaxFraction))
		return v.Int(), max(v.Int(), -v.Int()) <= maxMicros
	case v.Kind().IsString():
		var loss types.Loss
		if v, loss = types.ParseInteger(v.String()); loss != types.Intact {
			a.err = a.env.warnTruncated(a.values[1], types.BigInt)
		}
	}
	n, _ := types.Convert(v, types.BigInt) // a bound is too long anyway
	amount, ok = types.Mul64(n.Int(), u.multiple*fieldSizes[u.first])
	return amount, ok && -maxMicros <= amount && amount <= maxMicros
}

// read takes the numbers in a text such as '1 12:30' for the last fields of u.
func (u unit) read(s string) (amount int64, ok bool) {
	var numbers []string
	for number := range strings.FieldsFuncSeq(s, func(r rune) bool { return r < '0' || r > '9' }) {
		if numbers = append(numbers, number); len(numbers) > u.last-u.first+1 {
			return 0, false
		}
	}
	for i, number := range numbers {
		field := u.last - (len(numbers) - 1 - i)
		if field == microField { // a fraction of a second
			number += "000000"[min(len(number), types.MaxFraction):]
		}
		n, err := strconv.ParseInt(number, 10, 64)
		if err != nil || n > maxMicros/fieldSizes[field] {
			return 0, false
		}
		amount += n * fieldSizes[field]
	}
	if strings.HasPrefix(strings.TrimSpace(s), "-") {
		amount = -amount
	}
	return amount, true
}

// unitsBetween counts whole units.
func unitsBetween(a *arguments) types.Value {
	u := unitAt(a.call.Args, 0)
	distance := a.int(2) - a.int(1)
	if u.inMonths() {
		place := func(i int) (months, within int64) {
			year, month, day := a.time(i).Date()
			return int64(12*year + int(month)), int64(day)*types.Day + types.TimeOfDay(a.int(i))
		}
		from, fromWithin := place(1)
		to, toWithin := place(2)
		distance = to - from - bit(to > from && toWithin < fromWithin) + bit(to < from && toWithin > fromWithin)
	}
	return types.NewInt(distance / (u.multiple * fieldSizes[u.first]))
}

// extract runs the fields of a unit together as digits.
func extract(a *arguments) types.Value {
	u, read := unitAt(a.call.Args, 0), a.timed
	if _, loss := types.ReadDateTime(a.values[1]); u.inMonths() || loss == types.Intact && strings.Contains(a.text(1), "-") {
		read = a.dated
	}
	v := read(1)
	if v.IsNull() {
		return null
	}
	c, n := clockOf(v), int64(0)
	for field := u.first; field <= u.last; field++ {
		if n *= 100; field == microField {
			n *= 10_000
		}
		n += int64(c.fields[field])
	}
	if c.negative {
		n = -n
	}
	return types.NewInt(n)
}
