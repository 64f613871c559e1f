package policy

import "github.com/tacetdb/tacet/device"

// pageLists remembers pages whether or not they have a frame. It is several lists
// in order of arrival, of which a page is in one at most.
type pageLists struct {
	nodes   []pageNode // the first are the lists' sentinels
	index   map[device.PageID]node
	free    []node
	lengths []int
}

type node int32

type pageNode struct {
	older, newer node
	page         device.PageID
	list         int16
	note         int16 // the user's
}

func newPageLists(lists int) *pageLists {
	l := &pageLists{nodes: make([]pageNode, lists), index: map[device.PageID]node{}, lengths: make([]int, lists)}
	for i := range l.nodes {
		l.nodes[i].older, l.nodes[i].newer = node(i), node(i)
	}
	return l
}

func (l *pageLists) find(page device.PageID) (node, bool) {
	n, ok := l.index[page]
	return n, ok
}

func (l *pageLists) listOf(n node) int { return int(l.nodes[n].list) }

// oldest needs a list that is not empty.
func (l *pageLists) oldest(list int) node { return l.nodes[list].newer }

// add makes a page that is in no list the newest of one.
func (l *pageLists) add(page device.PageID, list int) node {
	n := node(len(l.nodes))
	if last := len(l.free) - 1; last >= 0 {
		n, l.free = l.free[last], l.free[:last]
	} else {
		l.nodes = append(l.nodes, pageNode{})
	}
	l.nodes[n].page, l.index[page] = page, n
	l.link(n, list)
	return n
}

func (l *pageLists) move(n node, list int) {
	l.unlink(n)
	l.link(n, list)
}

func (l *pageLists) drop(n node) {
	l.unlink(n)
	delete(l.index, l.nodes[n].page)
	l.free = append(l.free, n)
}

func (l *pageLists) link(n node, list int) {
	e, newest := &l.nodes[n], l.nodes[list].older
	e.older, e.newer, e.list = newest, node(list), int16(list)
	l.nodes[newest].newer, l.nodes[list].older = n, n
	l.lengths[list]++
}

func (l *pageLists) unlink(n node) {
	e := l.nodes[n]
	l.nodes[e.older].newer, l.nodes[e.newer].older = e.newer, e.older
	l.lengths[e.list]--
}
