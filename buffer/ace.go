package buffer

import (
	"cmp"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// This file is the Evictor and the Writer of ACE (Bagashvili, Papon and
// Athanassoulis, "ACE-in-Action: A Smart DBMS Bufferpool for SSDs"). A classic
// pool writes a dirty victim alone. ACE writes it together with the dirty pages
// that the policy would evict next: a device with write concurrency k_w takes
// k_w writes in the time of one, and the following victims are then clean.
//
// It departs from the paper in three ways. It passes over pinned pages. It
// looks only so far along the eviction order, since it holds the pool's lock
// and a dirty page far from eviction is likely to be dirtied again. And unless
// told ACEOnDemand, it starts a batch shortly before the first of its pages is due.
//
// Every function here is called with p.mu held.

// lookahead is the number of frames examined for each place in a batch.
const lookahead = 128

// writeBatch is n_w.
func (p *Pool) writeBatch() int {
	return min(max(cmp.Or(p.options.Tuning.ACEBatch, p.concurrency), 1), len(p.frames))
}

// evict is the Evictor. It returns the victim, emptied, or nil if the caller must
// choose again: it has waited for a write, without p.mu, or the victim has been pinned.
func (p *Pool) evict(victim *Frame) (*Frame, error) {
	if !p.needsWrite(victim) {
		return p.evictClean(victim), nil
	}
	p.counts.writeWaits++
	// The pins make other misses choose other victims meanwhile.
	batch, task := []*Frame{victim}, victim.ahead
	if victim.ahead = nil; task == nil {
		batch = p.nextDirty(victim)
	}
	for _, f := range batch {
		f.pins.Add(1)
	}
	p.mu.Unlock()
	defer p.mu.Lock()
	var err error
	if task != nil {
		task.Wait()
	} else {
		err = p.writeBack(batch)
	}
	for _, f := range batch {
		f.Unpin()
	}
	return nil, err
}

func (p *Pool) needsWrite(f *Frame) bool {
	if f.ahead != nil && f.ahead.IsDone() {
		f.ahead = nil
	}
	return f.ahead != nil || p.view[f.id].Dirty || f.isDirty()
}

func (p *Pool) evictClean(victim *Frame) *Frame {
	if !victim.admitted {
		p.unused++
		return victim
	}
	// Pins first: a page is dirtied only while pinned.
	if !p.table.removeIf(victim, func(f *Frame) bool { return f.pins.Load() == 0 && !f.isDirty() }) {
		return nil
	}
	p.policy.Remove(victim.id)
	if p.counts.evictions++; victim.predicted {
		p.counts.prefetchesWasted++
	}
	return victim
}

// nextDirty is the Writer's choice: the first frame and the dirty pages after it in
// eviction order, n_w in all, or more if the policy writes a larger cluster.
func (p *Pool) nextDirty(first *Frame) []*Frame {
	batch := p.withCluster(append(make([]*Frame, 0, p.writeBatch()), first))
	if cluster, budget := batch, lookahead*p.writeBatch(); len(batch) < p.writeBatch() {
		for id := range p.policy.Order() {
			if f := &p.frames[id]; p.isWritable(f) && !slices.Contains(cluster, f) {
				batch = append(batch, f)
			}
			if budget--; budget == 0 || len(batch) == p.writeBatch() {
				break
			}
		}
	}
	for _, f := range batch {
		p.noteClean(f.id)
	}
	return batch
}

func (p *Pool) isWritable(f *Frame) bool { return p.view[f.id].Dirty && p.isUnpinned(f.id) }

// withCluster adds to a batch of one the pages of its extent that the policy wants written with it.
func (p *Pool) withCluster(batch []*Frame) []*Frame {
	victim := batch[0]
	joins := p.policy.Clusters(victim.id)
	if joins == nil {
		return batch
	}
	for i := range device.PageID(device.ExtentPages) {
		f := p.table.find(victim.page - victim.page%device.ExtentPages + i)
		if f != nil && f != victim && p.isWritable(f) && joins(f.id) {
			batch = append(batch, f)
		}
	}
	return batch
}

// lead is how many evictions ahead a batch starts: time enough to write it, and
// little enough that few of its pages are changed again.
func (p *Pool) lead() int { return min(2*p.writeBatch(), len(p.frames)/8) }

// writeAhead follows each miss. It starts a batch if a dirty page is within the lead.
func (p *Pool) writeAhead() {
	if p.untilLook--; p.untilLook > 0 || p.unwritten == 0 || p.options.Tuning.ACEOnDemand || p.writeBatch() == 1 {
		return
	}
	lead, distance := p.lead(), len(p.frames)-p.unused
	if p.untilLook = lead; distance > 2*lead {
		return
	}
	var due *Frame
	for id := range p.policy.Order() {
		if distance > 2*lead {
			break
		}
		if f := &p.frames[id]; p.isWritable(f) {
			due = f
			break
		}
		distance++
	}
	if due == nil {
		return
	}
	if p.untilLook = distance - lead; p.untilLook > 0 {
		return
	}
	batch := p.nextDirty(due)
	p.tasks.Add(1)
	task := device.Start(p.options.Clock, func() {
		defer p.tasks.Done()
		_ = p.writeBack(batch) // its pages stay dirty, so the miss that needs one tries again and hears why
	})
	for _, f := range batch {
		f.ahead = task
	}
}
