package expr

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Relation is the outcomes of a comparison for which an operator is true.
type Relation uint8

// The outcomes.
const (
	Less Relation = 1 << iota
	Equal
	Greater
)

var relations = map[string]Relation{
	"<": Less, "<=": Less | Equal, "=": Equal, "<>": Less | Greater, ">=": Greater | Equal, ">": Greater,
}

// Relation returns what e tests if it is a comparison, and otherwise zero.
func (e *Expr) Relation() Relation {
	if e.Op != OpCall {
		return 0
	}
	return relations[e.Func.name]
}

// Mirror returns the relation with its operands swapped.
func (r Relation) Mirror() Relation { return r&Equal | r&Less<<2 | r&Greater>>2 }

func (r Relation) holds(order int) int64 { return int64(r >> (uint(order+1) & 3) & 1) }

// Holds reports whether r is true of an order of -1, 0 or 1.
func (r Relation) Holds(order int) bool { return r.holds(order) != 0 }

func (r Relation) String() string {
	return [...]string{"", "<", "=", "<=", ">", "<>", ">=", ""}[r]
}

// ComparedAs returns the type in which a comparison or an IN compares its operands.
func (e *Expr) ComparedAs() types.Type { return types.Comparison(e.Args[0].Type, e.Args[1].Type) }

func init() {
	for name, relation := range relations {
		register(&Function{name: name, minArgs: 2, maxArgs: 2, infix: true, resolve: resolveComparison, kernel: relation.kernel})
	}
	register(
		&Function{name: "<=>", minArgs: 2, maxArgs: 2, reused: 2, expand: expandNullSafeEqual},
		&Function{name: "between", minArgs: 3, maxArgs: 3, reused: 1, expand: expandBetween},
		&Function{name: "in", minArgs: 2, maxArgs: variadic, reused: 1, expand: expandIn},
	)
}

// against reads a literal as what it meets: a quoted number exactly, 0x1F as a number, 24 as a year, and 20240229 as a date.
func against(e, other *Expr) *Expr {
	if e.Op == OpConst && e.Type.Kind.IsExact() && hasDate(other) {
		if v, loss := types.Convert(e.Value, shapeTypes[instant]); loss == types.Intact {
			return Const(v)
		}
	}
	if t := other.Type; e.Op != OpConst || !t.Kind.IsNumber() && t.Kind != types.Bit {
		return e
	}
	if other.Type.Variant == types.Year {
		if year, loss := types.Convert(e.Value, other.Type); loss == types.Intact && e.Type.Scale == 0 && e.Type.Kind != types.Float {
			return Const(year)
		}
	}
	if e.Type.Kind == types.Text && other.Type.Kind != types.Float {
		if v, ok := types.ParseExact(e.Value.String()); ok {
			return Const(v)
		}
	}
	return numberOf(e)
}

// memberFunction finds a string among an ENUM's members, so that equality compares indexes.
var memberFunction = &Function{name: "member", row: func(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
	return types.FromRaw(call.Type, call.Type.MemberIndex(args[0].String()), ""), nil
}}

// prepareOperands converts the operands of a comparison, or a subject and the list that it must equal one of, to one type.
func prepareOperands(operation string, t types.Type, operands []*Expr) error {
	if !t.ValueKind().IsString() {
		for _, e := range operands {
			if t.Kind.HasDate() && e.Op == OpConst && e.Value.Kind().IsString() {
				if v, _ := types.Convert(e.Value, t); v.IsNull() { // which would quietly match no row
					return sqlerr.WrongLiteral.New("Incorrect DATETIME value: '%.128s'", e.Value)
				}
			}
		}
		coerceArgs(operands, t)
		return nil
	}
	c, err := comparedCollation(operation, operands...)
	isEnum := func(e *Expr) bool { return e.Type.Kind == types.Enum }
	if at := slices.IndexFunc(operands, isEnum); at >= 0 && (operation == "=" || operation == "<>" || operation == "in") {
		enum := operands[at].Type
		unfit := func(e *Expr) bool { return e.Type != enum && (!e.Type.Kind.IsString() || !ColumnsOf(e).IsEmpty()) }
		if enum.Collation == c && !slices.ContainsFunc(operands, unfit) {
			for i, e := range operands {
				if !isEnum(e) {
					operands[i] = fold(newCall(memberFunction, enum, e))
				}
			}
			return err
		}
	}
	for i, e := range operands {
		operands[i] = coerce(asString(e), types.StringOf(c))
	}
	return err
}

