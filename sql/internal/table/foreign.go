package table

import (
	"bytes"
	"slices"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/codec"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/types"
	"github.com/tacetdb/tacet/storage"
)

// maxCascadeDepth bounds a chain of rows that change one another, the statement's own included.
const maxCascadeDepth = 15

// cascadeLevel names the writer that changes a table at some depth. One is enough,
// since a cascade goes depth first; so its memory does not grow with its rows.
type cascadeLevel struct {
	rules *Rules
	depth int
}

// cascade is a writer's place in a chain of actions.
type cascade struct {
	depth    int
	cause    *Writer // the writer above, if any
	updating bool    // the row whose children are being settled was updated, not deleted
	lo, hi   []byte  // the range of the child index that refers to the cause's row
	changed  []types.Value
}

// appendReference appends the start of the keys in the index to that equal the
// first n parts of row in the index from. It reports false if none can.
func appendReference(dst []byte, to, from *catalog.Index, n int, row []types.Value) ([]byte, bool) {
	for i, format := range to.Formats[:n] {
		v, order := row[from.Parts[i].Column], 0
		if !v.IsNull() && format.Type != from.Formats[i].Type {
			v, order = types.Nearest(v, format.Type)
		}
		if v.IsNull() || order != 0 {
			return dst, false
		}
		dst = format.Append(dst, v)
	}
	return dst, true
}

// lockParents finds and locks the parents that after refers to and before, which may be nil, did not.
func (w *Writer) lockParents(before, after []types.Value) error {
	if w.scope.NoForeignKeys {
		return nil
	}
	for _, link := range w.rules.Parents {
		if before != nil && !differ(link.ChildIndex.Parts[:len(link.Columns)], before, after) {
			continue
		}
		err := w.findParent(link, after, func(key []byte) ([]byte, bool, error) {
			return w.scope.Tx.Lock(w.scope.Context, link.ParentIndex.Tree, key, storage.Shared)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// findParent fails unless get finds the entry that row refers to. A key with a NULL refers to nothing.
func (w *Writer) findParent(link *Link, row []types.Value, get func(key []byte) ([]byte, bool, error)) (err error) {
	if slices.ContainsFunc(link.Columns, func(c int) bool { return row[c].IsNull() }) {
		return nil
	}
	found := link.ParentIndex != nil
	if found {
		w.key, found = appendReference(w.key[:0], link.ParentIndex, link.ChildIndex, len(link.Columns), row)
	}
	if found {
		_, found, err = get(w.key)
	}
	if found || err != nil {
		return err
	}
	return sqlerr.NoParentRow.New("Cannot add or update a child row: a foreign key constraint fails (%s)", link.describe())
}

// Verify tests every row against the table's rules. The transaction must have locked it and its parents Exclusive.
func (w *Writer) Verify() error {
	if len(w.conditions) > 0 {
		if err := w.scope.EachRow(w.rules.Table, w.test); err != nil {
			return err
		}
	}
	for _, link := range w.rules.Parents {
		if err := w.verifyLink(link); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) verifyLink(link *Link) error {
	if w.scope.NoForeignKeys {
		return nil
	}
	view := w.scope.Tx.Latest()
	defer view.Close()
	var parents *storage.Cursor
	if link.ParentIndex != nil {
		parents = view.Cursor(link.ParentIndex.Tree)
		defer parents.Close()
	}
	reader := &rowReader{table: w.rules.Table, only: link.ChildIndex.Parts}
	return w.scope.eachRow(reader, func(row []types.Value) error { return w.findParent(link, row, parents.Get) })
}

// settleChildren applies the actions for a row that has become after, or been deleted if that is nil.
func (w *Writer) settleChildren(before, after []types.Value) error {
	if w.scope.NoForeignKeys {
		return nil
	}
	w.updating = after != nil
	for _, link := range w.rules.Children {
		if after != nil && !differ(link.ParentIndex.Parts[:len(link.Columns)], before, after) {
			continue
		}
		if err := w.below(link.Child).settle(link, before, after); err != nil {
			return err
		}
	}
	return nil
}

// below returns the writer with which w changes a child table.
func (w *Writer) below(child *Rules) *Writer {
	s, level := w.scope, cascadeLevel{child, w.depth + 1}
	next := s.cascades[level]
	if next == nil {
		if s.cascades == nil {
			s.cascades = map[cascadeLevel]*Writer{}
		}
		next = NewWriter(s, child)
		next.depth, s.cascades[level] = level.depth, next
	}
	next.cause = w
	return next
}

// settle deals with the rows of w's table that refer to parent. A row that has
// left its place by the time it is locked may only have moved, so it calls for another pass.
func (w *Writer) settle(link *Link, parent, newParent []types.Value) error {
	var again bool
	w.lo, again = appendReference(w.lo[:0], link.ChildIndex, link.ParentIndex, len(link.Columns), parent)
	w.hi = codec.PrefixEnd(append(w.hi[:0], w.lo...))
	hi := w.hi
	if len(hi) == 0 {
		hi = nil
	}
	action, mode := w.actionFor(link)
	for again {
		again = false
		err := w.scope.eachEntry(link.ChildIndex, w.lo, hi, func(key, value []byte) error {
			row, err := w.lockChild(link, key, value, mode)
			if row == nil {
				again = true
				return err
			}
			return w.act(link, action, row, parent, newParent)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// actionFor returns what to do to children, and how to lock them for it. As in
// MySQL, an update may not come round to a table that it has already updated.
func (w *Writer) actionFor(link *Link) (catalog.Action, storage.LockMode) {
	action := link.OnDelete
	if w.cause.updating {
		action = link.OnUpdate
		for above := w.cause; above != nil && above.updating; above = above.cause {
			if above.rules.Table == w.rules.Table {
				action = catalog.Restrict
			}
		}
	}
	if action == catalog.Cascade || action == catalog.SetNull {
		return action, storage.Exclusive
	}
	return catalog.Restrict, storage.Shared
}

// lockChild locks the row of an entry, and returns it if it is still in the range being settled.
func (w *Writer) lockChild(link *Link, key, value []byte, mode storage.LockMode) (row []types.Value, err error) {
	if w.key, err = appendPrimaryKey(w.key[:0], link.ChildIndex, key, value); err != nil {
		return nil, err
	}
	if row, err = w.lock(w.key, mode); row == nil {
		return nil, err
	}
	if w.before.encodeParts(link.ChildIndex, row); !bytes.HasPrefix(w.before.Key(), w.lo) {
		return nil, nil
	}
	return row, nil
}

func (w *Writer) act(link *Link, action catalog.Action, row, parent, newParent []types.Value) error {
	switch {
	case action == catalog.Restrict:
		return errReferenced(link)
	case w.depth >= maxCascadeDepth:
		return sqlerr.CascadeTooDeep.New("Foreign key cascade delete/update exceeds max depth of %d.", maxCascadeDepth)
	case action == catalog.Cascade && newParent == nil:
		return w.Delete(row)
	}
	w.changed = append(w.changed[:0], row...)
	for i, c := range link.Columns {
		var v types.Value
		if p := link.ParentIndex.Parts[i].Column; action == catalog.Cascade {
			if v = newParent[p]; v == parent[p] {
				continue // the child keeps its own spelling of an equal string
			}
		}
		var err error
		if w.changed[c], err = Assign(&w.rules.Columns[c], v, 1); err != nil {
			return errReferenced(link) // the child cannot follow
		}
	}
	return w.Update(row, w.changed)
}

func errReferenced(link *Link) error {
	return sqlerr.RowReferenced.New("Cannot delete or update a parent row: a foreign key constraint fails (%s)", link.describe())
}
