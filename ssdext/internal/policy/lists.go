package policy

// lists are doubly linked lists of slots, oldest first, in 8 bytes a slot. A slot is in
// one of them at most. The links past the last slot are their sentinels.
type lists struct {
	links   []struct{ older, newer Slot }
	first   Slot // sentinel
	lengths []int
}

func newLists(slots, count int) *lists {
	l := &lists{links: make([]struct{ older, newer Slot }, slots+count), first: Slot(slots), lengths: make([]int, count)}
	for s := l.first; int(s) < len(l.links); s++ {
		l.links[s].older, l.links[s].newer = s, s
	}
	return l
}

func (l *lists) oldest(list uint8) Slot {
	if l.lengths[list] == 0 {
		return None
	}
	return l.links[l.first+Slot(list)].newer
}

func (l *lists) push(list uint8, s Slot) {
	end := l.first + Slot(list)
	newest := l.links[end].older
	l.links[s].older, l.links[s].newer = newest, end
	l.links[newest].newer, l.links[end].older = s, s
	l.lengths[list]++
}

func (l *lists) remove(list uint8, s Slot) {
	link := l.links[s]
	l.links[link.older].newer, l.links[link.newer].older = link.newer, link.older
	l.lengths[list]--
}
