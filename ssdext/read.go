package ssdext

import "github.com/tacetdb/tacet/device"

// ReadPages implements device.PageStore. It reads what it can from the SSD and the
// rest from the disk, and returns once those that TAC admits are on the SSD.
func (t *Tier) ReadPages(pages []device.Page) error {
	hits, scans := t.findHits(pages)
	if len(hits) > 0 {
		t.readHits(pages, hits)
	}
	misses, read := t.claimMisses(pages, scans)
	if len(misses) == 0 {
		return nil
	}
	err := t.disk.ReadPages(misses)
	if admitted := t.admit(misses, read, err == nil); len(admitted) > 0 {
		ssdErr := t.file.WriteBatch(requests(misses, admitted))
		t.finishAdmissions(admitted, ssdErr == nil)
	}
	return err
}

// findHits heats the pages' regions and leases the slots to read.
// Scans, unless nil, marks the pages that bypass the tier.
func (t *Tier) findHits(pages []device.Page) (hits []lease, scans []bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.bypassScans {
		scans = t.scans.mark(pages)
	}
	for i, p := range pages {
		pages[i].FromSSD = false
		if scans != nil && scans[i] {
			continue
		}
		t.policy.request(p.ID)
		if s, cached := t.policy.lookup(p.ID); cached && !t.inUse(s) {
			hits = append(hits, t.acquire(i, s, t.checksums[s]))
		}
	}
	return hits, scans
}

// readHits sets FromSSD on each page that arrives as expected, and frees the slots of the others.
func (t *Tier) readHits(pages []device.Page, hits []lease) {
	if t.file.ReadBatch(requests(pages, hits)) == nil {
		for _, l := range hits {
			// An older version has a valid seal too, so the checksums must also match.
			p := &pages[l.index]
			p.FromSSD = p.Checksum() == l.checksum && p.Verify() == nil
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, l := range hits {
		good := pages[l.index].FromSSD
		t.release(l, good)
		if good {
			t.stats.Hits++
		} else {
			t.stats.Errors++
		}
	}
}

// claimMisses returns the pages still to be read, and claims the right to admit them.
func (t *Tier) claimMisses(pages []device.Page, scans []bool) (misses []device.Page, read readID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reads++
	for i, p := range pages {
		if p.FromSSD {
			continue
		}
		misses = append(misses, p)
		t.stats.Misses++
		if scans != nil && scans[i] {
			t.stats.Bypassed++
		} else {
			t.claims[p.ID] = t.reads
		}
	}
	return misses, t.reads
}

// admit drops the read's claims. If the pages arrived, it offers TAC those whose
// claim still stood, and leases the slots to write.
func (t *Tier) admit(misses []device.Page, read readID, arrived bool) (admitted []lease) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, p := range misses {
		if t.claims[p.ID] != read {
			continue
		}
		delete(t.claims, p.ID)
		if _, cached := t.policy.lookup(p.ID); cached || !arrived {
			continue
		}
		if s, ok := t.policy.admit(p.ID, t.inUse); ok {
			admitted = append(admitted, t.acquire(i, s, p.Checksum()))
		}
	}
	return admitted
}

func (t *Tier) finishAdmissions(admitted []lease, written bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, l := range admitted {
		t.release(l, written)
	}
	if written {
		t.stats.Admissions += int64(len(admitted))
	} else {
		t.stats.Errors += int64(len(admitted))
	}
}
