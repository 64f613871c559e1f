package socket

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func pair(t *testing.T) (server *Conn, client net.Conn) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if client, err = net.Dial("tcp", listener.Addr().String()); err != nil {
		t.Fatal(err)
	}
	accepted, err := listener.AcceptTCP()
	if err != nil {
		t.Fatal(err)
	}
	server = New(accepted, new(Traffic), func() {})
	t.Cleanup(func() { server.End(); _ = client.Close() })
	return server, client
}

func TestWritesOutgrowTheSocket(t *testing.T) {
	c, client := pair(t)
	if err := c.Conn.(*net.TCPConn).SetWriteBuffer(64 << 10); err != nil {
		t.Fatal(err)
	}
	sent := make([]byte, 4<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	go func() {
		defer c.Close()
		for rest := sent; len(rest) > 0; {
			n, err := c.Write(rest[:min(len(rest), 1+rand.IntN(2*maxWrite))])
			if rest = rest[n:]; err != nil {
				return
			}
		}
	}()
	if got, err := io.ReadAll(client); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("got %d bytes that are not the %d sent: %v", len(got), len(sent), err)
	}
}

// A deadline that ticks have set, for a read or to dismiss a lookout, must not end a later read.
func TestDeadlinesEndWithTheirReads(t *testing.T) {
	c, client := pair(t)
	read := func(want error) {
		t.Helper()
		if _, err := c.Read(make([]byte, 1)); !errors.Is(err, want) {
			t.Fatalf("got %v, want %v", err, want)
		}
	}
	send := func() { time.AfterFunc(5*time.Millisecond, func() { _, _ = client.Write([]byte{1}) }) }

	c.ReadTimeout = time.Millisecond
	var ended atomic.Bool
	var ticker sync.WaitGroup
	ticker.Go(func() {
		for ; !ended.Load(); time.Sleep(time.Millisecond) {
			c.Tick()
		}
	})
	read(os.ErrDeadlineExceeded)
	ended.Store(true)
	ticker.Wait()
	send()
	read(nil)

	c.Tick()
	c.Tick()
	send()
	read(nil)

	_ = client.Close()
	read(io.EOF)
}
