package btree

import (
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/storage/internal/redo"
)

// Entry is a key's place in its leaf, which is latched exclusively.
type Entry struct {
	// Value points into the leaf. It is nil if the key is absent.
	Value []byte
	Leaf  device.PageID

	key  []byte
	room int
}

// Fits reports whether a value of that length can be stored without a split.
func (e Entry) Fits(valueLen int) bool { return page.CellSize(len(e.key), valueLen) <= e.room }

// Action is what an editor wants done with an entry. The zero value is nothing.
type Action struct {
	put    []byte
	remove bool
}

// Put stores a value, which must not point into the leaf. If it does not fit,
// the leaf is split and the editor is asked again.
func Put(value []byte) Action { return Action{put: value} }

// Remove deletes the key if it is there.
func Remove() Action { return Action{remove: true} }

// Edit lets editor decide about a key while its leaf cannot change. The editor
// must not use the pool or wait for a transaction.
func (t *Tree) Edit(key []byte, finger *Finger, editor func(Entry) (Action, error)) error {
	for {
		var outcome edited
		err := t.atLeaf(target{key: key}, finger, func(id device.PageID) error {
			f, err := t.pool.Get(id, &finger.Pages)
			if err != nil {
				return err
			}
			defer f.Unpin()
			logErr := t.forest.pager.Change(func(g *redo.Group) { outcome, err = t.editLeaf(g.Latch(f), key, editor) })
			if logErr != nil {
				return logErr
			}
			return err
		})
		switch {
		case err != nil:
			return err
		case outcome.sparse:
			return t.shrink(key)
		case outcome.needs == 0:
			return nil
		}
		finger.leaf = 0 // after a lost write it may claim the key, yet not be the leaf that split finds
		if err := t.retry(func() error { return t.split(target{key: key}, outcome.needs) }); err != nil {
			return err
		}
	}
}

// edited says what a leaf needs after an attempt to edit it.
type edited struct {
	needs  int  // free bytes, without which the edit was not made
	sparse bool // a merge
}

func (t *Tree) editLeaf(leaf *redo.Latched, key []byte, editor func(Entry) (Action, error)) (edited, error) {
	p := leaf.Page()
	if !t.isTarget(p, target{key: key}) {
		return edited{}, errMoved
	}
	slot, found := p.Search(key)
	e, held := Entry{Leaf: leaf.ID(), key: key}, 0
	if found {
		_, e.Value = p.Cell(slot)
		held = page.CellSize(len(key), len(e.Value))
	}
	e.room = p.Room() + held
	action, err := editor(e)
	switch {
	case err != nil:
		return edited{}, err
	case action.remove && found:
		// Looking at the neighbours costs reads, so do it on the way down only.
		wasSparse := isSparse(p)
		leaf.Delete(slot)
		return edited{sparse: isSparse(p) && !wasSparse || p.Count() == 0}, nil
	case action.put == nil:
	case len(key) > page.MaxKey || len(key)+len(action.put) > page.MaxCell:
		panic("btree: the cell is too large for any leaf")
	case !e.Fits(len(action.put)):
		return edited{needs: page.CellSize(len(key), len(action.put)) - held}, nil
	case found:
		leaf.SetValue(slot, action.put)
	default:
		leaf.Insert(slot, key, action.put)
	}
	return edited{}, nil
}
