package expr

import (
	"strings"
	"time"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
)

var anyDateTime = types.DateTimeOf(types.MaxFraction)

// timeFields are what EXTRACT takes. Each is also a function.
var timeFields = map[string]func(time.Time) int{
	"year":    time.Time.Year,
	"quarter": func(t time.Time) int { return (int(t.Month()) + 2) / 3 },
	"month":   func(t time.Time) int { return int(t.Month()) },
	"day":     time.Time.Day,
	"hour":    time.Time.Hour,
	"minute":  time.Time.Minute,
	"second":  time.Time.Second,
}

func init() {
	register(
		&Function{name: "now", aliases: []string{"current_timestamp", "localtime", "localtimestamp", "utc_timestamp"},
			maxArgs: 1, ambient: true, resolve: resolveNow, row: now},
		&Function{name: "curdate", aliases: []string{"current_date", "utc_date"},
			ambient: true, resolve: signature(types.DateOnly), row: now},
		&Function{name: "date", minArgs: 1, maxArgs: 1, expand: func(args []*Expr) (*Expr, error) {
			return Cast(args[0], types.DateOnly), nil
		}},
		&Function{name: "extract", minArgs: 2, maxArgs: 2, expand: func(args []*Expr) (*Expr, error) {
			field := strings.ToLower(args[0].Value.String())
			if timeFields[field] == nil {
				return nil, sqlerr.Unsupported("EXTRACT(%s)", args[0].Value)
			}
			return Call(field, args[1])
		}},
	)
	for name, field := range timeFields {
		register(&Function{name: name, minArgs: 1, maxArgs: 1, resolve: nullable(signature(types.BigInt, anyDateTime)),
			row: func(_ *Env, _ *Expr, args []types.Value) (types.Value, error) {
				return types.NewInt(int64(field(args[0].Time()))), nil
			}})
	}
}

func resolveNow(call *Expr) error {
	call.Type = types.DateTimeOf(0)
	for _, arg := range call.Args {
		if arg.Value.Kind() != types.Int || uint64(arg.Value.Int()) > types.MaxFraction {
			return sqlerr.PrecisionTooBig.New("The precision of NOW must be a number from 0 to %d", types.MaxFraction)
		}
		call.Type.Scale = uint8(arg.Value.Int())
	}
	return nil
}

func now(env *Env, call *Expr, _ []types.Value) (types.Value, error) {
	v, _ := types.Nearest(env.Now(), call.Type) // which rounds times down
	return v, nil
}
