package redo

import (
	"fmt"
	"math"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/storage/internal/codec"
	"github.com/tacetdb/tacet/storage/internal/page"
	"github.com/tacetdb/tacet/wal"
)

// Replay repeats the group whose record ends at end. Call it for every group
// after the redo point, in order, while nothing else uses the pool. It need not
// compare LSNs, because each page starts over from its image.
// Unless wanted is nil, it repeats only the pages that wanted accepts.
func (p *Pager) Replay(record []byte, end wal.LSN, wanted func(device.PageID) bool) error {
	r := codec.NewReader(record[1:])
	for r.More() {
		id, ops := r.Uint(), r.Bytes()
		if len(ops) == 0 || id > math.MaxUint32 {
			return codec.ErrMalformed
		}
		if wanted != nil && !wanted(device.PageID(id)) {
			continue
		}
		if err := p.replayPage(device.PageID(id), ops, end); err != nil {
			return fmt.Errorf("redo page %d: %w", id, err)
		}
	}
	return r.Err()
}

func (p *Pager) replayPage(id device.PageID, ops []byte, end wal.LSN) error {
	pin := p.Pool.Create
	if ops[0] != opImage {
		pin = p.Pin
	}
	f, err := pin(id)
	if err != nil {
		return err
	}
	defer f.Unpin()
	f.Lock()
	defer f.Unlock()
	for r := codec.NewReader(ops); r.More(); {
		code, position, a, b := r.Int(opPatch), r.Int(device.PageSize), r.Bytes(), r.Bytes()
		if r.Err() != nil || !apply(f.Data(), code, position, a, b) {
			return codec.ErrMalformed
		}
	}
	stamp(f, end)
	return nil
}

// apply reports false for an operation that does not fit the page.
func apply(p page.Page, code, position int, a, b []byte) bool {
	switch {
	case code == opImage && len(a)+len(b) <= page.MaxImage:
		p.Restore(a, b)
		return p.Kind() != page.Node || p.CheckNode() == nil
	case code == opPatch && p.Kind() == page.SpaceMap && position > len(p)-page.MaxImage && position+len(a) <= len(p):
		copy(p[position:], a)
	case p.Kind() != page.Node:
		return false
	case code == opInsert && position <= p.Count() && page.CellSize(len(a), len(b)) <= p.Room() && p.Admits(position, a, b):
		p.Insert(position, a, b)
	case code == opCut && position <= p.Count() && p.CanCut(position, a):
		p.Cut(position, a)
	case code == opDelete && position < p.Count() && (p.Level() == 0 || position > 0):
		p.Delete(position)
	case code == opSetValue && position < p.Count():
		key, old := p.Cell(position)
		value, err := codec.ApplyDelta(nil, old, a)
		if err != nil || page.CellSize(len(key), len(value)) > p.Room()+p.SizeAt(position) || !p.Admits(position, key, value) {
			return false
		}
		p.SetValue(position, value)
	default:
		return false
	}
	return true
}
