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

func TestSorterIsStableAtAnySize(t *testing.T) {
	const seed = 1
	r := rand.New(rand.NewPCG(seed, 0))
	for _, memory := range []int64{100, 5000, 1 << 20} {
		sorter := &Sorter{Space: Space{FS: device.NewMemFS(), Dir: "tmp"}, Memory: memory}
		for _, keep := range []int{0, 1, 50} {
			sorter.Keep = keep
			var want [][2]string
			for i := range 2000 {
				key, value := strings.Repeat("\x00", r.IntN(12))+fmt.Sprint(r.IntN(20)), fmt.Sprint(i)
				if want = append(want, [2]string{key, value}); sorter.Wants([]byte(key)) {
					if err := sorter.Add([]byte(key), []byte(value)); err != nil {
						t.Fatal(err)
					}
				}
			}
			slices.SortStableFunc(want, func(a, b [2]string) int { return strings.Compare(a[0], b[0]) })
			if keep > 0 {
				want = want[:keep]
			}
			if err := sorter.Sort(); err != nil {
				t.Fatal(err)
			}
			for i, record := range want {
				if key, value, ok, err := sorter.Next(); !ok || record != [2]string{string(key), string(value)} {
					t.Fatalf("seed %d, memory %d, keep %d: record %d is %q %q, %v; want %q", seed, memory, keep, i, key, value, err, record)
				}
			}
			if err := sorter.Reset(); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestSorterReportsAFailedWrite(t *testing.T) {
	fs, full := device.NewMemFS(), errors.New("disk full")
	fs.SetFault(func(op device.Op, _ string) error {
		if op == device.OpWrite {
			return full
		}
		return nil
	})
	sorter := &Sorter{Space: Space{FS: fs, Dir: "tmp"}, Memory: 1}
	if err := errors.Join(sorter.Add([]byte("key"), nil), sorter.Reset()); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
}
