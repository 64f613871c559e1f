package ssdext

import "github.com/tacetdb/tacet/device"

const (
	// minRun is the number of consecutive pages that make a scan.
	minRun = 3
	// maxStride lets a scan, once it is one, step over pages that are in DRAM.
	maxStride = 16
)

// scanDetector recognises scans as they happen. TAC's window cannot do that: it
// judges afterwards, and takes a very hot region for a scan too.
type scanDetector struct {
	recent [20]run // the latest first, so that interleaved scans are all followed
}

// A run is requests that went one way, and ended at a page.
type run struct {
	last       device.PageID
	length     int // up to minRun
	descending bool
}

// isScan records a batch, and reports whether it holds or continues a run, ascending
// or descending. The rest of such a batch is the same scan, past pages that were in DRAM.
func (d *scanDetector) isScan(pages []device.Page) (scan bool) {
	for _, p := range pages {
		scan = d.extend(p.ID) == minRun || scan
	}
	return scan
}

// extend returns the length of the run that id continues or starts.
func (d *scanDetector) extend(id device.PageID) int {
	next, replaced := run{last: id, length: 1}, len(d.recent)-1
	for i, r := range d.recent {
		if r.leadsTo(id) {
			next.length, next.descending, replaced = min(r.length+1, minRun), id < r.last, i
			break
		}
	}
	copy(d.recent[1:], d.recent[:replaced])
	d.recent[0] = next
	return next.length
}

func (r run) leadsTo(id device.PageID) bool {
	stride := max(id, r.last) - min(id, r.last)
	if r.length == 0 || stride == 0 || r.length > 1 && r.descending != (id < r.last) {
		return false
	}
	return stride == 1 || r.length == minRun && stride <= maxStride
}
