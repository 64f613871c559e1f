package expr

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/types"
)

// Op is the form of an expression.
type Op uint8

// The forms.
const (
	OpConst Op = iota
	OpParam
	OpColumn
	OpCall
)

// Expr is an immutable, typed expression. Subtrees may be shared.
type Expr struct {
	Op       Op
	Type     types.Type
	Nullable bool        // for describing results; evaluation does not rely on it
	Value    types.Value // of OpConst
	Param    int         // of OpParam
	Column   ColumnID    // of OpColumn
	Func     *Function   // of OpCall
	Args     []*Expr

	descendants int // counting a shared subtree once for each use
	volatile    bool
	strength    strength
	source      *Expr // what a constant was folded from, if that dropped digits
	shown       *Expr // what Unrounded made this call from
}

// maxSize bounds the nodes of an expression. Sharing would otherwise let a
// short text describe a tree too large to walk.
const maxSize = 1 << 18

// Const returns a constant.
func Const(v types.Value) *Expr {
	t := v.Type()
	if t.Kind == types.Decimal {
		for t.Length = max(uint32(t.Scale), 1); t.Length < types.MaxPrecision && !v.FitsDigits(int(t.Length)); {
			t.Length++
		}
	}
	return &Expr{Op: OpConst, Type: t, Nullable: v.IsNull(), Value: v}
}

// Param returns a reference to a parameter whose values have type t.
func Param(index int, t types.Type) *Expr {
	return &Expr{Op: OpParam, Type: t, Nullable: true, Param: index}
}

// Column returns a reference to a column.
func Column(id ColumnID, t types.Type, nullable bool) *Expr {
	return &Expr{Op: OpColumn, Type: t, Nullable: nullable, Column: id, strength: implicit}
}

// HeldIn returns a reference to a column that is computed as e. Unlike one to a
// stored column, it yields to another operand's collation just as e would.
func (e *Expr) HeldIn(id ColumnID) *Expr {
	ref := Column(id, e.Type, e.Nullable)
	ref.strength = e.strength
	return ref
}

// Is reports whether e calls the named function.
func (e *Expr) Is(name string) bool { return e.Op == OpCall && e.Func.name == name }

// Volatile reports whether e may give another result each time, as RAND does.
// Such an expression must not be duplicated, moved or cached.
func (e *Expr) Volatile() bool { return e.volatile }

func (e *Expr) measure() {
	e.descendants, e.volatile = 0, e.Func.volatile
	for _, arg := range e.Args {
		e.descendants += 1 + arg.descendants
		e.volatile = e.volatile || arg.volatile
		if hasCollation(arg) && arg.Type.Collation == e.Type.Collation {
			e.strength = max(e.strength, arg.strength)
		}
	}
}

// Equal reports whether e and other are the same expression.
func (e *Expr) Equal(other *Expr) bool {
	return e == other || e.Op == other.Op && e.Type == other.Type && e.Value == other.Value &&
		e.Param == other.Param && e.Column == other.Column && e.Func == other.Func &&
		e.descendants == other.descendants && slices.EqualFunc(e.Args, other.Args, (*Expr).Equal)
}

// Replace returns e with each outermost subtree for which with returns an
// expression, of the same type, replaced by it.
func (e *Expr) Replace(with func(*Expr) *Expr) *Expr {
	if replacement := with(e); replacement != nil {
		return replacement
	}
	if len(e.Args) == 0 {
		return e
	}
	changed := *e
	changed.Args = make([]*Expr, len(e.Args))
	for i, arg := range e.Args {
		changed.Args[i] = arg.Replace(with)
	}
	changed.measure()
	return &changed
}

// Uses reports whether e refers to a column in set.
func (e *Expr) Uses(set ColumnSet) bool {
	if e.Op == OpColumn {
		return set.Has(e.Column)
	}
	return slices.ContainsFunc(e.Args, func(arg *Expr) bool { return arg.Uses(set) })
}

// Operands returns the operands of nested calls to "and" or to "or", or else e itself.
func (e *Expr) Operands(connective string) []*Expr {
	if !e.Is(connective) {
		return []*Expr{e}
	}
	var operands []*Expr
	for _, arg := range e.Args {
		operands = append(operands, arg.Operands(connective)...)
	}
	return operands
}

// Format writes e as SQL, for EXPLAIN. Implicit conversions do not show.
func (e *Expr) Format(name func(ColumnID) string) string {
	switch {
	case e.Op == OpParam:
		return "?" + strconv.Itoa(e.Param+1)
	case e.Op == OpColumn:
		return name(e.Column)
	case e.Op == OpConst && (e.Value.Kind().IsString() || e.Value.Kind().IsTemporal()):
		return "'" + e.Value.String() + "'"
	case e.Op == OpConst:
		return e.Value.String()
	case e.Func == relabelFunction:
		return e.Args[0].Format(name) + " collate " + e.Type.Collation.String()
	case e.Func == coerceFunction || e.Func == memberFunction:
		return e.Args[0].Format(name)
	case e.Func == castFunction:
		return "cast(" + e.Args[0].Format(name) + " as " + e.Type.String() + ")"
	}
	args := make([]string, len(e.Args))
	for i, arg := range e.Args {
		if args[i] = arg.Format(name); e.Func.infix && arg.isInfix() {
			args[i] = "(" + args[i] + ")"
		}
	}
	if e.Func.infix {
		return strings.Join(args, " "+e.Func.name+" ")
	}
	return e.Func.name + "(" + strings.Join(args, ", ") + ")"
}

func (e *Expr) isInfix() bool {
	return e.Op == OpCall && (e.Func.infix || e.Func == coerceFunction && e.Args[0].isInfix())
}
