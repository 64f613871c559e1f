package ssdext

import "github.com/tacetdb/tacet/device"

// minRun is the number of consecutive pages that make a scan.
const minRun = 3

// scanDetector recognises scans as they happen. TAC's window cannot do that: it
// judges afterwards, and takes a very hot region for a scan too.
type scanDetector struct {
	recent [20]scanStep // a ring, so that interleaved scans are all followed
	oldest int
}

// A scanStep is a request that ended a run of consecutive pages.
type scanStep struct {
	id     device.PageID
	length int
}

// isScan records a batch, and reports whether it holds or continues a run, ascending
// or descending. The rest of such a batch is the same scan, past pages that were in DRAM.
func (d *scanDetector) isScan(pages []device.Page) (scan bool) {
	for _, p := range pages {
		scan = d.extend(p.ID) >= minRun || scan
	}
	return scan
}

// extend returns the length of the run that id continues or starts.
func (d *scanDetector) extend(id device.PageID) int {
	for i := range d.recent {
		if step := &d.recent[i]; step.length > 0 && adjacent(step.id, id) {
			*step = scanStep{id: id, length: step.length + 1}
			return step.length
		}
	}
	d.recent[d.oldest] = scanStep{id: id, length: 1}
	d.oldest = (d.oldest + 1) % len(d.recent)
	return 1
}

func adjacent(a, b device.PageID) bool { return a+1 == b || b+1 == a }
