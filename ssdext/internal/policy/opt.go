package policy

import (
	"math"

	"github.com/tacetdb/tacet/device"
)

// opt is Belady's algorithm, free to turn a page away. No policy has more hits, but
// one that prefers random reads to sequential ones may take less time.
type opt struct {
	*windowed
	directory *Directory
	now       int
	later     []int32 // for each read, the next one of its page
	nextUse   map[device.PageID]int32
	heap      *heap[int32] // the farthest use first
}

const never = math.MaxInt32

func newOPT(env Env) Policy {
	p := &opt{
		windowed: newWindowed(env), directory: env.Directory, heap: newHeap[int32](env.Directory.Slots()),
		later: make([]int32, min(len(env.Future), never)), nextUse: map[device.PageID]int32{},
	}
	for i := len(p.later) - 1; i >= 0; i-- {
		p.later[i], p.nextUse[env.Future[i]] = p.useOf(env.Future[i]), int32(i)
	}
	return p
}

func (p *opt) useOf(page device.PageID) int32 {
	if i, ok := p.nextUse[page]; ok {
		return i
	}
	return never
}

// Requested skips the page's uses that have passed. Bypassed scans are never requested.
func (p *opt) Requested(page device.PageID, scanned bool) {
	p.windowed.Requested(page, scanned)
	use := p.useOf(page)
	for ; use != never && int(use) < p.now; use = p.later[use] {
	}
	if use != never {
		p.now, use = int(use)+1, p.later[use]
	}
	p.nextUse[page] = use
}

func (p *opt) key(s Slot) int32 { return -p.useOf(p.directory.Page(s)) }

func (p *opt) Insert(s Slot) { p.heap.push(s, p.key(s)) }
func (p *opt) Touch(s Slot)  { p.heap.update(s, p.key(s)) }
func (p *opt) Remove(s Slot) { p.heap.remove(s) }
func (p *opt) Victim() Slot  { return p.heap.top() }

func (p *opt) Prefers(page device.PageID, _ bool, victim Slot) bool {
	return -p.useOf(page) > p.key(victim)
}
