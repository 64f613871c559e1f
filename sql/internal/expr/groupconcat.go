package expr

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// Order is a key of GROUP_CONCAT's ORDER BY.
type Order struct {
	Expr *Expr
	Desc bool
}

// NewGroupConcat type-checks a call to GROUP_CONCAT. Like any other aggregate it
// is fed one argument: an entry, which packs a row's text with its sort key and,
// under DISTINCT, the key that tells its arguments from others.
func NewGroupConcat(distinct bool, args []*Expr, order []Order, separator string) (*Aggregate, error) {
	text, err := Call("concat", args...)
	if err != nil {
		return nil, err
	}
	var identity []Order
	if distinct {
		for _, arg := range args {
			identity = append(identity, Order{Expr: arg})
		}
	}
	if len(order) == 0 {
		order = identity
	}
	entry := newCall(entryFunction, types.VarBinary, text, sortKey(order), sortKey(identity))
	t := types.StringOf(text.Type.Collation)
	return &Aggregate{Name: "group_concat", Args: []*Expr{entry}, Type: t, Nullable: true, Separator: separator}, nil
}

// An entry is its three parts, each after its length.
var entryFunction = &Function{name: "entry", row: func(_ *Env, _ *Expr, args []types.Value) (types.Value, error) {
	var entry []byte
	for _, arg := range args {
		entry = append(binary.LittleEndian.AppendUint32(entry, uint32(len(arg.String()))), arg.String()...)
	}
	return types.NewBytes(string(entry)), nil
}}

func cutPart(entry string) (part, rest string) {
	end := 4 + binary.LittleEndian.Uint32([]byte(entry[:4]))
	return entry[4:end], entry[end:]
}

// sortKey returns a binary string that sorts in the given order.
func sortKey(order []Order) *Expr {
	if len(order) == 0 {
		return Const(types.NewBytes(""))
	}
	parts := make([]*Expr, len(order))
	for i, key := range order {
		f := ascendingFunction
		if key.Desc {
			f = descendingFunction
		}
		parts[i] = newCall(f, types.VarBinary, key.Expr)
	}
	return newCall(functions["concat"], types.VarBinary, parts...)
}

var ascendingFunction, descendingFunction = keyFunction("asc", false), keyFunction("desc", true)

func keyFunction(name string, desc bool) *Function {
	return &Function{name: name, seesNulls: true, row: func(_ *Env, call *Expr, args []types.Value) (types.Value, error) {
		return types.NewBytes(string(codec.Part{Type: call.Args[0].Type, Desc: desc}.Append(nil, args[0]))), nil
	}}
}

type concatenation struct {
	states[[]string] // the entries of each group, as they came
	call             *Aggregate
	bytes            int64
}

func (c *concatenation) Resize(n int) {
	if n == 0 {
		clear(c.of)
		c.bytes = 0
	}
	c.states.Resize(n)
}

func (c *concatenation) Bytes() int64 { return c.states.Bytes() + c.bytes }

func (c *concatenation) Add(groups []int, arg *vector.Vector, rows vector.Selection) {
	for _, i := range rows {
		c.add(groups[i], arg.Strings[i])
	}
}

func (c *concatenation) add(group int, entry string) {
	const headerBytes = 16
	c.of[group], c.bytes = append(c.of[group], entry), c.bytes+headerBytes+int64(len(entry))
}

func (c *concatenation) Merge(group int, from Accumulator, source int) {
	for _, entry := range from.(*concatenation).of[source] {
		c.add(group, entry)
	}
}

func (c *concatenation) Result(group int) (types.Value, error) {
	type item struct{ text, key string }
	var items []item
	seen, size := map[string]bool{}, -len(c.call.Separator)
	for _, entry := range c.of[group] {
		text, entry := cutPart(entry)
		key, entry := cutPart(entry)
		if identity, _ := cutPart(entry); identity == "" || !seen[identity] {
			items, seen[identity] = append(items, item{text, key}), true
			size += len(c.call.Separator) + len(text)
		}
	}
	if len(items) == 0 {
		return types.Value{}, nil
	}
	if size > maxString {
		return types.Value{}, sqlerr.TooLarge.New("The result of group_concat() is longer than %d bytes", maxString)
	}
	slices.SortStableFunc(items, func(a, b item) int { return strings.Compare(a.key, b.key) })
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = item.text
	}
	return types.FromRaw(c.call.Type, 0, strings.Join(texts, c.call.Separator)), nil
}
