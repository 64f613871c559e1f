package arena

import (
	"errors"
	"testing"
	"unsafe"
)

func TestArenaIsZeroedAndAligned(t *testing.T) {
	for _, n := range []int{1, 4096, 1<<20 + 1} {
		a, err := New(n)
		if err != nil {
			t.Fatal(err)
		}
		b := a.Bytes()
		if b[n-1]++; len(b) != n || uintptr(unsafe.Pointer(&b[0]))%4096 != 0 || b[n-1] != 1 {
			t.Errorf("asked for %d bytes, got %d at %p", n, len(b), b)
		}
		if err := errors.Join(a.Close(), a.Close()); err != nil {
			t.Error(err)
		}
	}
	if _, err := New(0); err == nil {
		t.Error("got an empty arena")
	}
}
