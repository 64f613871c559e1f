package uring

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"unsafe"
)

func TestLayoutMatchesTheKernel(t *testing.T) {
	got := []uintptr{unsafe.Sizeof(params{}), unsafe.Sizeof(submission{}), unsafe.Sizeof(completion{})}
	if want := []uintptr{120, 64, 16}; !slices.Equal(got, want) {
		t.Fatalf("sizes are %v, want %v", got, want)
	}
}

func setup(t *testing.T) (*Pool, *os.File) {
	pool := new(Pool)
	if _, err := pool.Run(-1, nil); err != nil {
		t.Skip(err)
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "f"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return pool, file
}

// Callers finish what a ring leaves undone, so only here would a ring that does nothing show.
func TestRunMovesEveryByte(t *testing.T) {
	pool, file := setup(t)
	var writes []Transfer
	var want []byte
	for i := range 3*ringEntries + 5 {
		writes = append(writes, Transfer{Write: true, Offset: int64(3 * i), Buffers: [][]byte{{byte(i)}, {1, 2}}})
		want = append(want, byte(i), 1, 2)
	}
	moved, err := pool.Run(int(file.Fd()), writes)
	got, readErr := os.ReadFile(file.Name())
	if err != nil || readErr != nil || !slices.Equal(got, want) || slices.Min(moved) != 3 {
		t.Fatalf("moved %v with errors %v, %v", moved, err, readErr)
	}
}

func TestFailedAndShortTransfersLeaveTheOthersAlone(t *testing.T) {
	pool, file := setup(t)
	if _, err := file.WriteString("abcdef"); err != nil {
		t.Fatal(err)
	}
	whole, short := make([]byte, 4), make([]byte, 4)
	moved, err := pool.Run(int(file.Fd()), []Transfer{
		{Offset: math.MinInt64, Buffers: [][]byte{{0}}},
		{Offset: 0, Buffers: [][]byte{whole}},
		{Offset: 4, Buffers: [][]byte{short}},
	})
	if err != nil || !slices.Equal(moved, []int{0, 4, 2}) || string(whole)+string(short[:2]) != "abcdef" {
		t.Fatalf("moved %v, read %q and %q, error %v", moved, whole, short, err)
	}
}

func TestRingSurvivesARefusedSubmission(t *testing.T) {
	pool, file := setup(t)
	write := []Transfer{{Write: true, Buffers: [][]byte{{1}}}}
	r := pool.idle[0]
	for want, fd := range []uintptr{file.Fd(), r.fd} { // the first is not a ring
		r.fd = fd
		if moved, err := pool.Run(int(file.Fd()), write); err != nil || moved[0] != want || r.unsent() != 0 {
			t.Fatalf("moved %v with error %v, want %d", moved, err, want)
		}
	}
}

func TestPoolIsBounded(t *testing.T) {
	pool, _ := setup(t)
	for range maxRings {
		pool.take()
	}
	if _, err := pool.Run(-1, nil); !errors.Is(err, errNoRing) {
		t.Fatalf("with every ring taken, got error %v", err)
	}
}
