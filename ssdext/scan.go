package ssdext

import "github.com/tacetdb/tacet/device"

// scanDetector recognises scans as they happen, for the bypass. TAC's window cannot
// do that: it judges afterwards, and takes a very hot region for a scan too.
type scanDetector struct {
	recent [windowSize]scanStep // a ring, so that interleaved scans are all followed
	oldest int
}

// A scanStep is a request that ended a run of consecutive pages.
type scanStep struct {
	id     device.PageID
	length int
}

// mark records a batch and reports for each page whether it is part of a scan:
// a run of more than maxRandom pages, ascending or descending.
func (d *scanDetector) mark(pages []device.Page) []bool {
	scans := make([]bool, len(pages))
	for i, p := range pages {
		scans[i] = d.extend(p.ID) > maxRandom
	}
	// Within a batch, the start of a run is known for what it is in time.
	for i := len(pages) - 1; i > 0; i-- {
		if scans[i] && adjacent(pages[i-1].ID, pages[i].ID) {
			scans[i-1] = true
		}
	}
	return scans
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
