package spill

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// With little memory, the many keys need partitions split again, and the frequent one several passes.
func TestJoinerAgreesWithAMap(t *testing.T) {
	const seed = 1
	r := rand.New(rand.NewPCG(seed, 0))
	for _, memory := range []int64{4 << 10, 1 << 20} {
		j, model := &Joiner{Space: Space{FS: device.NewMemFS(), Dir: "tmp"}, Memory: memory}, map[string][]string{}
		for i := range 12_000 {
			key, value := fmt.Sprint(min(r.IntN(8), 1)*r.IntN(5000)), fmt.Sprint(i, strings.Repeat("v", 3000*(r.IntN(500)/499)))
			model[key] = append(model[key], value)
			must(t, j.Add([]byte(key), []byte(value)))
		}
		for range 2 {
			keys := []string{"0"}
			for range 3000 {
				keys = append(keys, fmt.Sprint(r.IntN(6000)))
			}
			for i, key := range keys {
				must(t, j.Probe([]byte(key), uint64(i)))
			}
			must(t, j.Match())
			for i := 0; i < len(keys); i += 1 + r.IntN(2) {
				var got []string
				must(t, j.Seek(uint64(i), uint64(i)))
				for value, ok, err := j.Next(); ok || err != nil; value, ok, err = j.Next() {
					must(t, err)
					got = append(got, string(value))
				}
				if !slices.Equal(got, model[keys[i]]) {
					t.Fatalf("seed %d, memory %d: key %s has %d values, want %d", seed, memory, keys[i], len(got), len(model[keys[i]]))
				}
			}
			must(t, j.Rewind())
		}
		must(t, j.Close())
	}
}

func TestDistinctPassesEachKeyOnce(t *testing.T) {
	const seed = 1
	r := rand.New(rand.NewPCG(seed, 0))
	s := &Distinct{Space: Space{FS: device.NewMemFS(), Dir: "tmp"}, Memory: 4 << 10}
	first, passed := map[string]string{}, 0
	pass := func(key, value []byte) error {
		if passed++; first[string(key)] != string(value) {
			return fmt.Errorf("seed %d: key %s passed with %s, not with its first value", seed, key, value)
		}
		return nil
	}
	for round := range 6 {
		for i := range round % 3 * 1000 {
			key, value := fmt.Append(nil, r.IntN(4000)), fmt.Append(nil, round, i)
			if first[string(key)] == "" {
				first[string(key)] = string(value)
			}
			switch s.Judge(key) {
			case First:
				must(t, pass(key, value))
			case Unknown:
				must(t, s.Defer(key, value))
			}
		}
		if must(t, s.Settle(pass)); passed != len(first) || s.Bytes() > 2*s.Memory {
			t.Fatalf("seed %d: %d of %d keys passed, in %d bytes", seed, passed, len(first), s.Bytes())
		}
	}
	must(t, s.Reset())
}

func TestSweepRemovesOnlySpillFiles(t *testing.T) {
	fs := device.NewMemFS()
	space := Space{FS: fs, Dir: "tmp"}
	fs.SetFault(func(op device.Op, _ string) error {
		if op == device.OpRemove {
			return errors.New("the file is open")
		}
		return nil
	})
	_, err := (&File{Space: space}).Append([]byte("left by a crash"))
	must(t, err)
	_, err = fs.Open("tmp/other", device.Create)
	must(t, err)
	fs.SetFault(nil)
	before, _ := fs.List("tmp")
	space.Sweep()
	if after, _ := fs.List("tmp"); len(before) != 2 || !slices.Equal(after, []string{"other"}) {
		t.Errorf("%v became %v", before, after)
	}
}
