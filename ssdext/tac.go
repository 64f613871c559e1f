package ssdext

import "github.com/tacetdb/tacet/device"

// The constants of the paper's sections 3.1 and 3.3.
const (
	windowSize      = 20   // requests that are classified together
	maxRandom       = 2    // a region seen more often in a window is read sequentially
	heapRefreshes   = 5    // of the heap's top, in the search for the coldest page
	admissionMargin = 1.01 // how much warmer than the coldest page a newcomer must be
)

// agingFactor sets the aging period: heat halves after this many requests per slot.
// A region that earns its place then collects over a hundred requests a period, so
// chance moves its rank little, and it outlasts a scan twenty times the tier's size.
// A longer period would keep yesterday's pages longer when the workload moves.
const agingFactor = 4

// heat is the disk time, in nanoseconds at the first costs, that caching would have saved.
type heat float32

// A region is an extent, the unit of temperature.
type region uint32

func regionOf(id device.PageID) region { return region(id / device.ExtentPages) }

// tac is Temperature-Aware Caching: it decides which page lives in which slot.
// It is a deterministic state machine, without I/O or locks.
type tac struct {
	randomGain     heat // ΔR
	sequentialGain heat // ΔS

	window      []region
	temperature map[region]heat
	agingPeriod int
	sinceAging  int

	directory directory
	heap      slotHeap // by the temperature that each page had when last looked at
}

func newTAC(slots int, c Costs) *tac {
	t := &tac{
		window:      make([]region, 0, windowSize),
		temperature: map[region]heat{},
		agingPeriod: agingFactor * slots,
		directory:   newDirectory(slots),
		heap:        newSlotHeap(slots),
	}
	t.setCosts(c)
	return t
}

// setCosts sets the gains. Only their ratio decides anything, so later ones are scaled
// to the first: heat that was collected before then weighs as much as new heat.
func (t *tac) setCosts(c Costs) {
	random, sequential := heat(max(c.DiskRandom-c.SSDRandom, 0)), heat(max(c.DiskSequential-c.SSDRandom, 0))
	if t.randomGain > 0 && random > 0 {
		random, sequential = t.randomGain, sequential*t.randomGain/random
	}
	t.randomGain, t.sequentialGain = random, sequential
}

// request records that the bufferpool missed a page, wherever it is then found.
func (t *tac) request(id device.PageID) {
	if t.window = append(t.window, regionOf(id)); len(t.window) == windowSize {
		t.heatWindow()
		t.window = t.window[:0]
	}
	if t.sinceAging++; t.sinceAging == t.agingPeriod {
		t.age()
		t.sinceAging = 0
	}
}

// heatWindow adds the cost C(P) of each request in the window to its region.
func (t *tac) heatWindow() {
	for _, r := range t.window {
		seen := 0
		for _, other := range t.window {
			if other == r {
				seen++
			}
		}
		if seen > maxRandom {
			t.temperature[r] += t.sequentialGain
		} else {
			t.temperature[r] += t.randomGain
		}
	}
}

// age halves all heat, and forgets regions that have none left. The heap's keys
// age too, or a page that was once hot would never come to the top.
func (t *tac) age() {
	for r, h := range t.temperature {
		if h < 1 {
			delete(t.temperature, r)
		} else {
			t.temperature[r] = h / 2
		}
	}
	t.heap.halve()
}

// lookup returns the slot that holds a page.
func (t *tac) lookup(id device.PageID) (slot, bool) { return t.directory.lookup(id) }

// admit offers a page that was read from disk and has no slot. It returns the
// slot to put the page in, never taking one for which inUse holds.
func (t *tac) admit(id device.PageID, inUse func(slot) bool) (slot, bool) {
	warmth := t.temperature[regionOf(id)]
	if t.heap.full() {
		// Compare with the victim's temperature now: its key may be far too low.
		victim := t.coldest()
		if warmth == 0 || warmth < admissionMargin*t.temperatureOf(victim) || inUse(victim) {
			return 0, false
		}
		t.evict(victim)
	}
	s := t.heap.push(warmth)
	t.directory.insert(id, s)
	return s, true
}

// coldest returns a page that is among the coldest. Keys are refreshed only
// here, and only at the top, which keeps the cost logarithmic.
func (t *tac) coldest() slot {
	for range heapRefreshes {
		top := t.heap.top()
		t.heap.update(top, t.temperatureOf(top))
		if t.heap.top() == top {
			break
		}
	}
	return t.heap.top()
}

func (t *tac) temperatureOf(s slot) heat { return t.temperature[regionOf(t.directory.pages[s])] }

// evict frees a slot that holds a page.
func (t *tac) evict(s slot) {
	t.directory.remove(s)
	t.heap.remove(s)
}

// cached returns the number of slots that hold a page.
func (t *tac) cached() int { return t.heap.size }
