package expr

import (
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Aggregate is a type-checked call to an aggregate function.
type Aggregate struct {
	Name      string
	Args      []*Expr
	Distinct  bool
	Type      types.Type
	Nullable  bool
	Separator string // of GROUP_CONCAT
}

// Accumulator holds an aggregate's state for groups numbered from zero.
type Accumulator interface {
	// Resize keeps the first n groups, adding empty ones as needed.
	Resize(n int)
	// Add adds each cell i of rows, none of them NULL, to group groups[i].
	Add(groups []int, arg *vector.Vector, rows vector.Selection)
	// Merge adds to a group all that was added to group source of from, an
	// accumulator of the same call, which may be this one.
	Merge(group int, from Accumulator, source int)
	Result(group int) (types.Value, error)
	// Bytes returns the memory that it holds.
	Bytes() int64
}

type aggregateFunction struct {
	resolve     func(*Aggregate) // sets Type and coerces Args
	accumulator func(*Aggregate) Accumulator
}

var aggregates = map[string]aggregateFunction{
	"count": {
		func(a *Aggregate) { a.Type, a.Nullable = types.BigInt, false },
		func(*Aggregate) Accumulator { return &counter{} },
	},
	"sum":         {resolveTotal(22, 0), newTotal},
	"avg":         {resolveTotal(divisionDigits, divisionDigits), newTotal},
	"min":         {resolveChoice, newChoice(-1)},
	"max":         {resolveChoice, newChoice(1)},
	"any_value":   {func(a *Aggregate) { a.Type, a.Distinct = a.Args[0].Type, false }, newChoice(0)},
	"var_pop":     spread(0, false),
	"variance":    spread(0, false),
	"var_samp":    spread(1, false),
	"stddev_pop":  spread(0, true),
	"stddev":      spread(0, true),
	"std":         spread(0, true),
	"stddev_samp": spread(1, true),
	"bit_and":     bitwise(or, -1),
	"bit_or":      bitwise(or, 0),
	"bit_xor":     bitwise(xor, 0),
	// Only NewGroupConcat makes a call to this one.
	"group_concat": {accumulator: func(a *Aggregate) Accumulator { return &concatenation{call: a} }},
}

// IsAggregate reports whether a lower-case name is that of an aggregate function.
// ANY_VALUE is not one by itself: it only lets a column into a grouped query.
func IsAggregate(name string) bool {
	_, ok := aggregates[name]
	return ok && name != "any_value"
}

// NewAggregate type-checks a call to an aggregate function.
func NewAggregate(name string, distinct bool, args ...*Expr) *Aggregate {
	a := &Aggregate{Name: name, Args: slices.Clone(args), Distinct: distinct, Nullable: true}
	aggregates[name].resolve(a)
	return a
}

// Equal reports whether a and other are the same call.
func (a *Aggregate) Equal(other *Aggregate) bool {
	return a.Name == other.Name && a.Distinct == other.Distinct && a.Separator == other.Separator &&
		slices.EqualFunc(a.Args, other.Args, (*Expr).Equal)
}

// Format writes a as SQL, for EXPLAIN.
func (a *Aggregate) Format(name func(ColumnID) string) string {
	args := make([]string, len(a.Args))
	for i, arg := range a.Args {
		args[i] = arg.Format(name)
	}
	if a.Distinct {
		args[0] = "distinct " + args[0]
	}
	return a.Name + "(" + strings.Join(args, ", ") + ")"
}

// Collects reports whether the state of a group grows with its rows.
func (a *Aggregate) Collects() bool { return a.Name == "group_concat" }

// MindsOrder reports whether the result can depend on the order of the rows, rounding aside.
func (a *Aggregate) MindsOrder() bool { return a.Collects() || a.Name == "any_value" }

// NewAccumulator returns a state without groups.
func (a *Aggregate) NewAccumulator() Accumulator { return aggregates[a.Name].accumulator(a) }

// states is a state for each group, and provides Resize and Bytes.
type states[T any] struct{ of []T }

func (s *states[T]) Resize(n int) {
	kept := min(n, len(s.of))
	s.of = append(s.of[:kept], make([]T, n-kept)...)
}

func (s *states[T]) Bytes() int64 { return int64(cap(s.of)) * int64(reflect.TypeFor[T]().Size()) }

type counter struct{ states[int64] }

func (c *counter) Add(groups []int, _ *vector.Vector, rows vector.Selection) {
	counts := c.of
	for _, i := range rows {
		counts[groups[i]]++
	}
}

func (c *counter) Merge(group int, from Accumulator, source int) {
	c.of[group] += from.(*counter).of[source]
}

func (c *counter) Result(group int) (types.Value, error) { return types.NewInt(c.of[group]), nil }

func resolveTotal(moreDigits, moreScale int) func(*Aggregate) {
	return func(a *Aggregate) {
		a.Args[0], a.Type = asNumber(a.Args[0]), types.Double
		if t := a.Args[0].Type; t.Kind.IsExact() {
			a.Type = types.DecimalOf(t.Digits()+moreDigits, int(t.Scale)+moreScale)
		}
	}
}

func newTotal(a *Aggregate) Accumulator {
	if a.Type.Kind == types.Float {
		return &floatTotal{mean: a.Name == "avg"}
	}
	return &exactTotal{call: a, scale: int(a.Args[0].Type.Scale)}
}

type total[T int64 | float64] struct {
	sum   T
	count int64
}

type floatTotal struct {
	states[total[float64]]
	mean bool
}

func (t *floatTotal) Add(groups []int, arg *vector.Vector, rows vector.Selection) {
	for _, i := range rows {
		state := &t.of[groups[i]]
		state.sum += arg.Floats[i]
		state.count++
	}
}

func (t *floatTotal) Merge(group int, from Accumulator, source int) {
	other := from.(*floatTotal).of[source]
	t.of[group].sum += other.sum
	t.of[group].count += other.count
}

func (t *floatTotal) Result(group int) (types.Value, error) {
	switch state := t.of[group]; {
	case state.count == 0:
		return types.Value{}, nil
	case math.IsInf(state.sum, 0):
		return types.Value{}, sqlerr.Overflow.New("DOUBLE value is out of range in a sum")
	case t.mean:
		return types.NewFloat(state.sum / float64(state.count)), nil
	default:
		return types.NewFloat(state.sum), nil
	}
}

// exactTotal sums in an int64, which it empties into a wide decimal when it would overflow.
type exactTotal struct {
	states[total[int64]]
	carried map[int]types.Value
	call    *Aggregate
	scale   int
}

func (t *exactTotal) Resize(n int) {
	if n < len(t.of) {
		for group := range t.carried {
			if group >= n {
				delete(t.carried, group)
			}
		}
	}
	t.states.Resize(n)
}

func (t *exactTotal) Add(groups []int, arg *vector.Vector, rows vector.Selection) {
	for narrow := isNarrow(arg, rows); ; rows = rows[1:] {
		if narrow {
			rows = addWhileNarrow(t.of, groups, arg.Ints, rows)
		}
		if len(rows) == 0 {
			return
		}
		t.of[groups[rows[0]]].count++
		t.carry(groups[rows[0]], arg.Value(rows[0]))
	}
}

// addWhileNarrow returns the rows from the first that would overflow.
func addWhileNarrow(totals []total[int64], groups []int, addends []int64, rows vector.Selection) vector.Selection {
	for n, i := range rows {
		state := &totals[groups[i]]
		sum, fits := types.Add64(state.sum, addends[i])
		if !fits {
			return rows[n:]
		}
		state.sum = sum
		state.count++
	}
	return nil
}

func (t *exactTotal) carry(group int, addend types.Value) {
	if t.carried == nil {
		t.carried = map[int]types.Value{}
	}
	t.carried[group], t.of[group].sum = types.Add(t.sum(group), addend), 0
}

func (t *exactTotal) Merge(group int, from Accumulator, source int) {
	other, state := from.(*exactTotal), &t.of[group]
	state.count += other.of[source].count
	_, wide := other.carried[source]
	if sum, fits := types.Add64(state.sum, other.of[source].sum); fits && !wide {
		state.sum = sum
	} else {
		t.carry(group, other.sum(source))
	}
}

func (t *exactTotal) Bytes() int64 {
	const carriedBytes = 112
	return t.states.Bytes() + carriedBytes*int64(len(t.carried))
}

func (t *exactTotal) sum(group int) types.Value {
	sum := types.NewDecimal(t.of[group].sum, t.scale)
	if carried, ok := t.carried[group]; ok {
		return types.Add(carried, sum)
	}
	return sum
}

func (t *exactTotal) Result(group int) (types.Value, error) {
	count := t.of[group].count
	if count == 0 {
		return types.Value{}, nil
	}
	if len(t.carried) == 0 && t.call.Name == "sum" {
		return types.NewDecimal(t.of[group].sum, t.scale), nil
	}
	sum := t.sum(group)
	if t.call.Name == "avg" {
		sum = divide(sum, types.NewInt(count))
	}
	return fitExact(sum, t.call.Type)
}

func resolveChoice(a *Aggregate) {
	a.Args[0] = plain(a.Args[0])
	a.Type, a.Distinct = a.Args[0].Type, false
}

// choice keeps one of the values: the least, the greatest, or with no sign the first.
type choice struct {
	states[types.Value]
	sign      int
	collation types.Collation
	text      int64 // the bytes of the strings
}

func newChoice(sign int) func(*Aggregate) Accumulator {
	return func(a *Aggregate) Accumulator { return &choice{sign: sign, collation: a.Args[0].Type.Collation} }
}

func (c *choice) Resize(n int) {
	for group := n; group < len(c.of); group++ {
		c.keep(group, types.Value{})
	}
	c.states.Resize(n)
}

func (c *choice) Bytes() int64 { return c.states.Bytes() + c.text }

func (c *choice) prefers(v types.Value, group int) bool {
	return c.of[group].IsNull() || c.sign != 0 && types.Compare(v, c.of[group], c.collation) == c.sign
}

func (c *choice) keep(group int, v types.Value) {
	_, old := c.of[group].Raw()
	_, s := v.Raw()
	c.of[group], c.text = v, c.text+int64(len(s)-len(old))
}

func (c *choice) Add(groups []int, arg *vector.Vector, rows vector.Selection) {
	for _, i := range rows {
		if c.sign == 0 && !c.of[groups[i]].IsNull() {
			continue
		}
		if v := arg.Value(i); c.prefers(v, groups[i]) {
			if n, s := v.Raw(); s != "" && arg.Type.Kind.IsString() {
				v = types.FromRaw(arg.Type, n, strings.Clone(s))
			}
			c.keep(groups[i], v)
		}
	}
}

func (c *choice) Merge(group int, from Accumulator, source int) {
	if v := from.(*choice).of[source]; !v.IsNull() && c.prefers(v, group) {
		c.keep(group, v)
	}
}

func (c *choice) Result(group int) (types.Value, error) { return c.of[group], nil }
