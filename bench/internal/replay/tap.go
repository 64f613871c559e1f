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
	d.note(&d.traffic.Reads, &d.traffic.ReadBatches, pages)
	return d.PageStore.ReadPages(pages)
}

func (d *diskTap) WritePages(pages []device.Page) error {
	d.note(&d.traffic.Writes, &d.traffic.WriteBatches, pages)
	return d.PageStore.WritePages(pages)
}

func (d *diskTap) note(count, batches *int64, pages []device.Page) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, p := range pages {
		if track := p.ID / trackPages; track != d.track || d.traffic == (Traffic{}) {
			d.track = track
			d.traffic.Seeks++
		}
		*count++
	}
	*batches++
}

func (d *diskTap) total() Traffic {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.traffic
}

// A Transfer is a batch of pages that a pool read or wrote.
type Transfer struct {
	Write bool            `json:"write"`
	Pages []device.PageID `json:"pages"`
	// FromSSD says that the tier served the first page of a read.
	FromSSD bool `json:"from_ssd"`
}

// A poolTap lists a pool's transfers.
type poolTap struct {
	device.PageStore

	mu        sync.Mutex
	transfers []Transfer
}

func (t *poolTap) ReadPages(pages []device.Page) error {
	defer t.note(false, pages)
	return t.PageStore.ReadPages(pages)
}

func (t *poolTap) WritePages(pages []device.Page) error {
	defer t.note(true, pages)
	return t.PageStore.WritePages(pages)
}

func (t *poolTap) note(write bool, pages []device.Page) {
	transfer := Transfer{Write: write, FromSSD: !write && pages[0].FromSSD}
	for _, p := range pages {
		transfer.Pages = append(transfer.Pages, p.ID)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.transfers = append(t.transfers, transfer)
}

// take returns the transfers since its last call.
func (t *poolTap) take() (transfers []Transfer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	transfers, t.transfers = t.transfers, nil
	return transfers
}
