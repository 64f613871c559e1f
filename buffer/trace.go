package buffer

import (
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/wal"
)

// Op is a kind of access. Its value is its letter in a trace file.
type Op byte

// The accesses. A pool reports all but Write, which for it is a Read and then a Modify.
const (
	Read       Op = 'r' // Get
	Write      Op = 'w' // a Read for the sake of a change, and that change
	Modify     Op = 'm' // a change to a page that has just been accessed
	Create     Op = 'c' // a page is pinned without being read
	Scan       Op = 's' // pages read as one batch
	ColdScan   Op = 'x' // the same, leaving no mark on the policy
	Checkpoint Op = 'f' // Flush; it has no pages
)

func (p *Pool) trace(op Op, pages ...device.PageID) {
	if p.options.Trace != nil {
		p.options.Trace(op, slices.Clone(pages)) // or pages would always be on the heap
	}
}

// Replay makes accesses as a client would, but leaves the pages' contents alone.
// It is for one goroutine, on a pool without a log.
func (p *Pool) Replay(op Op, pages []device.PageID) error {
	switch op {
	case Checkpoint:
		return p.Flush()
	case Scan, ColdScan:
		for len(pages) > 0 {
			n, err := p.scan(op, pages, nil, func(int, *Frame) {})
			if err != nil {
				return err
			}
			pages = pages[n:]
		}
	default:
		for _, page := range pages {
			if err := p.replayOne(op, page); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Pool) replayOne(op Op, page device.PageID) (err error) {
	var f *Frame
	switch op {
	case Create:
		f, err = p.Create(page)
	case Modify:
		// The client had it pinned. Among many clients, or in a smaller pool, it may be gone.
		if f = p.table.pin(page); f != nil {
			break
		}
		fallthrough
	case Read, Write:
		f, err = p.get(request{page: page, toWrite: op != Read}, nil)
	default:
		err = fmt.Errorf("%q is no kind of access", op)
	}
	if err != nil {
		return err
	}
	if op == Write || op == Modify {
		f.latch.Lock()
		f.MarkDirty(wal.LSN(p.events.changes.Load() + 1))
		f.latch.Unlock()
	}
	f.Unpin()
	return nil
}
