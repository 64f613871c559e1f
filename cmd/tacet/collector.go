package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"

	"github.com/tacetdb/tacet/engine"
)

// heapBudget is what the runtime needs for an open database with one statement at work, or zero.
var heapBudget atomic.Uint64

// openBudgeted opens a database, and gives the runtime a budget to match.
func openBudgeted(dir string, o engine.Options) (*engine.Engine, error) {
	e, err := engine.Open(dir, o)
	if err == nil {
		const spare = 24 << 20
		runtime.GC() // recovery leaves garbage
		h := readHeap()
		heapBudget.Store(h.live + h.overhead + uint64(e.Options().WorkMem) + spare)
	}
	return e, err
}

// paceCollector keeps the heap near its live size, unless GOGC or GOMEMLIMIT says otherwise. By default
// it may double, and so would work memory. The limit makes the runtime return at once the
// pages that a growing table has left behind, which are too small for its next size.
func paceCollector() {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	h := readHeap()
	debug.SetGCPercent(int(h.roomPercent()))
	if budget := heapBudget.Load(); budget != 0 {
		debug.SetMemoryLimit(int64(h.limit(budget)))
	}
	runtime.AddCleanup(new(*byte), func(struct{}) { paceCollector() }, struct{}{}) // runs after the next collection
}

// heap has sizes in bytes: what the last collection kept, the part of that with pointers,
// and the runtime's memory that is not for objects.
type heap struct{ live, scanned, overhead uint64 }

func readHeap() heap {
	s := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}, {Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(s)
	size := func(i int) uint64 { return s[i].Value.Uint64() }
	return heap{live: size(0), scanned: size(1), overhead: size(2) - size(3) - size(4) - size(5)}
}

// roomPercent is the room for garbage. What has no pointers costs nothing to mark, so it earns none.
func (h heap) roomPercent() uint64 {
	const leastRoom, leastPercent, mostPercent = 24 << 20, 10, 200
	return min(max(100*max(h.scanned, leastRoom)/max(h.live, 1), leastPercent), mostPercent)
}

// limit gives way when several statements need more than the budget, or the collector would never rest.
func (h heap) limit(budget uint64) uint64 {
	const marginPercent = 5 // the runtime aims 3% below its limit
	goal := h.live + h.live*h.roomPercent()/100
	return max(budget, goal+goal*marginPercent/100+h.overhead)
}
