package expr

import (
	"math/rand/v2"
	"testing"

	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// BenchmarkKernels evaluates the kinds of expression that analytic queries are made of.
func BenchmarkKernels(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var input []*vector.Vector
	var layout []ColumnID
	column := func(t types.Type, value func() types.Value) *Expr {
		v := vector.New(t)
		v.Reset(vector.MaxRows)
		for i := range vector.MaxRows {
			v.Set(i, value())
		}
		input, layout = append(input, v), append(layout, ColumnID(len(layout)))
		return Column(layout[len(layout)-1], t, false)
	}
	number := func(t types.Type, limit, unit int64) *Expr {
		return column(t, func() types.Value { return types.FromRaw(t, unit*random.Int64N(limit), "") })
	}
	words := []string{"AIR", "MAIL", "SHIP", "TRUCK", "carefully special packages wake among the final requests"}
	word := func(t types.Type) *Expr {
		return column(t, func() types.Value { return types.NewText(words[random.IntN(len(words))]) })
	}
	anyCase, _ := types.CollationNamed("utf8mb4_0900_ai_ci")
	price, rate := number(types.DecimalOf(15, 2), 1e7, 1), number(types.DecimalOf(15, 2), 10, 1)
	day, size := number(types.DateOnly, 10_000, types.Day), number(types.BigInt, 50, 1)
	mode, name := word(types.VarChar), word(types.StringOf(anyCase))
	n := func(n int) *Expr { return Const(count(n)) }
	s := func(s string) *Expr { return Const(types.NewText(s)) }

	var build builder
	call := build.call
	revenue := call("*", price, call("-", n(1), rate))
	for _, c := range []struct {
		name string
		expr *Expr
	}{
		{"compare dates", call("<=", day, s("1985-01-01"))},
		{"compare strings", call("=", mode, s("MAIL"))},
		{"compare in any case", call("=", name, s("mail"))},
		{"between", call("between", size, n(10), n(30))},
		{"in numbers", call("in", size, n(49), n(14), n(23), n(45), n(19), n(3), n(36), n(9))},
		{"in strings", call("in", mode, s("MAIL"), s("SHIP"))},
		{"like", call("like", mode, s("%special%requests%"), s(`\`))},
		{"product", call("*", revenue, call("+", n(1), rate))},
		{"quotient", call("*", call("/", price, n(7)), n(100))},
		{"case", call("case", call("<", size, n(25)), revenue, n(0))},
		{"extract", call("extract", s("YEAR"), day)},
		{"interval", call("date_add", day, n(30), s("DAY"))},
		{"substring", call("substring", mode, n(1), n(2))},
	} {
		if build.err != nil {
			b.Fatal(build.err)
		}
		b.Run(c.name, func(b *testing.B) {
			compiled, env := Compile(c.expr, layout), &Env{}
			for b.Loop() {
				if _, err := compiled.Eval(env, input, vector.All(vector.MaxRows)); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*vector.MaxRows), "ns/row")
		})
	}
}
