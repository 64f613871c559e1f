package policy

// fifo gives up the slot that was filled first.
type fifo struct {
	admitAll
	queue *lists
}

func makeFIFO(env Env) fifo  { return fifo{newAdmitAll(env), newLists(env.Directory.Slots(), 1)} }
func newFIFO(env Env) Policy { return makeFIFO(env) }

func (p fifo) Insert(s Slot) { p.queue.push(0, s) }
func (p fifo) Touch(Slot)    {}
func (p fifo) Remove(s Slot) { p.queue.remove(0, s) }
func (p fifo) Victim() Slot  { return p.queue.oldest(0) }

func (p fifo) requeue(s Slot) {
	p.Remove(s)
	p.Insert(s)
}

// lru gives up the least recently used.
type lru struct{ fifo }

func newLRU(env Env) Policy {
	if env.ByTrack {
		return newTracks(env, leastRecent)
	}
	return lru{makeFIFO(env)}
}

func (p lru) Touch(s Slot) { p.requeue(s) }

// clock is FIFO with a second chance for a slot that was used.
type clock struct {
	fifo
	referenced []bool
}

func newClock(env Env) Policy { return clock{makeFIFO(env), make([]bool, env.Directory.Slots())} }

func (p clock) Touch(s Slot) { p.referenced[s] = true }

func (p clock) Insert(s Slot) {
	p.referenced[s] = false
	p.fifo.Insert(s)
}

func (p clock) Victim() Slot {
	for {
		s := p.fifo.Victim()
		if s == None || !p.referenced[s] {
			return s
		}
		p.referenced[s] = false
		p.requeue(s)
	}
}
