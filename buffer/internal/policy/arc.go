package policy

import (
	"iter"

	"github.com/tacetdb/tacet/device"
)

// arc is Megiddo and Modha's "ARC: A Self-Tuning, Low Overhead Replacement Cache".
// T1 holds the pages seen once and T2 those seen again. B1 and B2 remember what each
// has evicted, and a miss on such a ghost moves T1's target size in its favour.
type arc struct {
	defaults
	frames []Frame
	cached [2]*queue  // T1, T2
	ghosts *pageLists // B1, B2
	target float64    // p
	fromB2 bool       // the page that is wanted
}

const once, again = 0, 1

func newARC(env Env) Policy {
	n := len(env.Frames)
	return &arc{frames: env.Frames, cached: [2]*queue{newQueue(n), newQueue(n)}, ghosts: newPageLists(2)}
}

func (p *arc) Missed(page device.PageID, _ bool) {
	n, isGhost := p.ghosts.find(page)
	b1, b2 := float64(p.ghosts.lengths[once]), float64(p.ghosts.lengths[again])
	if p.fromB2 = isGhost && p.ghosts.listOf(n) == again; p.fromB2 {
		p.target = max(p.target-max(b1/b2, 1), 0)
	} else if isGhost {
		p.target = min(p.target+max(b2/b1, 1), float64(len(p.frames)))
	}
}

func (p *arc) Admit(f FrameID) {
	if n, isGhost := p.ghosts.find(p.frames[f].Page); isGhost {
		p.ghosts.drop(n)
		p.cached[again].pushHot(f)
	} else {
		p.cached[once].pushHot(f)
	}
	// T1 with B1 stays within the pool's size, and all four lists within twice that.
	c, ghosts := len(p.frames), p.ghosts.lengths
	for p.cached[once].length+ghosts[once] > c {
		p.ghosts.drop(p.ghosts.oldest(once))
	}
	for p.cached[once].length+p.cached[again].length+ghosts[once]+ghosts[again] > 2*c {
		p.ghosts.drop(p.ghosts.oldest(again))
	}
}

func (p *arc) Touch(f FrameID) {
	p.cached[once].remove(f)
	p.cached[again].moveToHotEnd(f)
}

func (p *arc) Remove(f FrameID) {
	list := once
	if !p.cached[once].remove(f) {
		list = again
		p.cached[again].remove(f)
	}
	// After a failed read, two frames can have held the same page.
	if _, isGhost := p.ghosts.find(p.frames[f].Page); !isGhost {
		p.ghosts.add(p.frames[f].Page, list)
	}
}

// replaces is the paper's REPLACE: the list to evict from.
func (p *arc) replaces() int {
	if t1 := float64(p.cached[once].length); t1 > p.target || p.fromB2 && t1 == p.target {
		return once
	}
	return again
}

func (p *arc) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	list := p.replaces()
	if f, ok := p.cached[list].first(evictable); ok {
		return f, true
	}
	return p.cached[1-list].first(evictable)
}

// Order takes from the two lists in turn. Which gives the next victim depends on
// the misses to come, and near its target it may be either.
func (p *arc) Order() iter.Seq[FrameID] {
	return func(yield func(FrameID) bool) {
		next, end := [2]FrameID{p.cached[once].coldest(), p.cached[again].coldest()}, p.cached[once].sentinel()
		for list := p.replaces(); next != [2]FrameID{end, end}; list = 1 - list {
			if f := next[list]; f != end {
				if next[list] = p.cached[list].links[f].next; !yield(f) {
					return
				}
			}
		}
	}
}
