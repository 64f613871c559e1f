package exec

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/sql/internal/expr"
	"github.com/tacetdb/tacet/sql/internal/logical"
	"github.com/tacetdb/tacet/sql/internal/plan"
	"github.com/tacetdb/tacet/sql/internal/spill"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/sql/internal/vector"
)

// The columns of the two inputs, and the marker.
const (
	leftID expr.ColumnID = iota
	leftKey
	leftValue
	rightID
	rightKey
	rightValue
	markerID
)

// null stands for NULL in the model.
const null = -1

type modelRow struct{ id, key, value int }

func randomRows(r *rand.Rand, count int, key func() int) (rows []modelRow) {
	orNull := func(n int) int {
		if r.IntN(20) == 0 {
			return null
		}
		return n
	}
	for id := range count {
		rows = append(rows, modelRow{id, orNull(key()), orNull(r.IntN(40))})
	}
	return rows
}

func source(first expr.ColumnID, rows []modelRow, opens *int) plan.Node {
	ids := []expr.ColumnID{first, first + 1, first + 2}
	values := make([][]types.Value, len(rows))
	for i, row := range rows {
		for _, n := range []int{row.id, row.key, row.value} {
			v := types.NewInt(int64(n))
			if n == null {
				v = types.Value{}
			}
			values[i] = append(values[i], v)
		}
	}
	read := func([]types.Value) ([][]types.Value, error) { *opens++; return values, nil }
	return &plan.Virtual{Properties: plan.Properties{Columns: ids}, Source: &logical.Virtual{IDs: ids, Rows: read}}
}

