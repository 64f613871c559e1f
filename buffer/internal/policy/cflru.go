package policy

import "iter"

// cflru is clean-first LRU (Park et al., "CFLRU: a replacement algorithm for flash
// memory"). Pages that age out of the working region enter a window, from which the
// clean ones leave first. Keeping the two kinds apart spares a walk at every miss.
//
// A page that is written while in the window joins the clean ones at the back, whatever
// its age. At the front it would be the next victim before its write had ended.
type cflru struct {
	defaults
	frames         []Frame
	working, clean *queue
	dirty          dirtyWindow
	limit          int // of working
}

// dirtyWindow orders the dirty pages of the window.
type dirtyWindow interface {
	pushHot(FrameID)
	remove(FrameID) bool
	all(yield func(FrameID) bool)
}

func newCFLRU(env Env) Policy { return newCleanFirst(env, newQueue(len(env.Frames))) }

func newCleanFirst(env Env, dirty dirtyWindow) *cflru {
	n, percent := len(env.Frames), env.settings.number("window", 50, 0, 100)
	return &cflru{frames: env.Frames, working: newQueue(n), clean: newQueue(n), dirty: dirty, limit: n - int(float64(n)*percent/100)}
}

func (p *cflru) Admit(f FrameID) {
	if p.working.pushHot(f); p.working.length > p.limit {
		p.enterWindow(p.working.coldest())
	}
}

func (p *cflru) enterWindow(f FrameID) {
	if p.Remove(f); p.frames[f].Dirty {
		p.dirty.pushHot(f)
	} else {
		p.clean.pushHot(f)
	}
}

func (p *cflru) Touch(f FrameID) {
	p.Remove(f)
	p.Admit(f)
}

func (p *cflru) Remove(f FrameID) {
	if !p.working.remove(f) && !p.clean.remove(f) {
		p.dirty.remove(f)
	}
}

func (p *cflru) Dirtied(f FrameID) {
	if !p.working.has(f) {
		p.enterWindow(f)
	}
}

func (p *cflru) Cleaned(f FrameID)        { p.Dirtied(f) }
func (p *cflru) Order() iter.Seq[FrameID] { return chain(p.clean.all, p.dirty.all, p.working.all) }

func (p *cflru) Victim(evictable func(FrameID) bool) (FrameID, bool) {
	if f, ok := p.clean.first(evictable); ok {
		return f, true
	}
	return first(p.Order(), evictable)
}
