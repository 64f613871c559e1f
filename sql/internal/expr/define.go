package expr

import (
	"slices"
	"strings"
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// shape is what a parameter is converted to, or what a function returns.
type shape uint8

const (
	anything shape = iota // as it is; as a result, a type that is set with typed
	text                  // a string in the collation that the call's texts agree on
	label                 // a string that has no say in that; as a result, in the default collation
	octets                // a binary string
	number                // any number
	integer               // a BIGINT
	bits                  // a BIGINT UNSIGNED, which keeps the bits of a negative number
	double                // a DOUBLE
	date                  // a DATE
	instant               // a DATETIME(6)
	duration              // a TIME(6)

	optional // not a parameter: those that follow may be left out
	repeated // not a parameter: the one before it may repeat
)

var shapeTypes = [...]types.Type{
	text: types.VarChar, label: types.VarChar, octets: types.VarBinary, integer: types.BigInt, bits: types.BigUint, double: types.Double,
	date: types.DateOnly, instant: types.DateTimeOf(types.MaxFraction), duration: types.TimeOf(types.MaxFraction),
}

func (s shape) coerce(e *Expr) *Expr {
	switch s {
	case anything:
		return e
	case text, label:
		return asString(e)
	case number:
		return Unrounded(asNumber(e))
	case bits:
		return asBits(e)
	case integer:
		if e.Type.Kind.IsString() {
			return Cast(e, types.BigInt) // which drops a fraction rather than round it
		}
	}
	return coerce(e, shapeTypes[s])
}

// define describes a function in one line: its names, its result, its body and
// its parameters. The body runs on each row where no argument is NULL.
func define(names string, result shape, body func(*arguments) types.Value, params ...shape) *Function {
	list := strings.Fields(names)
	f := &Function{name: list[0], aliases: list[1:], minArgs: slices.Index(params, optional), kernel: bodyKernel(body)}
	repeats := slices.Contains(params, repeated)
	params = slices.DeleteFunc(params, func(s shape) bool { return s >= optional })
	if f.maxArgs = len(params); repeats {
		f.maxArgs = variadic
	}
	if f.minArgs < 0 {
		f.minArgs = len(params)
	}
	f.resolve = func(call *Expr) error {
		var texts []*Expr
		for i := range call.Args {
			param := params[min(i, len(params)-1)]
			if call.Args[i] = param.coerce(call.Args[i]); param == text {
				texts = append(texts, call.Args[i])
			}
		}
		call.Type, call.Nullable = shapeTypes[result], true
		agreed, err := comparedCollation(f.name, texts...)
		if result == text {
			agreed, err = joinedCollation(texts...), nil
			call.Type = types.StringOf(agreed)
		}
		for i, arg := range call.Args {
			if params[min(i, len(params)-1)] == text {
				call.Args[i] = coerce(arg, types.StringOf(agreed))
			}
		}
		return err
	}
	return f
}

// typed gives f a result type that depends on its arguments, which are as written.
func (f *Function) typed(result func(args []*Expr) types.Type) *Function {
	resolve := f.resolve
	f.resolve = func(call *Expr) error {
		t := result(call.Args)
		err := resolve(call)
		call.Type = t
		return err
	}
	return f
}

func (f *Function) withNulls() *Function {
	f.seesNulls = true
	return f
}

func (f *Function) withEnv() *Function {
	f.ambient = true
	return f
}

func (f *Function) varying() *Function {
	f.volatile = true
	return f
}

func (f *Function) operator() *Function {
	f.infix = true
	return f
}

// macro defines a function as another expression.
func macro(names string, minArgs, maxArgs int, expand func(b *builder, args []*Expr) *Expr) *Function {
	list := strings.Fields(names)
	return &Function{name: list[0], aliases: list[1:], minArgs: minArgs, maxArgs: maxArgs, expand: func(args []*Expr) (*Expr, error) {
		var b builder
		return b.result(expand(&b, args))
	}}
}

// builder composes calls and keeps the first error.
type builder struct{ err error }

func (b *builder) call(name string, args ...*Expr) *Expr {
	if b.err != nil {
		return nil
	}
	var e *Expr
	e, b.err = Call(name, args...)
	return e
}

func (b *builder) result(e *Expr) (*Expr, error) { return e, b.err }

// arguments is one row's arguments, and what else the body of a function may use.
type arguments struct {
	values []types.Value
	call   *Expr
	env    *Env
	err    error
	memo   any // lasts from row to row
}

var null types.Value

func (a *arguments) text(i int) string    { return a.values[i].String() }
func (a *arguments) int(i int) int64      { return a.values[i].Int() }
func (a *arguments) float(i int) float64  { return a.values[i].Float() }
func (a *arguments) time(i int) time.Time { return a.values[i].Time() }
func (a *arguments) has(i int) bool       { return i < len(a.values) }

func (a *arguments) intOr(i int, absent int64) int64 {
	if a.has(i) {
		return a.int(i)
	}
	return absent
}

func (a *arguments) collation(i int) types.Collation { return a.call.Args[i].Type.Collation }

// fail ends the statement.
func (a *arguments) fail(err error) types.Value {
	a.err = err
	return null
}

// warn returns NULL where MySQL does so with a warning, which ends a statement that writes.
func (a *arguments) warn(err error) types.Value {
	if err := a.env.warn(func() error { return err }); err != nil {
		a.err = err
	}
	return null
}

// convert returns v as a value of t, and warns of a loss.
func (a *arguments) convert(v types.Value, t types.Type) types.Value {
	v, err := convertValue(a.env, v, t)
	if err != nil {
		return a.fail(err)
	}
	return v
}

// The bounds on one computed string, like MySQL's max_allowed_packet, and on all that an Env's vectors hold.
const (
	maxString = 64 << 20
	maxHeld   = 1 << 30
)

// fits reports whether a result may have n bytes, and otherwise fails.
func (a *arguments) fits(n int64) bool {
	if n > maxString {
		a.err = sqlerr.TooLarge.New("The result of %s() is longer than %d bytes", a.call.Func.name, maxString)
	} else if a.env.held+n > maxHeld {
		a.err = sqlerr.TooLarge.New("The strings computed for a batch of rows are longer than %d bytes", maxHeld)
	}
	return a.err == nil
}

func bodyKernel(body func(*arguments) types.Value) func(*Expr) kernel {
	return func(call *Expr) kernel {
		a := &arguments{call: call, values: make([]types.Value, len(call.Args))}
		var held int64
		return func(env *Env, out *vector.Vector, args []*vector.Vector, rows vector.Selection) error {
			env.held -= held
			a.env, a.err, held = env, nil, 0
			for _, i := range rows {
				for k, arg := range args {
					a.values[k] = arg.Value(i)
				}
				v := body(a)
				_, s := v.Raw()
				if !a.fits(int64(len(s))) {
					return a.err
				}
				held, env.held = held+int64(len(s)), env.held+int64(len(s))
				out.Set(i, v)
			}
			return nil
		}
	}
}
