package ssdext

import "github.com/tacetdb/tacet/device"

// WritePages implements device.PageStore. It writes every page to the disk, and
// meanwhile refreshes the copies that the SSD has. Writes neither heat nor admit.
func (t *Tier) WritePages(pages []device.Page) error {
	refreshes := t.findCopies(pages)
	var ssd *device.Task
	var ssdErr error
	if len(refreshes) > 0 {
		ssd = device.Start(t.clock, func() { ssdErr = t.file.WriteBatch(requests(pages, refreshes)) })
	}
	err := t.disk.WritePages(pages)
	if ssd != nil {
		ssd.Wait()
	}
	t.finishWrite(pages, refreshes, err == nil, ssdErr == nil)
	return err
}

// findCopies leases the slots to refresh, in the order of pages.
func (t *Tier) findCopies(pages []device.Page) (refreshes []lease) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, p := range pages {
		if s, cached := t.policy.lookup(p.ID); cached && !t.inUse(s) {
			refreshes = append(refreshes, t.acquire(i, s, p.Checksum()))
		}
	}
	return refreshes
}

// finishWrite establishes invariant 4. It must come after the disk write, since
// until then a read can still fetch the old version and cache it.
func (t *Tier) finishWrite(pages []device.Page, refreshes []lease, onDisk, onSSD bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if onSSD {
		t.stats.Refreshes += int64(len(refreshes))
	} else {
		t.stats.Errors += int64(len(refreshes))
	}
	for i, p := range pages {
		delete(t.claims, p.ID)
		if len(refreshes) > 0 && refreshes[0].index == i {
			// After a failed disk write, only the disk knows which version it has.
			t.release(refreshes[0], onDisk && onSSD)
			refreshes = refreshes[1:]
		} else {
			t.invalidate(p.ID)
		}
	}
}
