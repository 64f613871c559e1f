package spill

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tacetdb/tacet/device"
)

// expectSorted puts count records through sorter, whose keys come from next.
func expectSorted(t *testing.T, sorter *Sorter, count int, next func() string) {
	t.Helper()
	var want [][2]string
	for i := range count {
		key, value := next(), fmt.Sprint(i)
		if want = append(want, [2]string{key, value}); sorter.Wants([]byte(key)) {
			if err := sorter.Add([]byte(key), []byte(value)); err != nil {
				t.Fatal(err)
			}
		}
	}
	slices.SortStableFunc(want, func(a, b [2]string) int { return strings.Compare(a[0], b[0]) })
	if err := sorter.Sort(); err != nil {
		t.Fatal(err)
	}
	for i, record := range want[:cmp.Or(sorter.Keep, count)] {
		if key, value, ok, err := sorter.Next(); !ok || record != [2]string{string(key), string(value)} {
			t.Fatalf("memory %d, keep %d, parallel %t: record %d is %.99q %q, %v; want %.99q", sorter.Memory, sorter.Keep, sorter.Parallel, i, key, value, err, record)
		}
	}
	if _, _, ok, err := sorter.Next(); ok && sorter.Keep == 0 || err != nil {
		t.Fatalf("after the last record: %t, %v", ok, err)
	}
	if err := sorter.Reset(); err != nil {
		t.Fatal(err)
	}
}

func TestSorterIsStableAtAnySize(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for _, next := range []func() string{
		func() string { return strings.Repeat("\x00", r.IntN(12)) + fmt.Sprint(r.IntN(20)) },
		func() string { return strings.Repeat("\x00", r.IntN(200)) }, // all heads are alike
		func() string { return strings.Repeat("\xff", r.IntN(12)) },  // and like that of a run's end
		func() string { return strings.Repeat("prefix", r.IntN(3)*7) + fmt.Sprint(r.Uint32()) },
	} {
		for _, memory := range []int64{100, 5000, 1 << 20} {
			sorter := &Sorter{Space: Space{FS: device.NewMemFS(), Dir: "tmp"}, Memory: memory}
			for _, sorter.Keep = range []int{0, 1, 50} {
				expectSorted(t, sorter, 2000, next)
			}
			sorter.Parallel = true
			expectSorted(t, sorter, 2000, next)
		}
	}
}

func TestParallelSorterSpillsOnlyWhatDoesNotFit(t *testing.T) {
	const size = 1 << 10
	r, pad, written := rand.New(rand.NewPCG(1, 0)), strings.Repeat("x", size), 0
	space := Space{FS: device.NewMemFS(), Dir: "tmp", Observe: func(bytes int) error {
		written += bytes
		return nil
	}}
	sorter := &Sorter{Space: space, Memory: 100 * size, Parallel: true}
	next := func() string { return fmt.Sprint(r.IntN(10)) + pad }
	if expectSorted(t, sorter, 40, next); written > 0 {
		t.Errorf("%d bytes were written though all fit", written)
	}
	if expectSorted(t, sorter, 200, next); written < 150*size || written > 190*size {
		t.Errorf("%d bytes were written", written)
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
	for _, parallel := range []bool{false, true} {
		sorter := &Sorter{Space: Space{FS: fs, Dir: "tmp"}, Memory: 1, Parallel: parallel}
		if err := cmp.Or(sorter.Add([]byte("key"), nil), sorter.Sort()); !errors.Is(err, full) {
			t.Errorf("parallel %t: got %v", parallel, err)
		}
		if err := sorter.Reset(); err != nil {
			t.Error(err)
		}
	}
}

func BenchmarkSorter(b *testing.B) {
	const records = 1 << 20
	r, key := rand.New(rand.NewPCG(1, 0)), make([]byte, 12)
	sorter := &Sorter{Space: Space{FS: device.NewMemFS(), Dir: "tmp"}, Memory: 4 << 20}
	for b.Loop() {
		var err error
		for i := 0; i < records && err == nil; i++ {
			binary.BigEndian.PutUint32(key, r.Uint32N(200_000))
			binary.BigEndian.PutUint64(key[4:], uint64(i))
			err = sorter.Add(key, nil)
		}
		err = cmp.Or(err, sorter.Sort())
		for ok := err == nil; ok; {
			_, _, ok, err = sorter.Next()
		}
		if err := errors.Join(err, sorter.Reset()); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*records), "ns/record")
}
