package wire

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
)

func TestFramesAtTheirBoundaries(t *testing.T) {
	for _, n := range []int{0, 1, flushSize, maxFrame - 1, maxFrame, maxFrame + 1, 2 * maxFrame} {
		var stream bytes.Buffer
		packets := []string{"before", strings.Repeat("0123456", n/7+1)[:n], "after"}
		w, r := NewConn(&stream), NewConn(&stream)
		for _, p := range packets {
			w.Text(p)
		}
		if err := w.Flush(); err != nil || stream.Len() != 11+n+headerSize*(3+n/maxFrame) {
			t.Fatalf("%d bytes: sent %d, %v", n, stream.Len(), err)
		}
		for _, want := range packets {
			if got, err := r.Read(len(want)); err != nil || string(got) != want {
				t.Fatalf("%d bytes: got %d, %v", len(want), len(got), err)
			}
		}
		if err := w.AwaitCommand(); !errors.Is(err, io.EOF) || cap(w.out) > keepSize {
			t.Errorf("%d bytes: kept %d, %v", n, cap(w.out), err)
		}
	}
}

func FuzzDecoders(f *testing.F) {
	f.Add([]byte("\x08\x82\x28\x00\x00\x00\x00\x01\xff"+strings.Repeat("\x00", 23)+"root\x00\x02abmain\x00plugin\x00"), uint8(0))
	f.Add([]byte("root\x00\x02abmain\x00\xff\x00plugin\x00"), uint8(0))
	f.Add([]byte("\x00\x01\x0c\x00\x0b\x00\xf6\x00\x04\xe8\x07\x01\x01\x08\x00\x00\x00\x00\x00\x01\x01\x01\x031.5"), uint8(3))
	f.Add([]byte("\xff\xff\xff\x00short"), uint8(1))
	f.Fuzz(func(t *testing.T, b []byte, count uint8) {
		c := NewConn(bytes.NewBuffer(b))
		packet, err := c.Read(1 << 30)
		if errors.Is(err, io.EOF) || len(packet) > len(b) || cap(c.in) > 4*len(b)+2*flushSize {
			t.Errorf("%d bytes gave a packet of %d in a buffer of %d, %v", len(b), len(packet), cap(c.in), err)
		}
		first, _ := DecodeLogin(b)
		second, _ := DecodeChangeUser(b, Offered)
		for _, l := range []Login{first, second} {
			if len(l.User)+len(l.Proof)+len(l.Database) > len(b) || l.Method.Verify(l.Proof, "password", &Nonce{}) {
				t.Errorf("decoded %+v", l)
			}
		}
		p := Params{Count: int(count)}
		for range 2 { // the second time with remembered types and long data
			d := Decode(b)
			if args, err := p.Decode(nil, &d); err == nil && len(args) != p.Count {
				t.Errorf("decoded %d of %d parameters", len(args), p.Count)
			}
			p.AddLong(0, b)
		}
	})
}
