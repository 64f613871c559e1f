package expr

import (
	"strings"
	"unicode/utf8"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// maxString bounds a computed string, like MySQL's max_allowed_packet.
const maxString = 64 << 20

func init() {
	text, number := types.VarChar, types.BigInt
	register(
		&Function{name: "concat", minArgs: 1, maxArgs: variadic, resolve: stringSignature(text), row: concat},
		&Function{name: "replace", minArgs: 3, maxArgs: 3, resolve: stringSignature(text), row: replace},
		&Function{name: "substring", aliases: []string{"substr", "mid"}, minArgs: 2, maxArgs: 3,
			resolve: stringSignature(text, number), row: substring},
		&Function{name: "left", minArgs: 2, maxArgs: 2, expand: func(args []*Expr) (*Expr, error) {
			return Call("substring", args[0], Const(types.NewInt(1)), args[1])
		}},
		&Function{name: "right", minArgs: 2, maxArgs: 2, resolve: stringSignature(text, number), row: right},
		&Function{name: "trim", minArgs: 1, maxArgs: 3, resolve: stringSignature(text), row: trim},
		measure("length", func(v types.Value) int64 { return int64(len(v.String())) }, "octet_length"),
		measure("char_length", charCount, "character_length"),
		mapString("upper", textOnly(strings.ToUpper), "ucase"),
		mapString("lower", textOnly(strings.ToLower), "lcase"),
		mapString("ltrim", func(v types.Value) string { return strings.TrimLeft(v.String(), " ") }),
		mapString("rtrim", func(v types.Value) string { return strings.TrimRight(v.String(), " ") }),
	)
}

// stringSignature is signature for a result that is binary if an argument is.
func stringSignature(params ...types.Type) func(*Expr) error {
	resolve := signature(types.VarChar, params...)
	return func(call *Expr) error {
		err := resolve(call)
		if hasBinaryArg(call) {
			call.Type = types.VarBinary
		}
		return err
	}
}

func hasBinaryArg(call *Expr) bool {
	for _, arg := range call.Args {
		if arg.Type.Kind == types.Bytes {
			return true
		}
	}
	return false
}

func measure(name string, f func(types.Value) int64, aliases ...string) *Function {
	return &Function{name: name, aliases: aliases, minArgs: 1, maxArgs: 1, resolve: signature(types.BigInt, types.VarChar),
		row: func(_ *Env, _ *Expr, args []types.Value) (types.Value, error) { return types.NewInt(f(args[0])), nil }}
}

func mapString(name string, f func(types.Value) string, aliases ...string) *Function {
	return &Function{name: name, aliases: aliases, minArgs: 1, maxArgs: 1, resolve: stringSignature(types.VarChar),
		row: func(_ *Env, _ *Expr, args []types.Value) (types.Value, error) { return types.NewText(f(args[0])), nil }}
}

func textOnly(f func(string) string) func(types.Value) string {
	return func(v types.Value) string {
		if v.Kind() == types.Bytes {
			return v.String()
		}
		return f(v.String())
	}
}

func charCount(v types.Value) int64 {
	if v.Kind() == types.Bytes {
		return int64(len(v.String()))
	}
	return int64(utf8.RuneCountInString(v.String()))
}

// cutChars splits v after n characters.
func cutChars(v types.Value, n int64) (head, tail types.Value) {
	s := v.String()
	at := int(min(max(n, 0), int64(len(s))))
	if v.Kind() == types.Text {
		at = types.RuneOffset(s, n)
	}
	return types.FromRaw(v.Type(), 0, s[:at]), types.FromRaw(v.Type(), 0, s[at:])
}

func checkLength(call *Expr, n int) error {
	if n > maxString {
		return sqlerr.TooLarge.New("The result of %s() is longer than %d bytes", call.Func.name, maxString)
	}
	return nil
}

func concat(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
	n := 0
	for _, arg := range args {
		n += len(arg.String())
	}
	if err := checkLength(call, n); err != nil {
		return types.Value{}, err
	}
	var s strings.Builder
	s.Grow(n)
	for _, arg := range args {
		s.WriteString(arg.String())
	}
	return types.NewText(s.String()), nil
}

func replace(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
	s, from, to := args[0].String(), args[1].String(), args[2].String()
	if from == "" {
		return args[0], nil
	}
	if err := checkLength(call, len(s)+strings.Count(s, from)*(len(to)-len(from))); err != nil {
		return types.Value{}, err
	}
	return types.NewText(strings.ReplaceAll(s, from, to)), nil
}

func substring(_ *Env, _ *Expr, args []types.Value) (types.Value, error) {
	start := args[1].Int()
	if start < 0 {
		start += charCount(args[0]) + 1
	}
	if start <= 0 {
		return types.NewText(""), nil
	}
	_, s := cutChars(args[0], start-1)
	if len(args) == 3 {
		s, _ = cutChars(s, args[2].Int())
	}
	return s, nil
}

func right(_ *Env, _ *Expr, args []types.Value) (types.Value, error) {
	_, s := cutChars(args[0], charCount(args[0])-max(args[1].Int(), 0))
	return s, nil
}

// trim takes the string, and optionally what to remove and from which side.
func trim(_ *Env, _ *Expr, args []types.Value) (types.Value, error) {
	s, unwanted, side := args[0].String(), " ", "BOTH"
	if len(args) > 1 {
		unwanted = args[1].String()
	}
	if len(args) > 2 {
		side = args[2].String()
	}
	for side != "TRAILING" && unwanted != "" && strings.HasPrefix(s, unwanted) {
		s = s[len(unwanted):]
	}
	for side != "LEADING" && unwanted != "" && strings.HasSuffix(s, unwanted) {
		s = s[:len(s)-len(unwanted)]
	}
	return types.NewText(s), nil
}