func compare(t *testing.T, operator string, a, b expr.ColumnID) *expr.Expr {
	e, err := expr.Call(operator, expr.Column(a, types.BigInt, true), expr.Column(b, types.BigInt, true))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// execute runs a plan twice, to see that its executor starts afresh.
func execute(ctx context.Context, t *testing.T, body plan.Node, config *Config) (rows []string, spilled bool, err error) {
	statement := &logical.Statement{Columns: slices.Repeat([]logical.Column{{Type: types.BigInt}}, int(markerID)+1)}
	for _, id := range body.Props().Columns {
		statement.Outputs = append(statement.Outputs, logical.Output{ID: id})
	}
	x := NewProfiled(&plan.Plan{Statement: statement, Body: body}, config)
	for range 2 {
		var b *vector.Batch
		for rows, err = nil, x.Start(ctx, nil, nil); err == nil; {
			if b, err = x.Next(); b == nil {
				break
			}
			for _, row := range b.Rows {
				var cells []string
				for _, column := range b.Columns {
					cells = append(cells, column.Value(row).String())
				}
				rows = append(rows, strings.Join(cells, " "))
			}
		}
		if err = errors.Join(err, x.Finish()); x.reserved.Load() != 0 {
			t.Errorf("%d bytes stay reserved", x.reserved.Load())
		}
		if err != nil {
			break
		}
	}
	return rows, strings.Contains(x.Profile(body), "spilled"), err
}

func newConfig(workMem int64) (*Config, *device.MemFS) {
	fs := device.NewMemFS()
	return &Config{WorkMem: workMem, Spill: spill.Space{FS: fs, Dir: "tmp"}, Clock: device.RealClock()}, fs
}

type joinCase struct {
	kind            logical.JoinKind
	keyed, residual bool   // key = key, id < id
	test            string // the marker's operator on the values, if any
}

// model joins by nested loops. It returns false if a Single join must fail.
func (c joinCase) model(left, right []modelRow) (rows []string, ok bool) {
	for _, l := range left {
		matches, marker := 0, "0"
		for _, r := range right {
			if c.keyed && (l.key == null || l.key != r.key) || c.residual && l.id >= r.id {
				continue
			}
			if matches++; c.kind <= logical.Single {
				rows = append(rows, fmt.Sprint(l.id, r.id))
			}
			switch unknown := l.value == null || r.value == null; {
			case c.test == "", !unknown && (c.test == "=" && l.value == r.value || c.test == "<" && l.value < r.value):
				marker = "1"
			case unknown && marker == "0":
				marker = "NULL"
			}
		}
		switch {
		case c.kind == logical.Single && matches > 1:
			return nil, false
		case (c.kind == logical.Left || c.kind == logical.Single) && matches == 0:
			rows = append(rows, fmt.Sprint(l.id, " NULL"))
		case c.kind == logical.Semi && matches > 0, c.kind == logical.Anti && matches == 0:
			rows = append(rows, fmt.Sprint(l.id))
		case c.kind == logical.Mark:
			rows = append(rows, fmt.Sprint(l.id, " ", marker))
		}
	}
	return rows, true
}

func (c joinCase) plans(t *testing.T, left, right plan.Node) map[string]plan.Node {
	hash := &plan.HashJoin{Kind: c.kind, Left: left, Right: right}
	switch hash.Columns = []expr.ColumnID{leftID}; {
	case c.kind <= logical.Single:
		hash.Columns = append(hash.Columns, rightID)
	case c.kind == logical.Mark:
		hash.Columns, hash.Marker.ID = append(hash.Columns, markerID), markerID
	}
	if c.keyed {
		hash.Keys = append(hash.Keys, compare(t, "=", leftKey, rightKey))
	}
	if c.residual {
		hash.Residual = append(hash.Residual, compare(t, "<", leftID, rightID))
	}
	if c.test != "" {
		hash.Marker.Test = compare(t, c.test, leftValue, rightValue)
	}
	plans := map[string]plan.Node{"hash": hash, "lookup": &plan.LookupJoin{
		Properties: hash.Properties, Kind: c.kind, Left: left, Outer: []expr.ColumnID{leftKey}, Residual: hash.Residual, Marker: hash.Marker,
		Right: &plan.Filter{Properties: *right.Props(), Input: right, Conditions: hash.Keys},
	}}
	if c.keyed && (c.kind == logical.Left || c.kind == logical.Semi || c.kind == logical.Anti) {
		reversed := *hash
		reversed.BuildLeft, plans["reversed"] = true, &reversed
	}
	return plans
}

func joinCases() (cases []joinCase) {
	for kind := logical.Inner; kind <= logical.Mark; kind++ {
		for variant := range 4 {
			c := joinCase{kind: kind, keyed: variant&1 != 0, residual: variant&2 != 0}
			if cases = append(cases, c); kind == logical.Mark {
				cases = append(cases, joinCase{kind, c.keyed, c.residual, "="}, joinCase{kind, c.keyed, c.residual, "<"})
			}
		}
	}
	return cases
}

func TestJoinsAgreeWithNestedLoops(t *testing.T) {
	const seed = 1
	r, serial := rand.New(rand.NewPCG(seed, 0)), 0
	spread := func() int { return r.IntN(700) }
	skewed := func() int { return r.IntN(2) * r.IntN(700) }
	unique := func() int { serial++; return serial }
	spills := 0
	for name, data := range map[string][2][]modelRow{
		"spread":      {randomRows(r, 20, spread), randomRows(r, 1100, spread)},
		"skewed":      {randomRows(r, 8, skewed), randomRows(r, 2200, skewed)},
		"unique":      {randomRows(r, 30, spread), randomRows(r, 600, unique)},
		"large left":  {randomRows(r, 2100, skewed), randomRows(r, 6, skewed)},
		"empty left":  {nil, randomRows(r, 600, spread)},
		"empty right": {randomRows(r, 10, spread), nil},
	} {
		for _, c := range joinCases() {
			want, ok := c.model(data[0], data[1])
			for method, body := range c.plans(t, source(leftID, data[0], new(int)), source(rightID, data[1], new(int))) {
				for _, workMem := range []int64{1, 1 << 20} {
					config, _ := newConfig(workMem)
					got, spilled, err := execute(t.Context(), t, body, config)
					if spilled {
						spills++
					}
					want := want
					if method == "reversed" {
						got, want = slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))
					}
					e, _ := errors.AsType[*sqlerr.Error](err)
					if ok && (err != nil || !slices.Equal(got, want)) || !ok && (e == nil || e.Code != 1242) {
						t.Fatalf("seed %d, %s, %+v, %s, memory %d: %v\n got %.300s\nwant %.300s", seed, name, c, method, workMem, err, fmt.Sprint(got), fmt.Sprint(want))
					}
				}
			}
		}
	}
	if spills < 100 {
		t.Errorf("only %d joins spilled", spills)
	}
}

