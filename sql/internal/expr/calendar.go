package expr

import (
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// unixDay is TO_DAYS('1970-01-01').
const unixDay = 719528

func init() {
	for names, field := range map[string]func(time.Time) int{
		"year":           time.Time.Year,
		"quarter":        func(t time.Time) int { return (int(t.Month()) + 2) / 3 },
		"month":          func(t time.Time) int { return int(t.Month()) },
		"day dayofmonth": time.Time.Day,
		"dayofyear":      time.Time.YearDay,
		"dayofweek":      func(t time.Time) int { return int(t.Weekday()) + 1 },
		"weekday":        func(t time.Time) int { return (int(t.Weekday()) + 6) % 7 },
		"weekofyear":     func(t time.Time) int { _, week := t.ISOWeek(); return week },
		"to_days":        func(t time.Time) int { return int(dayOf(t.UnixMicro())) + unixDay },
	} {
		f := define(names, integer, nil, instant)
		f.kernel = fieldKernel(field)
		register(f)
	}
	for name, field := range map[string]int{"hour": hourField, "minute": minuteField, "second": secondField, "microsecond": microField} {
		register(define(name, integer, func(a *arguments) types.Value { return count(clockOf(a.values[0]).fields[field]) }, duration))
	}
	register(
		define("dayname", label, func(a *arguments) types.Value { return types.NewText(a.time(0).Weekday().String()) }, instant),
		define("monthname", label, func(a *arguments) types.Value { return types.NewText(a.time(0).Month().String()) }, instant),
		define("week", integer, weekNumber, instant, optional, integer).withNulls(),
		define("yearweek", integer, yearWeek, instant, optional, integer).withNulls(),
		define("to_seconds", integer, func(a *arguments) types.Value { return types.NewInt(a.time(0).Unix() + unixDay*86400) }, instant),
		define("datediff", integer, func(a *arguments) types.Value { return types.NewInt(dayOf(a.int(0)) - dayOf(a.int(1))) }, instant, instant),
		define("last_day", date, lastDay, instant),
		define("from_days", date, fromDays, integer),
		define("makedate", date, makeDate, integer, integer),
		define("period_add", integer, periodAdd, integer, integer),
		define("period_diff", integer, func(a *arguments) types.Value { return types.NewInt(a.months(0) - a.months(1)) }, integer, integer),
	)
}

func fieldKernel(field func(time.Time) int) func(*Expr) kernel {
	loop := func(_ *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
		for _, i := range rows {
			out.Ints[i] = int64(field(time.UnixMicro(args[0].Ints[i]).UTC()))
		}
		return nil
	}
	return func(*Expr) kernel { return loop }
}

// dayOf counts the days from 1970 to an instant.
func dayOf(micros int64) int64 { return (micros - types.TimeOfDay(micros)) / types.Day }

// weekMode is the second argument of WEEK.
type weekMode int64

const (
	mondayFirst weekMode = 1 << iota // a week starts on Monday, not Sunday
	spansYears                       // there is no week 0: a week belongs to one year
	otherStart                       // swaps the rules for week 1: "has four days of the year" and "starts in it"
)

type week struct{ year, number int }

func weekOf(t time.Time, mode weekMode) week {
	firstWeek := func(year int) int64 {
		newYear := time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)
		late := (int64(newYear.Weekday()) + 7 - int64(mode&mondayFirst)) % 7 // days of its week already gone
		start := dayOf(newYear.UnixMicro()) - late
		if fourDays := (mode&mondayFirst != 0) != (mode&otherStart != 0); late > 3 || late > 0 && !fourDays {
			start += 7
		}
		return start
	}
	year, day := t.Year(), dayOf(t.UnixMicro())
	if mode&spansYears != 0 {
		year += int(bit(day >= firstWeek(year+1)) - bit(day < firstWeek(year)))
	}
	return week{year, int(day-firstWeek(year)+7) / 7}
}

// weekNumber takes a mode of NULL for zero, as yearWeek does.
func weekNumber(a *arguments) types.Value {
	if a.values[0].IsNull() {
		return null
	}
	return count(weekOf(a.time(0), weekMode(a.intOr(1, 0))).number)
}

func yearWeek(a *arguments) types.Value {
	if a.values[0].IsNull() {
		return null
	}
	w := weekOf(a.time(0), weekMode(a.intOr(1, 0))|spansYears)
	return count(100*w.year + w.number)
}

func lastDay(a *arguments) types.Value {
	year, month, _ := a.time(0).Date()
	return a.instant(time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).UnixMicro())
}

func fromDays(a *arguments) types.Value {
	if n := a.int(0); 365 < n && n < maxMicros/types.Day {
		return a.instant((n - unixDay) * types.Day)
	}
	return null
}

func makeDate(a *arguments) types.Value {
	year, day := a.int(0), a.int(1)
	if year < 0 || year > 9999 || day < 1 || day > maxMicros/types.Day {
		return null
	}
	if year < 100 {
		year = int64(types.FullYear(int(year)))
	}
	return a.instant(time.Date(int(year), 1, int(day), 0, 0, 0, 0, time.UTC).UnixMicro())
}

// months counts the months up to a period, which is YYMM or YYYYMM.
func (a *arguments) months(i int) int64 {
	year, month := a.int(i)/100, a.int(i)%100
	if month < 1 || month > 12 {
		a.fail(sqlerr.WrongArguments.New("Incorrect arguments to %s", a.call.Func.name))
	}
	if year < 100 {
		year = int64(types.FullYear(int(year)))
	}
	return 12*year + month - 1
}

func periodAdd(a *arguments) types.Value {
	months := a.months(0) + a.int(1)
	return types.NewInt(months/12*100 + months%12 + 1)
}
