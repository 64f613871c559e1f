package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollector keeps the heap near its live size, unless GOGC says otherwise. By default
// it may double, and so would work memory. But most of that has no pointers and costs
// nothing to mark, so the room for garbage need only match the part that has.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	sizes := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(sizes)
	debug.SetGCPercent(collectorPercent(sizes[0].Value.Uint64(), sizes[1].Value.Uint64()))
	runtime.AddCleanup(new(*byte), func(struct{}) { paceCollector() }, struct{}{}) // runs after the next collection
}

func collectorPercent(live, scanned uint64) int {
	const leastRoom, leastPercent, mostPercent = 24 << 20, 10, 200
	return int(min(max(100*max(scanned, leastRoom)/max(live, 1), leastPercent), mostPercent))
}
