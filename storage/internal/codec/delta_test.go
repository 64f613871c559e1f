package codec

import (
	"bytes"
	"testing"
)

func FuzzDelta(f *testing.F) {
	f.Add([]byte(""), []byte("new"))
	f.Add([]byte("old"), []byte(""))
	f.Add([]byte("aaaaaaaaaaaa"), []byte("aaaaaaaaaaaaaaaaaaaaaaa"))
	f.Add([]byte("1 the same text 22 and more of it"), []byte("2 the same text 333 and more of it"))
	f.Fuzz(func(t *testing.T, from, to []byte) {
		if got, err := ApplyDelta(nil, from, AppendDelta(nil, from, to)); err != nil || !bytes.Equal(got, to) {
			t.Errorf("got %q, %v; want %q", got, err, to)
		}
		_, _ = ApplyDelta(nil, from, to) // arbitrary bytes must not panic
	})
}

func TestDeltaHoldsOnlyWhatChanged(t *testing.T) {
	from := bytes.Repeat([]byte("0123456789"), 30)
	to := bytes.Clone(from)
	to[3], to[200] = 'x', 'y'
	if delta := AppendDelta(nil, from, to); len(delta) > 8 {
		t.Errorf("delta of two bytes takes %d", len(delta))
	}
}
