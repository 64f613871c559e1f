package policy

// arc is Megiddo and Modha's adaptive replacement cache. T1 holds the pages seen once
// and T2 those seen again; B1 and B2 remember what each gave up, in a directory of their
// own. The tier finds a slot before it names the newcomer, so the target moves one miss late.
type arc struct {
	admitAll
	directory *Directory
	cached    members // T1, T2
	ghosts    members // B1, B2
	ghostsOf  *Directory
	target    float64 // p, for T1
}

const once, again uint8 = 0, 1

// members are two lists that know which of them a slot is in.
type members struct {
	*lists
	listOf []uint8
}

func newMembers(slots int) members { return members{newLists(slots, 2), make([]uint8, slots)} }

func (m members) add(list uint8, s Slot) {
	m.listOf[s] = list
	m.push(list, s)
}

func (m members) drop(s Slot) { m.remove(m.listOf[s], s) }

func newARC(env Env) Policy {
	n := env.Directory.Slots()
	p := &arc{admitAll: newAdmitAll(env), directory: env.Directory, cached: newMembers(n), ghosts: newMembers(n + 1), ghostsOf: NewDirectory(n + 1)}
	for s := range Slot(n + 1) {
		p.ghostsOf.Free(s)
	}
	return p
}

func (p *arc) Insert(s Slot) {
	c, list := p.directory.Slots(), once
	if ghost := p.ghostsOf.Lookup(p.directory.Page(s)); ghost != None {
		if b1, b2 := float64(p.ghosts.lengths[once]), float64(p.ghosts.lengths[again]); p.ghosts.listOf[ghost] == once {
			p.target = min(p.target+max(b2/b1, 1), float64(c))
		} else {
			p.target = max(p.target-max(b1/b2, 1), 0)
		}
		p.forget(ghost)
		list = again
	}
	if p.cached.add(list, s); p.cached.lengths[once]+p.ghosts.lengths[once] > c {
		p.forget(p.ghosts.oldest(once))
	}
	p.limitGhosts()
}

// limitGhosts leaves room for one more.
func (p *arc) limitGhosts() {
	if p.ghosts.lengths[once]+p.ghosts.lengths[again] > p.directory.Slots() {
		p.forget(p.ghosts.oldest(again)) // T1 with B1 is within the size, so B2 is not empty
	}
}

func (p *arc) forget(ghost Slot) {
	p.ghosts.drop(ghost)
	p.ghostsOf.Remove(ghost)
	p.ghostsOf.Free(ghost)
}

func (p *arc) Touch(s Slot) {
	p.cached.drop(s)
	p.cached.add(again, s)
}

func (p *arc) Remove(s Slot) {
	p.limitGhosts()
	p.cached.drop(s)
	ghost := p.ghostsOf.Take()
	p.ghostsOf.Insert(p.directory.Page(s), ghost)
	p.ghosts.add(p.cached.listOf[s], ghost)
}

func (p *arc) Victim() Slot {
	if float64(p.cached.lengths[once]) > p.target || p.cached.lengths[again] == 0 {
		return p.cached.oldest(once)
	}
	return p.cached.oldest(again)
}
