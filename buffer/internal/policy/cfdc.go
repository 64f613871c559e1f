package policy

import (
	"cmp"
	"container/list"
	"slices"

	"github.com/tacetdb/tacet/device"
)

// cfdc is CFLRU with clusters (Ou, Härder and Jin, "CFDC: a flash-aware replacement
// policy for database buffer management"). The window's dirty pages gather by
// extent, and a cluster is written whole.
type cfdc struct{ *cflru }

func newCFDC(env Env) Policy {
	return cfdc{newCleanFirst(env, &clusters{frames: env.Frames, byExtent: map[device.PageID]*list.Element{}})}
}

func (p cfdc) Clusters(FrameID) func(FrameID) bool {
	return func(f FrameID) bool { return !p.working.has(f) }
}

// candidates is how many of the oldest clusters compete to go first. Priorities
// change with time, so ranking all of them would cost a pass for every write.
const candidates = 64

type clusters struct {
	frames   []Frame
	byAge    list.List // of *cluster, oldest first
	byExtent map[device.PageID]*list.Element
	now      int64 // dirty pages added so far
}

type cluster struct {
	members  []FrameID // in order of arrival
	born     int64
	priority float64
}

func (w *clusters) extentOf(f FrameID) device.PageID { return w.frames[f].Page / device.ExtentPages }

func (w *clusters) pushHot(f FrameID) {
	e := w.byExtent[w.extentOf(f)]
	if e == nil {
		e = w.byAge.PushBack(&cluster{born: w.now})
		w.byExtent[w.extentOf(f)] = e
	}
	c := e.Value.(*cluster)
	c.members = append(c.members, f)
	w.now++
}

func (w *clusters) remove(f FrameID) bool {
	e := w.byExtent[w.extentOf(f)]
	c := e.Value.(*cluster)
	if c.members = slices.DeleteFunc(c.members, func(m FrameID) bool { return m == f }); len(c.members) == 0 {
		w.byAge.Remove(e)
		delete(w.byExtent, w.extentOf(f))
	}
	return true
}

// rate gives a low priority to a cluster that is large, old, and was filled in sequence.
func (w *clusters) rate(c *cluster) {
	distance := 0
	for i, f := range c.members[1:] {
		step := int(w.frames[f].Page) - int(w.frames[c.members[i]].Page)
		distance += max(step, -step)
	}
	n := len(c.members)
	c.priority = float64(max(distance, 1)) / float64(n*n) / float64(w.now-c.born)
}

func (w *clusters) all(yield func(FrameID) bool) {
	var buffer [candidates]*cluster
	for e := w.byAge.Front(); e != nil; {
		group := buffer[:0]
		for ; e != nil && len(group) < candidates; e = e.Next() {
			group = append(group, e.Value.(*cluster))
			w.rate(group[len(group)-1])
		}
		slices.SortStableFunc(group, func(a, b *cluster) int { return cmp.Compare(a.priority, b.priority) })
		for _, c := range group {
			for _, f := range c.members {
				if !yield(f) {
					return
				}
			}
		}
	}
}
