package uring

import (
	"errors"
	"io/fs"
	"sync"
)

// maxRings bounds the batches in flight. Each ring costs a descriptor and 12 KiB.
const maxRings = 16

// errNoRing reports that io_uring is unavailable, or that every ring is in use.
var errNoRing = errors.New("no io_uring is available")

// Transfer is one vectored read or write. No buffer may be empty.
type Transfer struct {
	Write   bool
	Offset  int64
	Buffers [][]byte
}

// Pool makes rings on demand and keeps them for the life of the process.
// The zero value is ready for concurrent use.
type Pool struct {
	mu      sync.Mutex
	idle    []*ring
	made    int
	refused bool // the kernel lacks or forbids io_uring, so asking again is futile
}

// Run issues the transfers on fd, waits for all of them and returns the bytes
// that each moved: zero for one that failed. Rather than wait for a ring it
// fails, having done nothing.
func (p *Pool) Run(fd int, transfers []Transfer) ([]int, error) {
	r := p.take()
	if r == nil {
		return nil, errNoRing
	}
	moved := make([]int, len(transfers))
	for start := 0; start < len(transfers); start += ringEntries {
		end := min(start+ringEntries, len(transfers))
		r.run(fd, transfers[start:end], moved[start:end])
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
		p.refused = errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fs.ErrPermission)
		return nil
	}
	p.made++
	return r
}
