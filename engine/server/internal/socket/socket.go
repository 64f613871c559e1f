// Package socket gives a client's connection its timeouts, and notices a client that
// leaves while the server is busy on its behalf.
//
// Only a read tells that the peer is gone, and a reader beside every statement would cost
// short ones two goroutine switches. So one goroutine calls Tick on every Conn now and then,
// and a Conn that has not been read between two ticks gets a lookout: a goroutine that reads
// ahead until the next Read dismisses it. A Conn lies beneath TLS, which sees nothing of this.
//
// Timers are as lazy: a read gets its deadline from the first tick that finds it waiting,
// and a write gets one only if the socket is full.
package socket

import (
	"errors"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxAhead bounds what a lookout keeps. A client that sends more than this without
	// waiting for replies is not missed until the server has caught up.
	maxAhead = 64 << 10
	// maxWrite is the most that must leave within one WriteTimeout.
	maxWrite = 256 << 10
)

// Traffic counts the bytes of many connections.
type Traffic struct{ Received, Sent atomic.Int64 }

type state uint8

const (
	reading state = iota
	waiting       // reading, with a deadline
	busy          // since the last tick
	slow          // since before the last tick
	watched       // there is a lookout, or one has ended and not been dismissed
)

// Conn is a connection that one goroutine reads and writes. Any may call Tick and Close.
type Conn struct {
	net.Conn
	// How long one Read or Write may make no progress. Zero is for ever.
	ReadTimeout, WriteTimeout time.Duration

	direct  *direct
	traffic *Traffic
	gone    func()
	ahead   []byte // the lookout's while there is one
	lookout sync.WaitGroup

	mu      sync.Mutex
	state   state
	timeout time.Duration // of the read
}

// New wraps c. gone is called, on another goroutine, if the peer is seen to have left between reads.
func New(c *net.TCPConn, traffic *Traffic, gone func()) *Conn {
	return &Conn{Conn: c, direct: newDirect(c), traffic: traffic, gone: gone}
}

// Unread puts b before the bytes to come.
func (c *Conn) Unread(b []byte) {
	c.enter(reading)
	c.ahead = append(b, c.ahead...)
}

func (c *Conn) Read(p []byte) (n int, err error) {
	c.enter(reading)
	defer c.enter(busy)
	if len(c.ahead) > 0 {
		n = copy(p, c.ahead)
		c.ahead = c.ahead[n:]
		return n, nil
	}
	n, err = c.direct.Read(p)
	c.traffic.Received.Add(int64(n))
	return n, err
}

func (c *Conn) Write(p []byte) (sent int, err error) {
	sent = c.direct.offer(p[:min(len(p), maxWrite)])
	for sent < len(p) && err == nil {
		if err = c.SetWriteDeadline(deadline(c.WriteTimeout)); err == nil {
			var n int
			n, err = c.Conn.Write(p[sent:min(len(p), sent+maxWrite)])
			sent += n
			_ = c.SetWriteDeadline(time.Time{}) // fails only when closed
		}
	}
	c.traffic.Sent.Add(int64(sent))
	return sent, err
}

func deadline(timeout time.Duration) time.Time {
	if timeout == 0 {
		return time.Time{}
	}
	return time.Now().Add(timeout)
}

// enter changes the state, and undoes what ticks have done. Deadlines fail to change
// only on a closed connection, which any read then reports.
func (c *Conn) enter(s state) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.state == watched {
		_ = c.SetReadDeadline(time.Unix(1, 0))
		c.mu.Unlock() // ticks leave this state alone, and must not wait
		c.lookout.Wait()
		c.mu.Lock()
	}
	if c.state == watched || c.state == waiting {
		_ = c.SetReadDeadline(time.Time{})
	}
	c.state, c.timeout = s, c.ReadTimeout
}

// Tick starts the timeout of a read, or posts a lookout if c has not been read since the previous Tick.
func (c *Conn) Tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch c.state {
	case reading:
		c.state = waiting
		_ = c.SetReadDeadline(deadline(c.timeout))
	case busy:
		c.state = slow
	case slow:
		c.state = watched
		c.lookout.Go(c.lookOut)
	}
}

func (c *Conn) lookOut() {
	for len(c.ahead) < maxAhead {
		b := slices.Grow(c.ahead, 512)
		n, err := c.Conn.Read(b[len(b):cap(b)])
		c.traffic.Received.Add(int64(n))
		if c.ahead = b[:len(b)+n]; err != nil {
			if !errors.Is(err, os.ErrDeadlineExceeded) {
				c.gone()
			}
			return
		}
	}
}

// End closes c, and waits for its lookout.
func (c *Conn) End() {
	_ = c.Close() // fails only the second time
	c.enter(reading)
}
