package replay

import (
	"sync"

	"github.com/tacetdb/tacet/device"
)

// trackPages is the write cache's virtual track.
const trackPages = 32

// A diskTap counts what reaches the disk, with a tier above it or without.
type diskTap struct {
	device.PageStore

	mu      sync.Mutex
	traffic Traffic
	track   device.PageID
}

func (d *diskTap) ReadPages(pages []device.Page) error {
	d.note(&d.traffic.Reads, pages)
	return d.PageStore.ReadPages(pages)
}

func (d *diskTap) WritePages(pages []device.Page) error {
	d.note(&d.traffic.Writes, pages)
	return d.PageStore.WritePages(pages)
}

func (d *diskTap) note(count *int64, pages []device.Page) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, p := range pages {
		if track := p.ID / trackPages; track != d.track || d.traffic == (Traffic{}) {
			d.track = track
			d.traffic.Seeks++
		}
		*count++
	}
}

func (d *diskTap) total() Traffic {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.traffic
}

// A readTap lists the pages that a pool reads, which are the future of the tier below it.
type readTap struct {
	device.PageStore

	mu    sync.Mutex
	pages []device.PageID
}

func (r *readTap) ReadPages(pages []device.Page) error {
	r.mu.Lock()
	for _, p := range pages {
		r.pages = append(r.pages, p.ID)
	}
	r.mu.Unlock()
	return r.PageStore.ReadPages(pages)
}
