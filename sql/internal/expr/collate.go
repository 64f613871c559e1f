package expr

import (
	"slices"

	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// strength is how firmly a string holds to its collation: the reverse of MySQL's coercibility.
// A call is as strong as the arguments that gave it its collation.
type strength uint8

const (
	coercible strength = iota // a literal, a parameter or a number
	implicit                  // a column, or a cast to binary
	explicit                  // COLLATE
)

var strengthNames = [...]string{"COERCIBLE", "IMPLICIT", "EXPLICIT"}

func init() {
	describe := func(name string, property func(types.Collation) string) *Function {
		return macro(name, 1, 1, func(_ *builder, args []*Expr) *Expr { return Const(types.NewText(property(args[0].Type.Collation))) })
	}
	register(
		&Function{name: "collate", minArgs: 2, maxArgs: 2, expand: func(args []*Expr) (*Expr, error) {
			return collate(args[0], args[1].Value.String())
		}},
		describe("collation", types.Collation.String),
		describe("charset", types.Collation.Charset),
	)
}

// InConnection gives a literal or a parameter that is text the connection's collation,
// unless that is left zero.
func InConnection(e *Expr, c types.Collation) *Expr {
	if c == types.Binary || e.Type.Kind != types.Text || e.Type.Collation == c {
		return e
	}
	copied := *e
	copied.Type.Collation = c
	return &copied
}

// collate returns e COLLATE name.
func collate(e *Expr, name string) (*Expr, error) {
	c, ok := types.CollationNamed(name)
	if !ok {
		return nil, sqlerr.Unsupported("the collation %s", name)
	}
	e = asString(e)
	// A literal is in the connection's character set, which a client may take to be any.
	if from := e.Type.Collation; from.Charset() != c.Charset() && (e.strength > coercible || from == types.Binary) {
		return nil, sqlerr.CollationMismatch.New("COLLATION '%s' is not valid for CHARACTER SET '%s'", c, from.Charset())
	}
	return relabel(e, c).strengthened(explicit), nil
}

func (e *Expr) strengthened(s strength) *Expr {
	copied := *e
	copied.strength = max(e.strength, s)
	return &copied
}

func hasCollation(e *Expr) bool { return e.Type.ValueKind().IsString() }

// comparedCollation returns the collation in which an operation compares the strings among its operands.
func comparedCollation(operation string, operands ...*Expr) (types.Collation, error) {
	var best, rival *Expr
	for _, e := range operands {
		switch {
		case !hasCollation(e):
		case best == nil || precedence(e) > precedence(best):
			best, rival = e, nil
		case e.strength == best.strength && e.Type.Collation != best.Type.Collation && (precedence(e) == precedence(best) || e.strength == explicit):
			rival = e
		}
	}
	switch {
	case best == nil:
		return types.UTF8Bin, nil
	case rival != nil:
		class := [...]sqlerr.Class{sqlerr.MixedCollations, sqlerr.MixedCollations3, sqlerr.MixedCollationsN}[min(len(operands), 4)-2]
		return types.UTF8Bin, class.New("Illegal mix of collations (%s,%s) and (%s,%s) for operation '%s'",
			best.Type.Collation, strengthNames[best.strength], rival.Type.Collation, strengthNames[rival.strength], operation)
	}
	return best.Type.Collation, nil
}

// inOneCollation readies the operands of BETWEEN or IN, if all are strings, to be compared in pairs.
func inOneCollation(operation string, operands []*Expr) ([]*Expr, error) {
	operands = slices.Clone(operands)
	if slices.ContainsFunc(operands, func(e *Expr) bool { return !hasCollation(e) && e.Type.Kind != types.Null }) {
		return operands, nil
	}
	c, err := comparedCollation(operation, operands...)
	for i, e := range operands {
		if hasCollation(e) && e.Type.Collation != c {
			operands[i] = relabel(asString(e), c)
		}
	}
	return operands, err
}

// precedence ranks by strength, then by the breadth of the character set, and then puts _bin first.
func precedence(e *Expr) int {
	if e.strength == explicit {
		return 1 << 8
	}
	c := e.Type.Collation
	breadth := slices.Index([]string{"ascii", "latin1", "utf8mb4", "binary"}, c.Charset())
	return int(e.strength)<<4 | breadth<<1 | int(bit(c.ByCodePoint()))
}

// joinedCollation returns the collation of a string made from others. It is
// binary if any of them is, since the result need not be UTF-8.
func joinedCollation(parts ...*Expr) types.Collation {
	if slices.ContainsFunc(parts, func(e *Expr) bool { return e.Type.ValueKind() == types.Bytes }) {
		return types.Binary
	}
	c, _ := comparedCollation("", parts...) // rivals leave the default
	return c
}

var relabelFunction = &Function{name: "collate", evaluator: func(call *Expr, args []Evaluator) Evaluator {
	return &relabelled{arg: args[0], out: vector.Vector{Type: call.Type}}
}}

// relabel returns the bytes of the string e in another collation.
func relabel(e *Expr, c types.Collation) *Expr {
	t := types.StringOf(c)
	switch {
	case e.Type.Collation == c:
		return e
	case e.Op == OpParam:
		return Param(e.Param, t)
	}
	return fold(newCall(relabelFunction, t, e))
}

type relabelled struct {
	arg Evaluator
	out vector.Vector
}

func (e *relabelled) Eval(env *Env, input []*vector.Vector, rows vector.Selection) (*vector.Vector, error) {
	v, err := e.arg.Eval(env, input, rows)
	if err != nil {
		return nil, err
	}
	e.out.Strings, e.out.Nulls, e.out.HasNulls = v.Strings, v.Nulls, v.HasNulls
	return &e.out, nil
}