func resolveComparison(call *Expr) error {
	args := call.Args
	unroundCompared(args)
	args[0], args[1] = against(args[0], args[1]), against(args[1], args[0])
	err := prepareOperands(call.Func.name, call.ComparedAs(), args)
	call.Type, call.Nullable = types.Bool, args[0].Nullable || args[1].Nullable
	return err
}

func (r Relation) kernel(call *Expr) kernel {
	t := call.ComparedAs()
	padded := t.Collation.IsPadded()
	return func(_ *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
		switch a, b := args[0], args[1]; {
		case t.Kind == types.Float:
			compareCells(r, out.Ints, a.Floats, b.Floats, rows)
		case t.Kind.IsString() && t.Collation.ByCodePoint() && (r == Equal || r == Less|Greater):
			for _, i := range rows {
				x, y := significant(a.Strings[i], padded), significant(b.Strings[i], padded)
				out.Ints[i] = bit((x == y) == (r == Equal))
			}
		case t.Kind.IsString():
			for _, i := range rows {
				out.Ints[i] = r.holds(t.Collation.Compare(a.Strings[i], b.Strings[i]))
			}
		case isNarrow(a, rows) && isNarrow(b, rows):
			compareCells(r, out.Ints, a.Ints, b.Ints, rows)
		default:
			for _, i := range rows {
				out.Ints[i] = r.holds(types.Compare(a.Value(i), b.Value(i), t.Collation))
			}
		}
		return nil
	}
}

// significant returns the bytes that decide equality in a collation that goes by code point.
func significant(s string, padded bool) string {
	for padded && s != "" && s[len(s)-1] == ' ' {
		s = s[:len(s)-1]
	}
	return s
}

// reduced returns r as Less or Equal, which give all relations by swapping the operands and flipping the result.
func (r Relation) reduced() (_ Relation, swap bool, flip int64) {
	if r != Less && r != Equal && r != Greater {
		r, flip = r^(Less|Equal|Greater), 1
	}
	if r == Greater {
		return Less, true, flip
	}
	return r, false, flip
}

// selectInts returns the rows where a and b are in the relation, in kept, which may be rows.
func (r Relation) selectInts(kept vector.Selection, a, b []int64, rows vector.Selection) vector.Selection {
	r, swap, flip := r.reduced()
	if swap {
		a, b = b, a
	}
	n := 0
	if r == Equal {
		for _, i := range rows {
			kept[n] = i
			n += int(bit(a[i] == b[i]) ^ flip)
		}
		return kept[:n]
	}
	for _, i := range rows {
		kept[n] = i
		n += int(bit(a[i] < b[i]) ^ flip)
	}
	return kept[:n]
}

func compareCells[T int64 | float64](r Relation, out []int64, a, b []T, rows vector.Selection) {
	r, swap, flip := r.reduced()
	if swap {
		a, b = b, a
	}
	if r == Equal {
		for _, i := range rows {
			out[i] = bit(a[i] == b[i]) ^ flip
		}
		return
	}
	for _, i := range rows {
		out[i] = bit(a[i] < b[i]) ^ flip
	}
}

func expandNullSafeEqual(args []*Expr) (*Expr, error) {
	var b builder
	bothNull := b.call("and", b.call("isnull", args[0]), b.call("isnull", args[1]))
	return b.result(b.call("coalesce", b.call("=", args...), bothNull))
}

func expandBetween(args []*Expr) (*Expr, error) {
	var b builder
	args, b.err = inOneCollation("between", args)
	if args[0].Type.Kind.IsString() && (args[1].Type.Kind.IsNumber() || args[2].Type.Kind.IsNumber()) { // then both are compared as numbers
		args[0] = asNumber(args[0])
	}
	return b.result(b.call("and", b.call(">=", args[0], args[1]), b.call("<=", args[0], args[2])))
}
