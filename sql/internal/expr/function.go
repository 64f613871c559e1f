package expr

import (
	"math"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Function is a scalar function or an operator.
type Function struct {
	name             string
	aliases          []string
	minArgs, maxArgs int
	infix            bool
	ambient          bool // reads the Env, so equal arguments may give another result next time
	volatile         bool // may give another result for each row
	seesNulls        bool // row or kernel also gets the rows with NULL arguments

	// passes reports whether argument i of n may become the result, with all its digits.
	passes func(i, n int) bool

	// resolve sets the call's Type and coerces its Args. The call starts out
	// Nullable if an argument is.
	resolve func(call *Expr) error

	// A function is defined by one of these. Most have a kernel that define makes.

	// expand stands for another expression, and needs no resolve.
	expand func(args []*Expr) (*Expr, error)
	reused int // how many of the first arguments expand may use twice
	// row computes one value from arguments that are not NULL.
	row rowFunc
	// kernel returns a loop over rows where no argument is NULL.
	kernel func(call *Expr) kernel
	// evaluator has full control: it sees NULLs, and decides what is evaluated.
	evaluator func(call *Expr, args []Evaluator) Evaluator
}

type (
	rowFunc func(env *Env, call *Expr, args []types.Value) (types.Value, error)
	kernel  func(env *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error
)

const variadic = math.MaxInt

var functions = map[string]*Function{}

func register(list ...*Function) {
	for _, f := range list {
		functions[f.name] = f
		for _, alias := range f.aliases {
			functions[alias] = f
		}
	}
}

// Call type-checks a call to the function or operator with a lower-case name.
func Call(name string, args ...*Expr) (*Expr, error) {
	f, ok := functions[name]
	if !ok {
		return nil, sqlerr.Unsupported("the function or operator %s", strings.ToUpper(name))
	}
	if len(args) < f.minArgs || len(args) > f.maxArgs {
		return nil, sqlerr.ArgumentCount.New("Incorrect parameter count in the call to native function '%s'", name)
	}
	if f.expand != nil {
		return f.expandOnce(args)
	}
	call := &Expr{Op: OpCall, Func: f, Args: slices.Clone(args)}
	call.Nullable = slices.ContainsFunc(args, isNullable)
	if err := f.resolve(call); err != nil {
		return nil, err
	}
	if call.measure(); call.descendants > maxSize {
		return nil, sqlerr.TooComplex.New("An expression has more than %d terms", maxSize)
	}
	return fold(call), nil
}

// newCall returns a call whose arguments need no check.
func newCall(f *Function, t types.Type, args ...*Expr) *Expr {
	call := &Expr{Op: OpCall, Func: f, Type: t, Nullable: slices.ContainsFunc(args, isNullable), Args: args}
	call.measure()
	return call
}

func isNullable(e *Expr) bool { return e.Nullable }

// maxFolded bounds the strings that folding computes, which a cached plan keeps.
const maxFolded = 64 << 10

// fold evaluates a call on constants. One that fails is left to fail if it is ever run.
func fold(call *Expr) *Expr {
	if call.Func.ambient || call.Func.volatile || slices.ContainsFunc(call.Args, func(arg *Expr) bool { return arg.Op != OpConst }) {
		return call
	}
	v, err := CompileScalar(call).Value(&Env{Strict: true, held: maxHeld - maxFolded})
	if err != nil {
		return call
	}
	folded := &Expr{Op: OpConst, Type: call.Type, Nullable: v.IsNull(), Value: v, strength: call.strength}
	if call.dropsDigits() || call.Type.Kind == types.Decimal && slices.ContainsFunc(call.Args, func(arg *Expr) bool { return arg.source != nil }) {
		folded.source = call
	}
	return folded
}

// nullable wraps the resolve of a function that can make NULL out of values.
func nullable(resolve func(*Expr) error) func(*Expr) error {
	return func(call *Expr) error {
		call.Nullable = true
		return resolve(call)
	}
}

// rowKernel runs f on one row after another.
func rowKernel(call *Expr, f rowFunc) kernel {
	values := make([]types.Value, len(call.Args))
	return func(env *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
		for _, i := range rows {
			for a, arg := range args {
				values[a] = arg.Value(i)
			}
			v, err := f(env, call, values)
			if err != nil {
				return err
			}
			out.Set(i, v)
		}
		return nil
	}
}
