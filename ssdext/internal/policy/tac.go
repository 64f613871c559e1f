package policy

import "github.com/tacetdb/tacet/device"

// The constants of the TAC paper's sections 3.1 and 3.3.
const (
	windowSize      = 20   // requests that are classified together
	maxRandom       = 2    // a region seen more often in a window is read sequentially
	heapRefreshes   = 5    // of the heap's top, in the search for the coldest page
	admissionMargin = 1.01 // how much warmer than the coldest page a newcomer must be
)

// agingFactor sets the aging period, which the paper leaves open: heat halves after
// this many requests per slot. A region that earns its place then collects over a
// hundred requests a period, so chance moves its rank little. A longer period would
// keep yesterday's pages longer when the workload moves.
const agingFactor = 4

// windowed measures temperature as section 3.1 does.
type windowed struct {
	*Temperatures
	window                  []RegionID
	agingPeriod, sinceAging int
	aged                    func() // after each halving
}

func newWindowed(env Env) *windowed {
	return &windowed{Temperatures: env.Temperatures, agingPeriod: agingFactor * env.Directory.Slots(), aged: func() {}}
}

func (w *windowed) Requested(page device.PageID, _ bool) {
	if w.window = append(w.window, RegionOf(page)); len(w.window) == windowSize {
		w.heatWindow()
		w.window = w.window[:0]
	}
	if w.sinceAging++; w.sinceAging == w.agingPeriod {
		w.halve()
		w.aged()
		w.sinceAging = 0
	}
}

// heatWindow adds the cost C(P) of each request in the window to its region.
func (w *windowed) heatWindow() {
	for _, r := range w.window {
		seen := 0
		for _, other := range w.window {
			if other == r {
				seen++
			}
		}
		if seen > maxRandom {
			w.Of(r).Sequential += w.ScanWeight
		} else {
			w.Of(r).Random++
		}
	}
}

func (w *windowed) Warmth(page device.PageID) Heat { return w.Peek(RegionOf(page)).Heat() }

// coldestFirst is section 3.3's heap, by the warmth that each page had when last looked at.
type coldestFirst struct {
	directory *Directory
	heap      *heap[Heat]
	warmth    func(device.PageID) Heat
}

func newColdestFirst(env Env, warmth func(device.PageID) Heat) coldestFirst {
	return coldestFirst{env.Directory, newHeap[Heat](env.Directory.Slots()), warmth}
}

func (c coldestFirst) warmthOf(s Slot) Heat { return c.warmth(c.directory.Page(s)) }

func (c coldestFirst) Insert(s Slot) { c.heap.push(s, c.warmthOf(s)) }
func (c coldestFirst) Touch(Slot)    {}
func (c coldestFirst) Remove(s Slot) { c.heap.remove(s) }

// Victim returns a page that is among the coldest. Keys are refreshed only
// here, and only at the top, which keeps the cost logarithmic.
func (c coldestFirst) Victim() Slot {
	for i, top := 0, None; i < heapRefreshes && c.heap.top() != top; i++ {
		top = c.heap.top()
		c.heap.update(top, c.warmthOf(top))
	}
	return c.heap.top()
}

// outranks compares with the victim's warmth now: its key may be far too low.
func (c coldestFirst) outranks(warmth Heat, victim Slot) bool {
	return warmth > 0 && warmth >= admissionMargin*c.warmthOf(victim)
}

// tac is Temperature-Aware Caching.
type tac struct {
	*windowed
	coldestFirst
}

func newTAC(env Env) Policy {
	w := newWindowed(env)
	p := tac{w, newColdestFirst(env, w.Warmth)}
	w.aged = p.heap.halve // or a page that was once hot would never come to the top
	return p
}

func (p tac) Prefers(page device.PageID, _ bool, victim Slot) bool {
	return p.outranks(p.Warmth(page), victim)
}
