package uring

import (
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// maxRings bounds the batches in flight. Each ring costs a descriptor and 12 KiB.
const maxRings = 16

// ErrNoRing reports that io_uring is unavailable, or that every ring is in use.
var ErrNoRing = errors.New("no io_uring is available")

// Transfer is one vectored read or write. No buffer may be empty.
type Transfer struct {
	Write   bool
	Offset  int64
	Buffers [][]byte
}

// Pool makes rings on demand and keeps them for the life of the process.
// The zero value is ready for concurrent use.
type Pool struct {
	calls  atomic.Uint64
	shared atomic.Bool // other calls began during the last batch, and so may during the next

	mu      sync.Mutex
	idle    []*ring
	made    int
	refused bool // the kernel lacks or forbids io_uring, so asking again is futile
}

// NoteCall tells the pool of any transfer, made through it or not.
func (p *Pool) NoteCall() { p.calls.Add(1) }

// Run issues the transfers on fd, waits for all of them and returns the bytes
// that each moved: zero for one that failed. Rather than wait for a ring it
// returns ErrNoRing, having done nothing.
func (p *Pool) Run(fd int, transfers []Transfer) ([]int, error) {
	r := p.take()
	if r == nil {
		return nil, ErrNoRing
	}
	calls, yield := p.calls.Load(), p.shared.Load()
	defer func() { p.shared.Store(p.calls.Load() != calls) }()
	moved := make([]int, len(transfers))
	for start := 0; start < len(transfers); start += ringEntries {
		end := min(start+ringEntries, len(transfers))
		r.run(fd, transfers[start:end], moved[start:end], yield)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, r)
	return moved, nil
}

func (p *Pool) take() *ring {
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := len(p.idle) - 1; last >= 0 {
		r := p.idle[last]
		p.idle = p.idle[:last]
		return r
	}
	if p.refused || p.made == maxRings {
		return nil
	}
	r, err := newRing()
	if err != nil {
		p.refused = errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.EPERM)
		return nil
	}
	p.made++
	return r
}