func TestBitmapRanksItsMembers(t *testing.T) {
	for _, least := range []int64{math.MinInt64, -70, math.MaxInt64 - 200} {
		members := []int64{least + 200, least, least + 63, least + 64, least + 130}
		m, probes := newBitmap(members, 1<<20), append([]int64{least - 1, least + 1, least + 201, least + 256}, members...)
		if got := m.sift(new(vector.Selection), probes, vector.All(len(probes))); !slices.Equal(got, vector.Selection{4, 5, 6, 7, 8}) {
			t.Errorf("from %d: rows %v pass", least, got)
		}
		for want, member := range slices.Sorted(slices.Values(members)) {
			if got := m.rank(member); got != want {
				t.Errorf("%d has rank %d, not %d", member, got, want)
			}
		}
	}
	if newBitmap([]int64{math.MinInt64, math.MaxInt64}, 1<<20) != nil {
		t.Error("a bitmap spans all numbers")
	}
}

func TestWhatALoopDoesNotChangeIsComputedOnce(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	key := func() int { return r.IntN(100) }
	left, right, c := randomRows(r, 20, key), randomRows(r, 3000, key), joinCase{kind: logical.Inner, keyed: true}
	want, _ := c.model(left, right)
	for _, workMem := range []int64{1, 1 << 20} {
		opens := 0
		// The inner join has one left row, whose key is an outer reference.
		table := source(rightID, right, &opens)
		hashed := &plan.HashJoin{Properties: *table.Props(), Left: &plan.OneRow{}, Right: table, Keys: []*expr.Expr{compare(t, "=", leftKey, rightKey)}}
		spooled := c.plans(t, source(leftID, left, new(int)), table)["lookup"].(*plan.LookupJoin)
		for _, inner := range []plan.Node{spooled.Right, hashed} {
			opens, spooled.Right = 0, inner
			config, _ := newConfig(workMem)
			if got, _, err := execute(t.Context(), t, spooled, config); err != nil || !slices.Equal(got, want) || opens != 2 {
				t.Errorf("%T, memory %d: %d rows of %d, %d opens in two runs, %v", inner, workMem, len(got), len(want), opens, err)
			}
		}
	}
}

func TestSpillingSurvivesAFailureAtAnyStep(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	key := func() int { return r.IntN(2) * r.IntN(3000) }
	left, right := source(leftID, randomRows(r, 700, key), new(int)), source(rightID, randomRows(r, 700, key), new(int))
	body, broken := joinCase{kind: logical.Anti, keyed: true, residual: true}.plans(t, left, right)["hash"], errors.New("broken")
	for step := 1; ; step += 1 + step/2 {
		for _, failure := range []error{broken, context.Canceled} {
			config, fs := newConfig(1)
			ctx, cancel := context.WithCancel(t.Context())
			steps := 0
			fs.SetFault(func(op device.Op, _ string) error {
				if op != device.OpRead && op != device.OpWrite {
					return nil
				}
				if steps++; steps == step && errors.Is(failure, broken) {
					return broken
				} else if steps == step {
					cancel()
				}
				return nil
			})
			_, _, err := execute(ctx, t, body, config)
			if cancel(); steps < step {
				return
			}
			if names, _ := fs.List("tmp"); !errors.Is(err, failure) || len(names) > 0 {
				t.Fatalf("%v at step %d: got %v, and the files %v", failure, step, err, names)
			}
		}
	}
}
