package policy

import "github.com/tacetdb/tacet/device"

// pageTAC is TAC with evidence about each page. A page's warmth blends its own count
// of random reads with its region's average. The count is exact but noisy, and the
// average steady but blind to a hot row among cold ones.
//
// It also stands still under repeated scans, where TAC keeps replacing the pages that
// a scan has yet to reach with those it has just read. Scans are recognised as they
// happen rather than by window, and time passes by heat rather than by requests.
type pageTAC struct {
	coldestFirst
	temperatures            *Temperatures
	agingPeriod, sinceAging float64
}

const (
	// ownShare is the weight of a page's own count.
	ownShare = 0.75
	maxReads = 15
	// scanMargin is the passes by which a scanned page must outrank the victim: the one
	// under way, and one for heat that was halved in the middle of another.
	scanMargin = 2
)

func newPageTAC(env Env) Policy {
	p := &pageTAC{temperatures: env.Temperatures, agingPeriod: agingFactor * float64(env.Directory.Slots())}
	p.coldestFirst = newColdestFirst(env, p.Warmth)
	return p
}

// counter returns the byte that holds a page's count, and its place there.
func (r *Region) counter(page device.PageID) (pair *byte, shift uint) {
	return &r.Reads[page%device.ExtentPages/2], uint(page % 2 * 4)
}

func (p *pageTAC) Requested(page device.PageID, scanned bool) {
	r, heat := p.temperatures.Of(RegionOf(page)), Heat(1)
	if scanned {
		heat = p.temperatures.ScanWeight
		r.Sequential += heat
	} else {
		r.Random += heat
		if pair, shift := r.counter(page); *pair>>shift&maxReads < maxReads {
			*pair += 1 << shift
		}
	}
	// A workload of scans alone must age too, if only by one request for each extent.
	if p.sinceAging += max(float64(heat), 1.0/device.ExtentPages); p.sinceAging >= p.agingPeriod {
		p.temperatures.halve()
		p.heap.halve()
		p.sinceAging = 0
	}
}

func (p *pageTAC) Warmth(page device.PageID) Heat {
	r := p.temperatures.Peek(RegionOf(page))
	pair, shift := r.counter(page)
	return ownShare*Heat(*pair>>shift&maxReads) + ((1-ownShare)*r.Random+r.Sequential)/device.ExtentPages
}

func (p *pageTAC) Prefers(page device.PageID, scanned bool, victim Slot) bool {
	warmth := p.Warmth(page)
	if scanned {
		warmth -= scanMargin * p.temperatures.ScanWeight
	}
	return p.outranks(warmth, victim)
}
