package buffer

// This file is the Evictor and the Writer of ACE (Bagashvili, Papon and
// Athanassoulis, "ACE-in-Action: A Smart DBMS Bufferpool for SSDs"). A classic
// pool writes a dirty victim alone. ACE writes it together with the dirty pages
// that the policy would evict next: a device with write concurrency k_w takes
// k_w writes in the time of one, and the following victims are then clean.
//
// It departs from the paper in two ways. It passes over pinned pages, and it
// looks only so far along the eviction order, since it holds the pool's lock
// and a dirty page far from eviction is likely to be dirtied again.

// lookahead is the number of frames examined for each place in a batch.
const lookahead = 128

// evict is the Evictor. It returns the victim, emptied, or nil if the caller
// must choose again: the victim was dirty, or has been pinned meanwhile. The
// caller holds p.mu, which is released during a write.
func (p *Pool) evict(victim *Frame) (*Frame, error) {
	if !victim.admitted {
		p.unused++
		return victim, nil
	}
	if victim.isDirty() {
		batch := p.nextDirty(victim)
		p.mu.Unlock()
		defer p.mu.Lock()
		return nil, p.writeBack(batch)
	}
	// Pins first: a page is dirtied only while pinned.
	if !p.table.removeIf(victim, func() bool { return victim.pins.Load() == 0 && !victim.isDirty() }) {
		return nil, nil
	}
	p.policy.Remove(victim.id)
	p.evictions++
	return victim, nil
}

// nextDirty is the Writer's choice: the victim and the dirty pages after it in
// eviction order, n_w in all. It pins them.
func (p *Pool) nextDirty(victim *Frame) []*Frame {
	victim.pins.Add(1)
	batch := append(make([]*Frame, 0, p.writeBatch), victim)
	budget := lookahead * p.writeBatch
	for id := range p.policy.Order() {
		if budget--; budget < 0 || len(batch) == p.writeBatch {
			break
		}
		if f := &p.frames[id]; p.isUnpinned(id) && f.isDirty() {
			f.pins.Add(1)
			batch = append(batch, f)
		}
	}
	return batch
}
