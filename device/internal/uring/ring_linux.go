package uring

import (
	"errors"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tacetdb/tacet/device/internal/blocking"
)

// ringEntries is the most transfers in one submission. It is a power of two.
const ringEntries = 128

// The kernel's interface, from linux/io_uring.h.
const (
	opReadv           = 1
	opWritev          = 2
	enterGetEvents    = 1
	featureSingleMmap = 1
	offsetQueues      = 0
	offsetSubmissions = 0x10000000
)

// params is struct io_uring_params. The inner structs hold offsets into the queues' mapping.
type params struct {
	sqEntries, cqEntries uint32
	_                    [3]uint32
	features             uint32
	_                    [4]uint32
	sq                   struct {
		head, tail uint32
		_          [4]uint32
		array      uint32
		_          [3]uint32
	}
	cq struct {
		head, tail uint32
		_          [3]uint32
		entries    uint32
		_          [4]uint32
	}
}

// submission is struct io_uring_sqe.
type submission struct {
	opcode   uint8
	_        [3]uint8
	fd       int32
	offset   uint64
	address  uint64
	length   uint32
	_        uint32
	userData uint64
	_        [3]uint64
}

// completion is struct io_uring_cqe.
type completion struct {
	userData uint64
	result   int32
	_        uint32
}

// A ring is a pair of queues shared with the kernel. This side advances sqTail and cqHead.
type ring struct {
	fd             uintptr
	sqHead, sqTail *atomic.Uint32
	cqHead, cqTail *atomic.Uint32
	submissions    []submission
	completions    []completion
	// vectors keeps the buffers in flight on the heap and reachable:
	// the addresses in a submission mean nothing to the collector.
	vectors []unix.Iovec
}

func newRing() (*ring, error) {
	var p params
	fd, _, errno := unix.Syscall(unix.SYS_IO_URING_SETUP, ringEntries, uintptr(unsafe.Pointer(&p)), 0)
	if errno != 0 {
		return nil, errno
	}
	// A filter may allow one call and forbid the other.
	if _, _, errno := unix.Syscall6(unix.SYS_IO_URING_ENTER, fd, 0, 0, 0, 0, 0); errno != 0 {
		return nil, errors.Join(errno, unix.Close(int(fd)))
	}
	r := &ring{fd: fd}
	if err := r.mapQueues(&p); err != nil {
		return nil, errors.Join(err, unix.Close(int(fd)))
	}
	return r, nil
}

func (r *ring) mapQueues(p *params) error {
	if p.features&featureSingleMmap == 0 {
		return errors.ErrUnsupported // before Linux 5.4
	}
	const access, sharing = unix.PROT_READ | unix.PROT_WRITE, unix.MAP_SHARED | unix.MAP_POPULATE
	size := max(p.sq.array+p.sqEntries*4, p.cq.entries+p.cqEntries*uint32(unsafe.Sizeof(completion{})))
	queues, err := unix.Mmap(int(r.fd), offsetQueues, int(size), access, sharing)
	if err != nil {
		return err
	}
	entries, err := unix.Mmap(int(r.fd), offsetSubmissions, ringEntries*int(unsafe.Sizeof(submission{})), access, sharing)
	if err != nil {
		return errors.Join(err, unix.Munmap(queues))
	}
	counter := func(offset uint32) *atomic.Uint32 { return (*atomic.Uint32)(unsafe.Pointer(&queues[offset])) }
	r.sqHead, r.sqTail = counter(p.sq.head), counter(p.sq.tail)
	r.cqHead, r.cqTail = counter(p.cq.head), counter(p.cq.tail)
	r.submissions = unsafe.Slice((*submission)(unsafe.Pointer(&entries[0])), ringEntries)
	r.completions = unsafe.Slice((*completion)(unsafe.Pointer(&queues[p.cq.entries])), p.cqEntries)
	// The queue holds indexes of submissions. Position i always names submission i.
	for i := range uint32(ringEntries) {
		counter(p.sq.array + 4*i).Store(i)
	}
	return nil
}

// run submits at most ringEntries transfers and returns once the kernel holds none of them.
func (r *ring) run(fd int, transfers []Transfer, moved []int) {
	r.enqueue(fd, transfers)
	for pending := uint32(len(transfers)); pending > 0; pending -= r.reap(moved) {
		_, errno := blocking.Call(false, unix.SYS_IO_URING_ENTER, r.fd, uintptr(r.unsent()), uintptr(pending), enterGetEvents, 0)
		if errno == 0 || errno == unix.EINTR {
			continue
		}
		// Take back what the kernel has not seen. What it has seen will
		// still complete, and must be waited for, if need be by polling.
		pending -= r.unsent()
		r.sqTail.Store(r.sqHead.Load())
		if pending > 0 {
			time.Sleep(time.Millisecond)
		}
	}
	clear(r.vectors)
}

func (r *ring) unsent() uint32 { return r.sqTail.Load() - r.sqHead.Load() }

func (r *ring) enqueue(fd int, transfers []Transfer) {
	// Collect every vector before taking addresses, since append may move them.
	r.vectors = r.vectors[:0]
	for _, t := range transfers {
		for _, b := range t.Buffers {
			v := unix.Iovec{Base: &b[0]}
			v.SetLen(len(b))
			r.vectors = append(r.vectors, v)
		}
	}
	tail, vectors := r.sqTail.Load(), r.vectors
	for i, t := range transfers {
		s := submission{
			opcode:   opReadv,
			fd:       int32(fd),
			offset:   uint64(t.Offset),
			address:  uint64(uintptr(unsafe.Pointer(&vectors[0]))),
			length:   uint32(len(t.Buffers)),
			userData: uint64(i),
		}
		if t.Write {
			s.opcode = opWritev
		}
		r.submissions[tail%ringEntries] = s
		tail, vectors = tail+1, vectors[len(t.Buffers):]
	}
	r.sqTail.Store(tail)
}

// reap records the completions that have arrived and returns their number.
func (r *ring) reap(moved []int) uint32 {
	head, tail := r.cqHead.Load(), r.cqTail.Load()
	for i := head; i != tail; i++ {
		c := r.completions[i%uint32(len(r.completions))]
		moved[c.userData] = max(int(c.result), 0)
	}
	r.cqHead.Store(tail)
	return tail - head
}
