package exec

import (
	"encoding/binary"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// joinKey computes the keys of one side of a hash join. A row with a NULL in an
// equality has none, as it matches nothing.
//
// The test of a Mark join, a = b, is different: it is NULL for every pair where
// a or b is, and those must be found too. So its part of a key has a tag, and a
// row may have two keys:
//
//	a right row is under   b, or else nullValue;   and anyValue
//	a left row looks for   a and nullValue,        or else anyValue
type joinKey struct {
	env     *expr.Env
	exprs   []expr.Evaluator // the last is of the test, if that is hashed
	encoder keyEncoder       // of the others
	test    *codec.Part      // nil unless it is hashed
	probes  bool
	isWord  bool // the key is the number in vectors[0]

	vectors []*vector.Vector
	usable  vector.Selection
	buffers [2][]byte
}

const (
	nullValue = iota
	anyValue
	givenValue
)

// newJoinKey takes operand 0 or 1 of each equality, and of test unless that is nil.
func (x *Executor) newJoinKey(side plan.Node, operand int, equalities []*expr.Expr, test *expr.Expr) *joinKey {
	k := &joinKey{env: &x.env}
	for i, equality := range equalities {
		k.encoder.add(i, codec.Part{Type: equality.ComparedAs()})
	}
	if test != nil {
		k.test, equalities = &codec.Part{Type: test.ComparedAs()}, append(slices.Clip(equalities), test)
	} else if len(equalities) == 1 {
		k.isWord = equatesWords(equalities[0])
	}
	for _, equality := range equalities {
		k.exprs = append(k.exprs, expr.Compile(equality.Args[operand], side.Props().Columns))
	}
	return k
}

func equatesWords(equality *expr.Expr) bool {
	kind := equality.Args[0].Type.Kind
	return isWord(kind) && kind == equality.Args[1].Type.Kind
}

// evaluate takes a batch, and returns its rows that have keys.
func (k *joinKey) evaluate(b *vector.Batch) (_ vector.Selection, err error) {
	if k.vectors, err = evaluate(k.vectors[:0], k.exprs, k.env, b); err != nil {
		return nil, err
	}
	return withoutNulls(&k.usable, k.vectors[:len(k.encoder.columns)], b.Rows), nil
}

// of returns the keys of such a row, valid until the next call.
func (k *joinKey) of(row int) [][]byte {
	first, second := &k.buffers[0], &k.buffers[1]
	if k.isWord {
		*first = appendWord((*first)[:0], k.vectors[0].Ints[row])
		return k.buffers[:1]
	}
	if *first = k.encoder.append((*first)[:0], k.vectors, row); k.test == nil {
		return k.buffers[:1]
	}
	tested, other := k.vectors[len(k.vectors)-1], byte(anyValue)
	if k.probes {
		other = nullValue
	}
	*second = append(append((*second)[:0], *first...), other)
	switch {
	case !tested.Nulls[row]:
		*first = k.test.AppendCell(append(*first, givenValue), tested, row)
	case k.probes:
		*first = append(*first, anyValue)
		return k.buffers[:1]
	default:
		*first = append(*first, nullValue)
	}
	return k.buffers[:]
}

func appendWord(dst []byte, word int64) []byte { return binary.AppendVarint(dst, word) }

// hashableTest returns the test of a Mark join if it equates something of Left with something of Right.
func hashableTest(n *plan.HashJoin) *expr.Expr {
	test, left, right := n.Marker.Test, expr.SetOf(n.Left.Props().Columns...), expr.SetOf(n.Right.Props().Columns...)
	if test == nil || !test.Is("=") || test.Volatile() || test.Args[0].Uses(right) || test.Args[1].Uses(left) {
		return nil
	}
	return test
}
