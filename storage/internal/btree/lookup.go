package btree

import (
	"bytes"

	"github.com/tacetdb/tacet/buffer"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// Abreast is the most keys that descend a tree together.
const Abreast = device.ExtentPages

// Lookup takes several keys down a tree level by level. So they share the nodes
// that they have in common, their missing pages are read in one batch, and their
// cache misses overlap. The zero value is ready.
type Lookup struct {
	shared   buffer.Shared
	at       [Abreast]device.PageID // by key, its node in the current level
	nodes    []device.PageID
	searches [Abreast]page.Search
	kinds    [Abreast]page.Kind
	// The cells of a prefix, and the bytes of one, as last seen:
	cells, cellBytes int
}

// Prefixes calls visit on the first of up to Abreast prefixes, in order and under
// shared latches, until that returns false. The keys that start with the prefix are
// in slots [first, stop) of leaf, unless that is nil: then they may be in several
// leaves. It ends early, perhaps without any call, if it meets a node that has moved.
func (l *Lookup) Prefixes(t *Tree, prefixes [][]byte, tally *buffer.Tally, visit func(leaf page.Page, first, stop int) bool) error {
	defer l.shared.Release()
	for i := range prefixes {
		l.at[i] = t.root
	}
	for level := -1; len(prefixes) > 0; level-- {
		for done := 0; done < len(prefixes); {
			searches, moved, err := l.search(t, l.at[done:len(prefixes)], prefixes[done:], &level, tally)
			if err != nil {
				return err
			}
			if level == 0 {
				l.fetchCells(searches)
			}
			for i := range searches {
				if s := &searches[i]; level > 0 && s.Found {
					l.at[done+i] = s.Node.Child(s.Slot)
				} else if level > 0 {
					l.at[done+i] = s.Node.Child(s.Slot - 1)
				} else if !visit(l.prefixRange(t, s)) {
					return nil
				}
			}
			if done += len(searches); moved {
				prefixes = prefixes[:done]
			}
			l.shared.Release()
		}
		if level == 0 {
			break
		}
	}
	return nil
}

// search latches the nodes of the first keys, and searches them. A negative level becomes the root's.
// It leaves fences alone: a wrong turn ends in a leaf, where prefixRange notices.
func (l *Lookup) search(t *Tree, at []device.PageID, keys [][]byte, level *int, tally *buffer.Tally) (_ []page.Search, moved bool, _ error) {
	l.nodes = l.nodes[:0]
	for i, id := range at {
		if i == 0 || id != at[i-1] {
			l.nodes = append(l.nodes, id)
		}
	}
	if err := t.pool.Share(&l.shared, l.nodes, tally); err != nil {
		return nil, false, err
	}
	if *level < 0 {
		*level = page.Page(l.shared.Data(0)).Level()
	}
	for node := range l.shared.Len() { // on its own, so that the cache misses overlap
		l.kinds[node] = page.Page(l.shared.Data(node)).Kind()
	}
	n := 0
	for node := 0; node < l.shared.Len() && !moved; node++ {
		p := page.Page(l.shared.Data(node))
		moved = l.kinds[node] != page.Node || p.Tag() != t.tag || p.Level() != *level || p.Count() == 0
		for ; !moved && n < len(at) && at[n] == l.nodes[node]; n++ {
			l.searches[n].Node, l.searches[n].Key = p, keys[n]
		}
	}
	page.SearchAll(l.searches[:n])
	return l.searches[:n], moved, nil
}

// fetchCells has the processor fetch as much from each slot on as the last prefixes had, and one cell more.
func (l *Lookup) fetchCells(searches []page.Search) {
	const line, mostCells, mostBytes = 64, 6, 256
	cells := min(l.cells+1, mostCells)
	for cell := range cells {
		for distance := 0; distance < min(l.cellBytes+line/2, mostBytes); distance += line {
			for i := range searches {
				searches[i].Fetch(searches[i].Slot+cell, distance)
			}
		}
	}
}

// prefixRange ends a search in a leaf. Keys on both sides of the range prove that no other leaf has a part of it.
func (l *Lookup) prefixRange(t *Tree, s *page.Search) (leaf page.Page, first, stop int) {
	leaf, prefix, count := s.Node, s.Key, s.Node.Count()
	for stop = s.Slot; stop < count && bytes.HasPrefix(leaf.Key(stop), prefix); {
		stop++
	}
	if stop > s.Slot {
		l.cells, l.cellBytes = (l.cells+stop-s.Slot)/2, leaf.SizeAt(s.Slot)
	}
	if (s.Slot == 0 || stop == count) && (!t.leadsTo(leaf, target{key: prefix}) || bytes.HasPrefix(leaf.High(), prefix)) {
		return nil, 0, 0
	}
	return leaf, s.Slot, stop
}
