package policy

// lru evicts the least recently used frame.
type lru struct{ fifo }

func newLRU(env Env) Policy { return lru{fifo{queue: newQueue(len(env.Frames))}} }

func (p lru) Touch(f FrameID) { p.queue.moveToHotEnd(f) }
