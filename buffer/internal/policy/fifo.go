package policy

import "iter"

// fifo evicts the frame that was filled first.
type fifo struct {
	defaults
	queue *queue
}

func newFIFO(env Env) Policy { return fifo{queue: newQueue(len(env.Frames))} }

func (p fifo) Admit(f FrameID)          { p.queue.pushHot(f) }
func (p fifo) Touch(FrameID)            {}
func (p fifo) Remove(f FrameID)         { p.queue.remove(f) }
func (p fifo) Order() iter.Seq[FrameID] { return p.queue.all }

func (p fifo) Victim(evictable func(FrameID) bool) (FrameID, bool) { return p.queue.first(evictable) }
