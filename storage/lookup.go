package storage

import (
	"bytes"

	"github.com/tacetdb/tacet/storage/internal/btree"
	"github.com/tacetdb/tacet/storage/internal/page"
)

// lookup is what a cursor needs for Lookup.
type lookup struct {
	btree.Lookup
	spans []Span
	runs  []run // by prefix
	end   []byte
}

// run is some of a lookup's spans, or else says that their prefix needs a scan.
type run struct {
	first, stop int
	scan        bool
}

// Lookup adds to b the rows that start with each of prefixes in turn, none of which
// is empty, while b.HasRoom(limit). For each that it begins, it appends to ends the length
// of b after its rows. If the last may have more, the cursor is left scanning those.
// The prefixes descend the tree together, and their missing pages are read in one batch.
func (c *Cursor) Lookup(b *Batch, prefixes [][]byte, limit int, ends []int) (newEnds []int, more bool, err error) {
	if c.lookup == nil {
		c.lookup = &lookup{}
	}
	l := c.lookup
	for b.keep(); len(prefixes) > 0 && b.HasRoom(limit); {
		if err := c.findRuns(b, prefixes[:min(len(prefixes), btree.Abreast)], limit-b.Len()); err != nil {
			return ends, false, err
		}
		for i, r := range l.runs {
			if !r.scan && b.Len()+r.stop-r.first <= limit {
				b.Spans = append(b.Spans, l.spans[r.first:r.stop]...)
				ends = append(ends, b.Len())
				continue
			}
			for c.Scan(prefixes[i], l.endOf(prefixes[i])); ; b.Add(c.key, c.value) {
				if more = !b.HasRoom(limit); more || !c.Next() {
					break
				}
			}
			if ends = append(ends, b.Len()); more || c.err != nil {
				return ends, more, c.err
			}
		}
		prefixes = prefixes[len(l.runs):]
	}
	return ends, false, nil
}

// findRuns makes a run for one or more of the first prefixes, and copies their rows to b's buffer.
func (c *Cursor) findRuns(b *Batch, prefixes [][]byte, room int) error {
	l := c.lookup
	l.spans, l.runs = l.spans[:0], l.runs[:0]
	if err := c.view.canRead(c.tree); err != nil {
		return err
	}
	err := l.Prefixes(c.tree.rows, prefixes, &c.finger.Pages, func(leaf page.Page, first, stop int) bool {
		r := run{first: len(l.spans), stop: len(l.spans) + stop - first, scan: leaf == nil}
		if !r.scan {
			l.spans = page.AppendSpans(l.spans, leaf, 0, first, stop)
			if r.scan = c.stripPlain(leaf, l.spans[r.first:]) < stop-first; !r.scan {
				b.copyIn(leaf, l.spans[r.first:])
			}
		}
		l.runs = append(l.runs, r)
		return len(l.spans) < room
	})
	if len(l.runs) == 0 {
		l.runs = append(l.runs, run{scan: true})
	}
	return err
}

// endOf returns the least key above all that start with prefix, or nil.
func (l *lookup) endOf(prefix []byte) []byte {
	for l.end = append(l.end[:0], prefix...); bytes.HasSuffix(l.end, []byte{0xFF}); {
		l.end = l.end[:len(l.end)-1]
	}
	if len(l.end) == 0 {
		return nil
	}
	l.end[len(l.end)-1]++
	return l.end
}
